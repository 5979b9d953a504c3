from dataclasses import replace
from ipaddress import IPv4Address, IPv4Network

import pytest

from netmgr.analysis.bgp.decision import Candidate, eliminate
from netmgr.analysis.check import check
from netmgr.analysis.interior import Way
from netmgr.model.bgp import BgpPath
from netmgr.model.snapshot import Part
from tests.support.faults import just_changed, loopback, summary, toward, with_route
from tests.support.labs import virtual_lab
from tests.support.tables import with_router
from tests.support.virtual_polls import snapshot_of

PREFIX = IPv4Network("198.18.64.0/24")


def candidate(external=True, cost=0, **fields):
    path = BgpPath(PREFIX, IPv4Address("192.0.2.1"), **{"as_path": (1, 9)} | fields)
    return Candidate(path, external, Way(cost, ()), 0)


@pytest.mark.parametrize(
    ("winner", "loser", "reason"),
    [
        (candidate(local_preference=101, as_path=(1, 2, 9)), candidate(), "local preference"),
        (candidate(as_path=(1, (2, 3, 4)), origin="egp"), candidate(as_path=(1, 2, 9)), "AS path"),
        (candidate(origin="egp", med=9), candidate(origin="incomplete"), "origin"),
        (candidate(external=False), candidate(med=1), "MED"),
        (candidate(med=9, cost=9), candidate(external=False, as_path=(2, 9)), "external"),
        (candidate(cost=1), candidate(cost=2), "interior cost"),
    ],
)
def test_each_step_outranks_the_later_ones(winner, loser, reason):
    *_, (step, left) = eliminate([loser, winner])
    assert left == [winner] and reason in step


def test_an_unknown_interior_cost_decides_nothing():
    *_, (_, left) = eliminate([candidate(cost=None), candidate(cost=2)])
    assert len(left) == 2


@pytest.fixture(scope="module")
def hot_potato():
    return snapshot_of(virtual_lab("hot-potato"))


@pytest.mark.parametrize("name", ["three-as", "no-transit"])
def test_policy_is_no_fault(name):
    assert [x for x in summary(snapshot_of(virtual_lab(name))) if x[0] != "black-hole"] == []


def test_a_best_path_that_is_not_the_best(hot_potato):
    bgp = hot_potato.routers["inner"].bgp
    paths = tuple(replace(x, best=not x.best) if x.prefix == PREFIX else x for x in bgp.paths)
    far = next(x.next_hop for x in paths if x.prefix == PREFIX and x.best)
    wrong = with_router(hot_potato, "inner", bgp=replace(bgp, paths=paths))
    wrong = with_route(wrong, "inner", PREFIX, next_hop=far)
    (finding,) = check(wrong).findings
    assert (finding.kind, finding.prefixes) == ("bgp-best-path", (PREFIX,))
    assert "wins by a lower interior cost" in finding.evidence[0].text
    declared = replace(wrong, overrides=(("inner", PREFIX.supernet()),))
    assert summary(declared) == [("bgp-best-path", "info", "inner")]
    assert summary(just_changed(wrong, "inner", Part.LSDB, 30)) == [("unchecked", "inner")]


def test_a_route_toward_another_exit(hot_potato):
    resolved = with_route(hot_potato, "inner", PREFIX, **toward(hot_potato, "inner", "west"))
    assert summary(resolved) == []
    wrong = with_route(hot_potato, "inner", PREFIX, **toward(hot_potato, "inner", "east"))
    assert summary(wrong) == [("off-path", "warning", "inner")]


@pytest.mark.parametrize(
    ("fields", "severity", "cause"),
    [
        ({"remote_as": 64999}, "warning", "west expects AS 64999, but far-west is in AS 65002"),
        ({"enabled": False}, "info", "it is shut down on west"),
    ],
)
def test_a_session_that_is_down_is_one_finding_with_its_reason(fields, severity, cause):
    lab = virtual_lab("hot-potato")
    router = lab.router("west")
    bgp = router.settings.bgp
    neighbors = tuple(replace(x, **fields) if x.remote_as == 65002 else x for x in bgp.neighbors)
    router.apply(replace(router.settings, bgp=replace(bgp, neighbors=neighbors)))
    lab.run_for(30)
    snapshot = snapshot_of(lab)
    assert summary(snapshot) == [("bgp-session-down", severity, "far-west west")]
    assert check(snapshot).findings[0].cause == cause


def test_an_interior_router_without_ibgp_is_a_black_hole():
    beyond = "203.0.113.0/24"
    routers = {
        "a": {"as": 1},
        "middle": {"as": 1, "bgp": {"enabled": False}},
        "b": {"as": 1},
        "outside": {"as": 2, "bgp": {"announce": [beyond]}},
    }
    links = [{"ends": ends} for ends in (["a", "middle"], ["middle", "b"], ["b", "outside"])]
    resolved = snapshot_of(virtual_lab({"routers": routers, "links": links}))
    prefix, exit_address = IPv4Network(beyond), loopback(resolved, "b").network_address
    for snapshot in (
        resolved,
        with_route(resolved, "a", prefix, next_hop=exit_address, interface=""),
    ):
        (finding,) = (x for x in check(snapshot).findings if prefix in x.prefixes)
        assert (finding.kind, finding.routers) == ("black-hole", ("middle",))
        assert finding.cause == "it runs no BGP"
