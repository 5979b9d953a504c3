"""One cause, one alert: the service watching a running lab."""

import pytest

from netmgr.model.changes import LinkRequest
from netmgr.service.alerts import acknowledge, add_silence, end_silence, show_alert
from netmgr.service.change_plans import PushOptions, plan_push
from netmgr.service.push import apply_plan
from tests.support.labs import running_lab
from tests.support.waiting import wait_for
from tests.support.watching import (
    alerts,
    fired,
    wait_for_poll,
    wait_until_calm,
    wait_until_firing,
    watching,
)
from tests.support.webhook import Webhook

CHAIN = {"links": [{"ends": list(ends)} for ends in ("ab", "bc", "cd", "de")]}


@pytest.fixture(scope="module")
def textbook():
    with running_lab() as lab:
        yield lab


@pytest.fixture(scope="module")
def chain():
    with running_lab(CHAIN) as lab:
        yield lab


def test_a_loop_that_traps_many_prefixes_is_one_alert(textbook):
    prefixes = [f"198.19.{third}.0/24" for third in range(100, 200, 2)]
    for prefix in prefixes:
        textbook.route("u", prefix, "v")
    with watching(textbook) as manager:
        for prefix in prefixes:
            textbook.route("v", prefix, "u")
        wait_for(lambda: [a["prefixes"] for a in alerts(manager, "loop", "firing")] == [prefixes])
        for prefix in prefixes:
            textbook.remove_route("v", prefix)
            textbook.remove_route("u", prefix)
        wait_until_calm(manager)
        assert fired(manager) == ["loop"]


def test_a_silenced_alert_is_told_when_the_silence_ends(textbook):
    with Webhook() as webhook, watching(textbook, alerts={"notify": webhook.url}) as manager:
        silence = add_silence(manager, duration="1h", router="x")
        textbook.route("y", "z", "x")
        [alert] = wait_until_firing(manager, "loop")
        acknowledge(manager, alert["id"], "ops", "looking")
        wait_for_poll(manager)
        assert (webhook.titles, alert["silenced_until"]) == ([], silence["ends_at"])
        end_silence(manager, silence["id"])
        wait_for(lambda: webhook.titles)
        textbook.remove_route("y", "z")
        wait_until_calm(manager)
        shown = show_alert(manager, alert["id"])
    assert [e["event"] for e in shown["timeline"]] == [
        "suspected",
        "firing",
        "acknowledged",
        "resolved",
    ]
    assert shown["acknowledged_by"] == "ops"


def test_a_static_detour_alerts_unless_it_is_declared(textbook):
    with watching(textbook, overrides=[{"router": "u", "prefix": "198.18.0.6/32"}]) as manager:
        textbook.route("u", "z", "w")
        textbook.route("v", "z", "w")
        [alert] = wait_until_firing(manager, "off-path")
        for router in "uv":
            textbook.remove_route(router, "z")
        wait_until_calm(manager)
        assert (alert["routers"], fired(manager)) == (["v"], ["off-path"])


def test_a_silent_drop_is_caught_by_probes(textbook):
    with watching(
        textbook, probes={"interval": 1, "timeout": 0.3, "packets_per_second": 200}
    ) as manager:
        textbook.fault("y")
        wait_until_firing(manager, "probe-differs")
        textbook.clear_faults("y")
        wait_until_calm(manager)
        assert set(fired(manager)) == {"probe-differs"}
        assert manager.store.samples.round_trips("z", 0, 1e11)
        assert manager.store.samples.rates("x", 0, 1e11)


def test_a_pushed_change_raises_no_alarm(textbook):
    with watching(textbook) as manager:
        for cost in (10, 1):
            plan = plan_push(manager, [LinkRequest("x", "y", cost, cost)], PushOptions())
            assert apply_plan(manager, plan)["status"] == "applied"
        wait_until_calm(manager)
        assert fired(manager) == []


def test_a_link_that_cuts_the_network_in_two_is_one_critical_alert(chain):
    with watching(chain) as manager:
        chain.link("b", "c", up=False)
        wait_for(
            lambda: [a["severity"] for a in alerts(manager, "link-down", "firing")] == ["critical"]
        )
        wait_for_poll(manager)
        wait_for_poll(manager)
        chain.link("b", "c", up=True)
        chain.settle()
        wait_until_calm(manager)
        assert fired(manager) == ["link-down"]


def test_dead_routers_in_a_row_are_one_alert_and_hold_a_loop_open(chain):
    with watching(chain) as manager:
        chain.route("d", "e", "c")
        wait_until_firing(manager, "loop")
        for name in "edc":
            chain.router(name, running=False)
        wait_for(
            lambda: (
                [a["routers"] for a in alerts(manager, "router-unreachable", "firing")]
                == [list("cde")]
            )
        )
        wait_for_poll(manager)
        assert [alert["cannot_check"] for alert in alerts(manager, "loop", "firing")] == [
            ["c", "d"]
        ]
        assert fired(manager) == ["loop", "router-unreachable"]
        for name in "edc":
            chain.router(name, running=True)
        chain.remove_route("d", "e")
        wait_until_calm(manager)
