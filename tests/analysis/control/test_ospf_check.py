"""What the check says of OSPF routes and databases, and when it holds back."""

from dataclasses import replace
from ipaddress import IPv4Address, IPv4Network

import pytest

from netmgr.analysis.check import check
from netmgr.analysis.control_plane import check_control_plane
from netmgr.model.routes import Route, RouteTable
from netmgr.model.snapshot import Effect, Part, Problem
from tests.support.faults import just_changed, loopback, summary, toward, with_route, with_routes
from tests.support.labs import virtual_lab
from tests.support.tables import with_router
from tests.support.virtual_polls import VirtualPoller, snapshot_of


@pytest.fixture(scope="module")
def textbook():
    return snapshot_of(virtual_lab("textbook"))


@pytest.fixture
def detour(textbook):
    """u sends z's traffic through v, which is longer and makes no loop."""
    return with_route(textbook, "u", loopback(textbook, "z"), **toward(textbook, "u", "v"))


def like_linux(snapshot, name):
    system = replace(snapshot.routers[name].system, route_cache_seconds=60)
    snapshot = with_router(snapshot, name, system=system)
    return with_routes(snapshot, name, lambda route: replace(route, protocol="", metric=20))


def test_a_wrong_next_hop_is_shown_beside_the_right_one(detour):
    (finding,) = check(detour).findings
    assert (finding.kind, finding.routers, finding.prefixes) == (
        "off-path",
        ("u",),
        (loopback(detour, "z"),),
    )
    assert "computed: via x (" in finding.evidence[0].text
    assert "metric 4" in finding.evidence[0].text


def test_an_override_excuses_only_its_router_and_prefixes(textbook):
    for name in "uv":
        for goal in "yz":
            textbook = with_route(textbook, name, loopback(textbook, goal), metric=9)
    report = check(replace(textbook, overrides=(("u", loopback(textbook, "z")),)))
    assert sorted((x.severity, x.routers, len(x.prefixes)) for x in report.findings) == [
        ("info", ("u",), 1),
        ("warning", ("u",), 1),
        ("warning", ("v",), 2),
    ]


def test_a_wrong_metric(textbook):
    wrong = with_route(textbook, "u", loopback(textbook, "z"), metric=9)
    assert summary(wrong) == [("wrong-metric", "warning", "u")]


@pytest.mark.parametrize("metric", [None, 0, 1, 20])
def test_a_placeholder_is_no_metric(textbook, metric):
    assert summary(with_routes(textbook, "u", lambda route: replace(route, metric=metric))) == []


def test_a_missing_route_that_makes_a_black_hole_is_reported_once(textbook):
    assert summary(with_route(textbook, "x", loopback(textbook, "z"))) == [
        ("black-hole", "critical", "x")
    ]


def test_routers_that_lack_the_same_route_make_one_finding():
    snapshot = snapshot_of(virtual_lab("multi-area"))
    assert summary(snapshot) == []
    for name in ("a1", "a2"):
        snapshot = with_route(snapshot, name, IPv4Network("198.18.129.0/24"))
    assert summary(snapshot) == [("missing-route", "warning", "a1 a2")]
    partial = (Problem("cut short", Effect.INCOMPLETE, Part.ROUTES),)
    snapshot = with_router(snapshot, "a1", problems=partial)
    assert summary(snapshot) == [("missing-route", "warning", "a2"), ("unchecked", "a1")]


def test_a_route_that_the_database_does_not_give(textbook):
    def with_ghost(**fields):
        ghost = Route(IPv4Network("203.0.113.0/24"), protocol="ospf", **fields)
        routes = textbook.routers["u"].routes.joined(RouteTable.from_routes([ghost]))
        return with_router(textbook, "u", routes=routes)

    assert summary(with_ghost(**toward(textbook, "u", "v"))) == [("off-path", "warning", "u")]
    assert summary(with_ghost(next_hop=IPv4Address("192.0.2.1"), interface="other-process")) == []


def test_one_of_several_equal_next_hops_is_enough():
    ring = [{"ends": list(pair)} for pair in ("ab", "bd", "ac", "cd")]
    snapshot = snapshot_of(virtual_lab({"links": ring}))
    goal = loopback(snapshot, "d")
    assert len(snapshot.routers["a"].routes.exactly(goal)) == 2
    assert summary(with_route(snapshot, "a", goal, **toward(snapshot, "a", "c"))) == []


@pytest.mark.parametrize(
    ("protocol", "expected"),
    [
        ("static", [("off-path", "warning", "u")]),
        ("", [("off-path", "warning", "u")]),
        ("bgp", [("not-recomputed", "info", "u")]),
        ("isis", [("not-recomputed", "info", "u")]),
        ("eigrp", [("not-recomputed", "info", "u")]),
    ],
)
def test_another_source_wins_the_prefix(detour, protocol, expected):
    assert summary(with_route(detour, "u", loopback(detour, "z"), protocol=protocol)) == expected


def test_a_floating_static_route_listed_beside_the_winner_is_no_fault(textbook):
    spare = Route(loopback(textbook, "z"), protocol="static", **toward(textbook, "u", "v"))
    routes = textbook.routers["u"].routes.joined(RouteTable.from_routes([spare]))
    assert summary(with_router(textbook, "u", routes=routes)) == []


def test_a_static_route_out_of_ospf_is_a_note(textbook):
    fields = {"next_hop": IPv4Address("192.0.2.1"), "interface": "eth9", "protocol": "static"}
    found = summary(with_route(textbook, "u", loopback(textbook, "z"), **fields))
    assert ("off-path", "info", "u") in found
    assert ("off-path", "warning", "u") not in found


def test_a_cached_table_is_judged_only_once_it_has_had_time_to_turn_over(textbook, detour):
    assert summary(just_changed(like_linux(textbook, "u"), "u", Part.LSDB)) == []
    cached = like_linux(detour, "u")
    assert summary(just_changed(cached, "u", Part.LSDB, 50)) == [("unchecked", "u")]
    assert (
        "poll again in 25 s" in check(just_changed(cached, "u", Part.LSDB, 50)).unchecked[0].reason
    )
    assert summary(just_changed(cached, "u", Part.LSDB, 80)) == [("off-path", "warning", "u")]


def test_a_static_detour_is_found_at_once_and_a_static_loop_only_once():
    lab = virtual_lab("textbook")
    with VirtualPoller(lab) as poller:
        lab.add_route("u", lab.loopback("z"), "v")
        assert summary(poller.poll()) == [("off-path", "warning", "u")]
        lab.remove_route("u", lab.loopback("z"))
        lab.add_route("y", lab.loopback("z"), "x")
        assert summary(poller.poll(after=60)) == [("loop", "critical", "x y")]


def test_no_poll_during_convergence_gives_a_false_difference():
    lab, held_back = virtual_lab("textbook", "ospf.spf_delay=2"), 0
    with VirtualPoller(lab) as poller:
        poller.poll(after=100)
        lab.set_cost("u", "x", 10)
        for _ in range(8):
            report = check(poller.poll(after=0.5))
            assert report.findings == ()
            held_back += bool(report.unchecked)
    assert held_back and not report.unchecked


def test_databases_that_differ(textbook):
    lsdb = textbook.routers["v"].lsdb
    far = next(x for x in lsdb if x.advertising_router == textbook.routers["z"].ospf.router_id)
    refreshed = tuple(x._replace(sequence=x.sequence + 1, checksum=7) for x in lsdb)
    assert summary(with_router(textbook, "v", lsdb=refreshed)) == []
    left_behind = far._replace(link_state_id=99, advertising_router=99)
    assert summary(with_router(textbook, "v", lsdb=(*lsdb, left_behind))) == []

    flagged = far._replace(body=b"\1" + far.body[1:])
    odd = with_router(textbook, "v", lsdb=tuple(flagged if x == far else x for x in lsdb))
    assert summary(odd) == [("lsdb-mismatch", "warning", "v")]
    assert "another version of the type 1 LSA" in check(odd).findings[0].evidence[0].text
    assert summary(just_changed(odd, "w", Part.LSDB)) == [("unchecked", "v")]


def test_the_halves_of_a_divided_area_may_differ():
    lab = virtual_lab({"links": [{"ends": list(pair)} for pair in ("ab", "bc", "cd")]})
    lab.set_link("b", "c", up=False)
    (finding,) = check_control_plane(snapshot_of(lab.settle())).findings
    assert (finding.kind, finding.routers) == ("link-down", ("b", "c"))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (
            lambda x: {"lsdb": (x.lsdb[0]._replace(body=None), *x.lsdb[1:])},
            "link-state database unreadable",
        ),
        (lambda x: {"lsdb": ()}, "shows no link-state database"),
        (lambda x: {"lsdb": (), "ospf": None}, "its agent shows no OSPF-MIB"),
        (lambda x: {"ospf": replace(x.ospf, router_id=5)}, "lacks its own LSA"),
        (lambda x: {"problems": (Problem("timed out", part=Part.LSDB),)}, "timed out"),
    ],
)
def test_a_router_that_cannot_be_recomputed_is_unchecked(detour, change, reason):
    report = check(with_router(detour, "u", **change(detour.routers["u"])))
    assert [x for x in report.findings if x.kind not in ("adjacency-down", "not-recomputed")] == []
    (entry,) = report.unchecked
    assert entry.router == "u" and reason in entry.reason


def test_a_dead_router_makes_one_finding_for_each_of_its_links():
    lab = virtual_lab("textbook")
    with VirtualPoller(lab) as poller:
        poller.poll()
        lab.set_running("z", False)
        assert summary(poller.poll(after=100)) == [
            ("link-down", "warning", "w z"),
            ("link-down", "warning", "y z"),
            ("unchecked", "z"),
        ]
