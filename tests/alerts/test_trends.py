from dataclasses import replace

from netmgr.alerts.trends import Trends
from netmgr.model.rip import Rip, RipInterface
from netmgr.model.snapshot import RouterState, Snapshot
from tests.support.readings import route, table

OWN = "192.0.2.0/24 connected"


def kinds_after(steps, pause=1, later=0, intended=False):
    """Each step gives, for two routers, a (next hop, metric) or None, and perhaps a link's cost."""
    trends = Trends()
    for number, (*held, cost) in enumerate(steps):
        routers = {}
        for name, now in zip("ab", held, strict=True):
            learnt = (
                [route(f"10.0.0.0/8 192.0.2.{now[0]}", protocol="rip", metric=now[1])]
                if now
                else []
            )
            rip = Rip((RipInterface("e0", None, cost),))
            routers[name] = RouterState(name=name, routes=table(OWN, *learnt), rip=rip)
        snapshot = Snapshot(routers, number * pause)
        trends.observe(snapshot, intended=intended)
        trends.findings(snapshot, 300, 60)
    return [f.kind for f in trends.findings(replace(snapshot, at=snapshot.at + later), 300, 60)]


CLIMB = [((1, n), (2, n + 1), 1) for n in (4, 6, 8, 10)]
SWITCHING = [((1 + n % 2, 5), None, 1) for n in range(8)]


def test_two_metrics_that_keep_rising_are_a_count_to_infinity_until_they_stop():
    assert kinds_after(CLIMB) == kinds_after(CLIMB, pause=30, later=40) == ["count-to-infinity"]
    assert kinds_after(CLIMB[:3]) == kinds_after(CLIMB, later=20) == []


def test_metrics_that_follow_a_rising_cost_are_not():
    assert kinds_after([(a, b, a[1]) for a, b, _ in CLIMB]) == []


def test_switching_back_and_forth_is_oscillation_unless_slow_or_intended():
    assert kinds_after(SWITCHING) == ["oscillation"]
    assert kinds_after(SWITCHING[:4]) == kinds_after(SWITCHING, pause=200) == []
    assert kinds_after(SWITCHING, intended=True) == kinds_after(SWITCHING, later=100) == []


def test_a_route_that_comes_and_goes_is_flapping():
    assert kinds_after([((1, 5) if n % 2 else None, None, 1) for n in range(8)]) == [
        "route-flapping"
    ]
