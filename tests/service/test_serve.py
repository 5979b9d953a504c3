"""`netmgr serve` as a process: signals, a real receiver, and everything that can go wrong."""

import json
import resource
import signal
import sqlite3
import subprocess
from contextlib import closing
from random import Random

import psutil
import pytest
import yaml

from netmgr.config.loading import load_config
from netmgr.service.manager import Manager
from netmgr.service.paths import path
from netmgr.service.times import parse_time
from tests.support.cli import netmgr
from tests.support.labs import running_lab, write_config
from tests.support.needs import program
from tests.support.waiting import free_port, wait_for
from tests.support.watching import Serve, alerts, wait_for_poll, wait_until_firing
from tests.support.webhook import Webhook

FIRING, RESOLVED = "[FIRING] loop: x, y", "[RESOLVED] loop: x, y"


@pytest.fixture(scope="module")
def lab():
    with running_lab() as lab:
        yield lab


@pytest.fixture
def webhook():
    with Webhook() as webhook:
        yield webhook


@pytest.fixture
def configured(lab, webhook, tmp_path):
    managers = []

    def configure(**settings):
        alerting = {"notify": [webhook.url], "flap_window": 1}
        config = write_config(lab, tmp_path, alerts=alerting, **{"poll_interval": 1} | settings)
        managers.append(Manager(load_config(config)))
        return config, managers[-1]

    yield configure
    for manager in managers:
        manager.close()


def test_a_loop_and_its_repair_each_reach_the_webhook_once(lab, webhook, configured):
    config, manager = configured(poll_interval=3600)  # so only traps can have brought the news
    with Serve(config, "--log-format", "json") as serve:
        wait_for_poll(manager)
        lab.route("y", "z", "x")
        wait_for(lambda: webhook.titles)
        listed = netmgr("alerts", "--json", config=config)
        wait_for(lambda: alerts(manager, "loop")[0]["traceroute"])
        shown = netmgr("alerts", "show", listed.json["alerts"][0]["id"], config=config)
        lab.remove_route("y", "z")
        wait_for(lambda: RESOLVED in webhook.titles)
        serve.process.terminate()
        assert serve.process.wait() == 0
    assert webhook.titles == [FIRING, RESOLVED]
    for words in ("x -> y -> x", "198.18.0.6/32", "(static", "Just before: y replaced"):
        assert words in webhook.received[0]["message"]
    assert (listed.status, listed.json["watched"]) == (1, True)
    assert "traceroute: from x to 198.18.0.6: y x y" in shown.out
    assert json.loads(serve.lines[-1])["message"] == "Stopped"


def test_a_trap_from_net_snmp_brings_a_poll(lab, configured):
    port = free_port()
    config, manager = configured(poll_interval=3600, traps={"listen": f"127.0.0.1:{port}"})
    settings = yaml.safe_load(config.read_text())
    config.write_text(yaml.safe_dump(settings | {"routers": settings["routers"][:1]}))
    with Serve(config):
        first = wait_for(manager.store.states)[0].polled_at
        link_down = ["-v2c", "-c", "public", f"127.0.0.1:{port}", "", "1.3.6.1.6.3.1.1.5.3"]
        subprocess.run([program("snmpinform"), *link_down], check=True, capture_output=True)
        second = wait_for(lambda: (at := manager.store.states()[0].polled_at) > first and at)
        subprocess.run([program("snmptrap"), *link_down], check=True, capture_output=True)
        wait_for(lambda: manager.store.states()[0].polled_at > second)


def test_sighup_takes_a_good_configuration_and_keeps_the_old_for_a_bad_one(configured):
    config, manager = configured()
    settings = yaml.safe_load(config.read_text())
    with Serve(config) as serve:
        wait_for_poll(manager)
        config.write_text("poll_intervall: 1\n")
        serve.process.send_signal(signal.SIGHUP)
        assert "line 1" in serve.wait_for_log("Keeping the old configuration")
        wait_for_poll(manager)
        config.write_text(yaml.safe_dump(settings | {"routers": settings["routers"][:5]}))
        serve.process.send_signal(signal.SIGHUP)
        wait_for(lambda: len(manager.store.states()) == 5)


def test_a_notice_outlives_a_dead_receiver_a_full_disk_and_a_locked_database(
    lab, webhook, configured
):
    config, manager = configured()
    with Serve(config) as serve:
        wait_for_poll(manager)
        webhook.failing = True
        lab.route("y", "z", "x")
        wait_for(lambda: webhook.refused)

        limit = psutil.Process(serve.process.pid).rlimit
        limit(resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
        webhook.failing = False
        serve.wait_for_log("failed: disk I/O error")
        wait_for(lambda: webhook.titles)
        limit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        wait_for_poll(manager)

        with closing(sqlite3.connect(manager.store.database.path, timeout=60)) as other:
            other.execute("BEGIN IMMEDIATE")
            lab.remove_route("y", "z")
            serve.wait_for_log("database is locked")
        wait_for(lambda: RESOLVED in webhook.titles)
    assert webhook.titles == [FIRING, RESOLVED]


@pytest.mark.timeout(900)
@pytest.mark.parametrize("rounds", [1, pytest.param(12, marks=pytest.mark.exhaustive)])
def test_sigkill_at_any_moment_loses_no_history_and_no_alert(lab, webhook, configured, rounds):
    config, manager = configured(probes={"enabled": False})
    random = Random(rounds)
    for number in range(1, rounds + 1):
        moments = [
            lambda: True,
            lambda: alerts(manager, "loop", "suspected") or alerts(manager, "loop", "firing"),
            lambda: alerts(manager, "loop", "firing"),
            lambda: len(webhook.titles) > told,  # noqa: B023
        ]
        with Serve(config):
            wait_for_poll(manager)
            wait_for(
                lambda: not alerts(manager, "loop", "firing") and not manager.store.outbox.waiting()
            )
            told = len(webhook.titles)
            lab.route("y", "z", "x")
            wait_for(random.choice(moments), interval=random.uniform(0.001, 0.1))
        with Serve(config):
            wait_until_firing(manager, "loop")
            lab.remove_route("y", "z")
            if number == rounds or random.random() < 0.5:
                wait_for(lambda: not alerts(manager, "loop", "firing"), interval=0.01)
    with Serve(config):
        wait_for(lambda: not manager.store.outbox.waiting())

    history = alerts(manager, "loop")
    assert [alert["state"] for alert in history] == ["resolved"] * rounds
    for alert in history:
        told = {n["title"] for n in webhook.received if f"Alert {alert['id']}," in n["message"]}
        assert told == {FIRING, RESOLVED}
        outcomes = [
            path(manager, "u", "z", parse_time(alert[t]))["outcome"]
            for t in ("fired_at", "resolved_at")
        ]
        assert outcomes == ["loop", "delivered"]
    with closing(sqlite3.connect(manager.store.database.path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_second_service_stands_by_and_takes_over(configured):
    config, manager = configured()
    with Serve(config) as first:
        first.wait_for_log("Watching 6 routers")
        with Serve(config) as second:
            second.wait_for_log("standing by")
            first.kill()
            second.wait_for_log("Watching 6 routers")
            wait_for_poll(manager)


def test_the_trial_notice_says_which_receiver_failed(webhook, tmp_path):
    config = tmp_path / "netmgr.yaml"
    config.write_text(
        f"alerts: {{notify: ['{webhook.url}', 'json://me:hunter2@127.0.0.1:{free_port()}']}}"
    )
    ran = netmgr("alerts", "test", "--json", config=config)
    assert (ran.status, [r["delivered"] for r in ran.json["receivers"]]) == (1, [True, False])
    assert webhook.titles == ["[FIRING] test"]
    assert "hunter2" not in ran.out + ran.err
