"""Two services, two workers and PostgreSQL as processes, each killed in turn."""

from contextlib import ExitStack, closing

import pytest
import yaml

from netmgr.config.loading import load_config
from netmgr.service.manager import Manager
from netmgr.service.paths import path
from netmgr.service.times import parse_time
from tests.support.cli import netmgr
from tests.support.labs import running_lab, write_config
from tests.support.postgres import Postgres
from tests.support.waiting import wait_for
from tests.support.watching import Serve, alerts, fired, wait_for_poll
from tests.support.webhook import Webhook
from tests.support.workers import query, worker_process


def tree(routers):
    return {"links": [{"ends": [f"r{(n - 1) // 3}", f"r{n}"]} for n in range(1, routers)]}


@pytest.mark.timeout(900)
@pytest.mark.parametrize("routers", [5, pytest.param(100, marks=pytest.mark.exhaustive)])
def test_killing_each_part_in_turn_loses_no_history_and_no_alert(routers, tmp_path):
    with ExitStack() as stack:
        start = stack.enter_context
        lab, webhook, postgres = map(start, (running_lab(tree(routers)), Webhook(), Postgres()))
        url = postgres.new_database()
        defaults = yaml.safe_load(lab.config.read_text())["defaults"] | {"site": "east"}
        config = write_config(
            lab,
            tmp_path,
            database=url,
            defaults=defaults,
            poll_interval=max(3, routers // 10),
            alerts={"notify": [webhook.url], "flap_window": 1},
        )
        manager = start(closing(Manager(load_config(config))))
        workers = [start(worker_process(config, "--site", "east")) for _ in range(2)]
        for worker in workers:
            worker.wait_for_log("Serving site east")
        leader = start(Serve(config))
        leader.wait_for_log("Site east has 2 workers")
        standby = start(Serve(config))
        standby.wait_for_log("standing by")
        wait_for_poll(manager)

        def told(state):
            """A crash may repeat a notice, so they are counted by alert."""
            notices = [n for n in webhook.received if n["title"].startswith(f"[{state}] loop")]
            ids = [alert["id"] for alert in alerts(manager, "loop")]
            return sum(any(f"Alert {i}," in n["message"] for n in notices) for i in ids)

        def kill_postgres():
            wait_for(lambda: webhook.refused, "a notice to wait in the outbox", 120)
            postgres.kill()
            workers[1].wait_for_log("trying again")
            standby.wait_for_log("PostgreSQL is running")
            postgres.start()
            webhook.failing = False

        history = "SELECT id, router_id, prefix, valid_from FROM route"
        for number, kill in enumerate((workers[0].kill, leader.kill, kill_postgres), 1):
            before = query(url, history)
            webhook.failing = kill is kill_postgres
            lab.route("r1", "r4", "r0")
            kill()
            wait_for(lambda n=number: told("FIRING") == n, "the loop's notice", 120, 0.2)
            lab.remove_route("r1", "r4")
            wait_for(lambda n=number: told("RESOLVED") == n, "the notice of its end", 120, 0.2)
            wait_for_poll(manager)
            assert set(before) < set(query(url, history))

        assert fired(manager) == ["loop"] * 3
        for alert in alerts(manager, "loop"):
            moments = [parse_time(alert[name]) for name in ("fired_at", "resolved_at")]
            outcomes = [path(manager, "r2", "r4", at)["outcome"] for at in moments]
            assert outcomes == ["loop", "delivered"]

        assert netmgr("db", "backup", tmp_path / "backup.db", config=config).status == 0
        restored = postgres.new_database()
        copied = netmgr("db", "copy", restored, "--from", "backup.db", "--json", cwd=tmp_path)
        assert copied.json["rows"]["router"] == routers
        assert sorted(query(restored, history)) == sorted(query(url, history))
