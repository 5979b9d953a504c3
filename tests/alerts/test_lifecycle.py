"""Alert states in virtual time."""

from dataclasses import replace
from ipaddress import ip_network

import pytest

from netmgr.alerts.conditions import Condition
from netmgr.alerts.lifecycle import Round
from netmgr.config.alerts import AlertSettings
from netmgr.model.alerts import Silence
from netmgr.model.device import System
from netmgr.model.findings import Finding, Severity
from netmgr.model.snapshot import Problem, RouterState, Snapshot

NET = ip_network("10.1.0.0/16")
LOOP = Condition(Finding("loop", Severity.CRITICAL, ("a", "b"), "it loops", (NET,)), ("a", "b"))
OFF_PATH = Condition(Finding("off-path", Severity.WARNING, ("a",), "it strays", (NET,)), ("a",))


class Story:
    def __init__(self, cache=0, **settings):
        system = System(route_cache_seconds=cache)
        self.routers = {n: RouterState(name=n, polled_at=0.1, system=system) for n in "abc"}
        self.settings = AlertSettings(**settings)
        self.alerts, self.told, self.silences = {}, [], []

    def at(self, now, *conditions, read="abc", dead=""):
        for name in read:
            problems = (Problem("no answer"),) * (name in dead)
            self.routers[name] = replace(self.routers[name], polled_at=now, problems=problems)
        over = [a for a in self.alerts.values() if a.resolved_at and a.fired_at]
        self.round = Round(
            now, self.settings, {"": Snapshot(self.routers)}, (), (), self.silences, over
        )
        still_open = [alert for alert in self.alerts.values() if not alert.resolved_at]
        for update in self.round.advance(still_open, conditions):
            alert = replace(update.alert, id=update.alert.id or len(self.alerts) + 1)
            self.alerts[alert.id] = alert
            self.told += [alert.state] * update.notify
            if update.discard:
                del self.alerts[alert.id]
        return [alert.state for alert in self.alerts.values()]

    def fire(self, now=1):
        self.at(now, LOOP)
        assert self.at(now + 1, LOOP)[-1] == "firing"
        return self


def test_a_loop_fires_only_when_all_its_routers_are_read_again():
    story = Story()
    assert story.at(1, LOOP) == ["suspected"]
    assert story.round.reads_wanted == {"a": 1.5, "b": 1.5}
    assert story.at(5, LOOP, read="ac") == ["suspected"]
    assert story.at(6, LOOP, read="b") == ["firing"]
    story.at(7, LOOP)
    assert story.told == ["firing"]


def test_a_loop_that_is_gone_by_then_is_kept_as_transient_and_never_told():
    story = Story()
    story.at(1, LOOP)
    story.at(2)
    assert (story.alerts[1].transient, story.told) == (True, [])


def test_a_cached_table_confirms_nothing_but_a_probe_does():
    story = Story(cache=60)
    story.at(1, LOOP)
    assert story.at(50, LOOP) == ["suspected"]
    assert story.at(51, replace(LOOP, probe_agrees=True), read="") == ["firing"]


def test_an_alert_does_not_resolve_because_its_router_fell_silent():
    story = Story().fire()
    for now in (10, 20, 30):
        assert story.at(now, dead="b") == ["firing"]
    assert story.alerts[1].blind == ("b",)
    assert (story.at(40), story.at(41), story.told) == (
        ["firing"],
        ["resolved"],
        ["firing", "resolved"],
    )


def test_an_alert_ends_when_its_routers_leave_the_inventory():
    story = Story().fire()
    del story.routers["a"], story.routers["b"]
    assert story.at(10, read="c") == ["resolved"]


def test_a_wrong_path_waits_for_convergence_and_for_every_router():
    story = Story()
    story.at(1, OFF_PATH, read="a")
    assert story.at(3, OFF_PATH, read="ab") == story.at(9, OFF_PATH, read="a") == ["suspected"]
    assert story.at(10, OFF_PATH, read="c") == ["firing"]


def test_what_is_excused_raises_nothing_and_ends_nothing():
    story = Story().fire()
    excused = [replace(condition, excused=True) for condition in (LOOP, OFF_PATH)]
    assert story.at(10, *excused) == story.at(20, *excused) == ["firing"]


def test_flapping_is_damped():
    story = Story()
    for now in range(1, 200, 10):
        story.fire(now).at(now + 5)
        story.at(now + 6)
    assert story.told == ["firing", "resolved"] * 3 + ["firing"]
    assert story.at(300)[-1] == "resolved"


@pytest.mark.parametrize(
    ("match", "silenced"),
    [
        ({"kind": "loop"}, True),
        ({"router": "b", "prefix": ip_network("10.0.0.0/8")}, True),
        ({"kind": "loop", "router": "c"}, False),
        ({"prefix": ip_network("10.1.0.0/24")}, False),
        ({"prefix": ip_network("::/0")}, False),
    ],
)
def test_a_silence_holds_a_notice_back_until_it_ends(match, silenced):
    story = Story()
    story.silences = [Silence(starts_at=0, ends_at=100, **match)]
    assert (story.fire().told == []) == silenced
    story.at(100, LOOP)
    assert story.told == ["firing"]


def test_reminders_stop_once_it_is_acknowledged():
    story = Story(remind_after=100).fire()
    story.at(150, LOOP)
    story.alerts[1] = replace(story.alerts[1], acknowledged_at=160)
    story.at(900, LOOP)
    assert story.told == ["firing", "firing"]
