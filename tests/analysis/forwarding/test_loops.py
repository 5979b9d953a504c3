from ipaddress import ip_address, ip_interface, ip_network

import pytest

from netmgr.analysis.forwarding.checker import ForwardingChecker, check_forwarding
from netmgr.analysis.forwarding.trace import trace
from netmgr.model.device import Interface, LldpNeighbor, System
from netmgr.model.findings import Report, Verdict
from netmgr.model.ospf import Ospf, OspfNeighbor
from netmgr.model.snapshot import Effect, Part, Problem
from tests.support.tables import snapshot_of, with_router, with_routes

A, B, C = "10.0.0.1/24 has eth0;", "10.0.0.2/24 has eth0;", "10.0.0.3/24 has eth0;"
P = "20.0.0.0/8"


def loops(snapshot):
    return {
        finding.routers: [str(prefix) for prefix in finding.prefixes]
        for finding in check_forwarding(snapshot).findings
        if finding.kind == "loop"
    }


def two_router_loop():
    return snapshot_of(a=f"{A} {P} via 10.0.0.2 eth0 static", b=f"{B} 0.0.0.0/0 via 10.0.0.1 eth0")


def test_a_loop_names_its_cycle_and_each_matching_route():
    (finding,) = check_forwarding(two_router_loop()).findings
    assert finding.message == "Traffic to 20.0.0.0/8 loops: a -> b -> a"
    assert finding.severity == "critical"
    assert [(evidence.router, evidence.text) for evidence in finding.evidence] == [
        ("a", "20.0.0.0/8 via 10.0.0.2 on eth0 (static)"),
        ("b", "0.0.0.0/0 via 10.0.0.1 on eth0"),
    ]
    assert finding.evidence[1].routes[0].prefix == ip_network("0.0.0.0/0")


def test_only_the_unused_part_of_a_summary_loops():
    snapshot = with_routes(two_router_loop(), "b", "20.64.0.0/10 connected eth1")
    assert loops(snapshot) == {("a", "b"): ["20.0.0.0/10", "20.128.0.0/9"]}


def test_one_equal_cost_branch_is_enough_and_each_cycle_is_one_finding():
    snapshot = snapshot_of(
        a=f"{A} {P} via 10.0.0.2; {P} via 10.0.0.3; {P} via 10.0.0.99; 30.0.0.0/8 via 10.0.0.2",
        b=f"{B} {P} via 10.0.0.1; 30.0.0.0/8 via 10.0.0.1",
        c=f"{C} {P} via 10.0.0.2",
    )
    assert loops(snapshot) == {("a", "b"): [P, "30.0.0.0/8"], ("a", "c", "b"): [P]}


def test_a_knot_with_countless_cycles_gives_a_few_that_name_every_router():
    tables = {
        f"r{n:02}": f"10.0.0.{n}/24 has eth0;"
        + ";".join(f"{P} via 10.0.0.{m}" for m in range(1, 30) if m != n)
        for n in range(1, 30)
    }
    found = loops(snapshot_of(**tables))
    assert len(found) < 30
    assert set().union(*found) == set(tables)


def test_a_next_hop_that_nobody_owns_leaves():
    assert check_forwarding(snapshot_of(a=f"{A} {P} via 10.0.0.9", b=f"{B} {P} via 10.0.0.1")) == (
        Report()
    )


@pytest.mark.parametrize("interface", ["-", "eth0"])
def test_a_recursive_next_hop_goes_through_the_routers_between(interface):
    snapshot = snapshot_of(
        a=f"{A} {P} via 3.3.3.3 {interface} bgp; 3.3.3.3/32 via 10.0.0.2 eth0",
        b=f"{B} 10.0.1.2/24 has eth1; 3.3.3.3/32 via 10.0.1.3 eth1; {P} via 10.0.0.1 eth0",
        c=f"10.0.1.3/24 has eth0; 3.3.3.3/32 local lo; {P} via 10.0.1.9 eth0",
    )
    assert loops(snapshot) == {("a", "b"): [P]}


@pytest.mark.parametrize(
    ("routes", "reason"),
    [
        ("", "it has no route to its next hop 2.2.2.2"),
        ("2.2.2.2/32 via 4.4.4.4; 4.4.4.4/32 via 2.2.2.2", "go in a circle"),
    ],
)
def test_a_next_hop_that_cannot_be_resolved_is_unchecked(routes, reason):
    report = check_forwarding(
        snapshot_of(a=f"{A} {P} via 2.2.2.2; {routes}", b=f"{B} 2.2.2.2/32 local lo")
    )
    assert report.verdict is Verdict.UNKNOWN
    assert reason in report.unchecked[0].reason


def test_unnumbered_links_and_lists_without_connected_rows():
    unnumbered = snapshot_of(
        a=f"1.1.1.1/32 has lo; 2.2.2.2/32 via 2.2.2.2 eth0; {P} via 2.2.2.2 eth0",
        b=f"2.2.2.2/32 has lo; 1.1.1.1/32 via 1.1.1.1 eth0; {P} via 1.1.1.1 eth0",
    )
    bare = snapshot_of(
        a=f"1.1.1.1/32 local; 0.0.0.0/0 via 9.9.9.9; {P} via 2.2.2.2",
        b=f"2.2.2.2/32 local; 0.0.0.0/0 via 9.9.9.9; {P} via 1.1.1.1",
    )
    assert loops(unnumbered) == loops(bare) == {("a", "b"): [P]}


def test_static_routes_out_of_a_point_to_point_interface():
    route = f"{P} connected eth0 static"
    link = snapshot_of(a=f"10.0.0.1/30 has eth0; {route}", b=f"10.0.0.2/30 has eth0; {route}")
    assert loops(link) == {("a", "b"): [P]}
    assert loops(snapshot_of(a=A + route, b=B + route)) == {}


def test_the_interface_table_stands_in_for_local_and_connected_rows():
    snapshot = snapshot_of(a="10.0.0.0/8 via 10.0.0.2", b="10.0.0.0/8 via 10.0.0.1")
    for name, address in (("a", "10.0.0.1/9"), ("b", "10.0.0.2/9")):
        interface = Interface("eth0", addresses=(ip_interface(address),))
        snapshot = with_router(snapshot, name, interfaces=(interface,))
    assert loops(snapshot) == {("a", "b"): ["10.128.0.0/9"]}


@pytest.mark.parametrize(
    ("to_b", "away", "looping"),
    [
        ("static", "ospf 5", True),
        ("ospf 5", "static 9", False),
        ("rip 1", "ospf 50", False),
        ("static 600", "static 100", False),
        ("ospf 5", "ospf 5", True),
        ("eigrp 900", "eigrp 100", True),
    ],
)
def test_only_the_preferred_of_several_routes_is_followed(to_b, away, looping):
    padding = ";".join(f"30.{n}.0.0/16 via 10.0.0.9 eth0 ospf {n}" for n in range(20))
    snapshot = snapshot_of(
        a=f"{A} {P} via 10.0.0.2 eth0 {to_b}; {P} via 10.0.0.9 eth0 {away}; {padding}",
        b=f"{B} {P} via 10.0.0.1",
    )
    assert bool(loops(snapshot)) == looping


def test_a_shared_next_hop_loops_only_if_it_does_whoever_holds_it():
    virtual = "10.0.0.254/32 local eth0;"
    snapshot = snapshot_of(
        a=f"{A} {P} via 10.0.0.254", b=f"{B} {virtual} {P} via 10.0.0.9", c=f"{C} {virtual}"
    )
    snapshot = with_routes(snapshot, "c", f"{P} via 10.0.0.9")
    assert check_forwarding(snapshot) == Report()

    snapshot = with_routes(snapshot, "c", f"{P} via 10.0.0.1", remove=P)
    report = check_forwarding(snapshot)
    assert report.verdict is Verdict.UNKNOWN
    assert "may loop (a -> c -> a)" in report.unchecked[0].reason

    snapshot = with_routes(snapshot, "b", f"{P} via 10.0.0.1", remove=P)
    assert loops(snapshot) == {("a", "b"): [P], ("a", "c"): [P]}


def ipv6_chain():
    """Every link has an fe80::1 and an fe80::2."""
    return snapshot_of(
        a="2001:db8:1::1/64 has e0; fe80::1/64 has e0; ::/0 via fe80::2 e0",
        b="2001:db8:1::2/64 has e0; fe80::2/64 has e0; 2001:db8:2::1/64 has e1; fe80::1/64 has e1;"
        "::/0 via fe80::2 e1",
        c="2001:db8:2::2/64 has e0; fe80::2/64 has e0; 2001:db8:3::1/64 has e1; fe80::3/64 has e1;"
        "::/0 via fe80::1 e1; 2001:db8:1::/64 via fe80::1 e0",
    )


def test_link_local_next_hops_are_resolved_by_link():
    assert check_forwarding(ipv6_chain()) == Report()
    looping = with_routes(ipv6_chain(), "c", "2001:db8:ff::/48 via fe80::1 e0")
    assert loops(looping) == {("b", "c"): ["2001:db8:ff::/48"]}


def test_lldp_tells_links_that_have_only_link_local_addresses():
    snapshot = snapshot_of(
        a=f"fe80::1/64 has e0; {P} via fe80::2 e0",
        b=f"fe80::2/64 has e0; {P} via fe80::1 e0",
        c=f"fe80::2/64 has e0; {P} discard",
    )
    assert check_forwarding(snapshot).verdict is Verdict.UNKNOWN
    told = with_router(snapshot, "a", lldp=(LldpNeighbor("e0", "b"),))
    assert loops(told) == {("a", "b"): [P]}


def test_ospf_neighbours_tell_the_far_end_of_an_unnumbered_link():
    snapshot = snapshot_of(
        a=f"10.0.0.1/32 has lo; {P} remote e0", b=f"10.0.0.2/32 has lo; {P} remote e0"
    )
    checker = ForwardingChecker()
    assert checker.check(snapshot) == Report()
    for name, own, far in (("a", 1, 2), ("b", 2, 1)):
        neighbor = OspfNeighbor(far, ip_address(f"10.0.0.{far}"), "full", "e0")
        snapshot = with_router(snapshot, name, ospf=Ospf(own, neighbors=(neighbor,)))
    assert [(x.kind, x.routers) for x in checker.check(snapshot).findings] == [("loop", ("a", "b"))]


def test_ipv6_sent_to_a_router_that_lists_none_is_unchecked():
    snapshot = snapshot_of(a="2001:db8::1/64 has e0; ::/0 via 2001:db8::2", b=B)
    interface = Interface("e0", addresses=(ip_interface("2001:db8::2/64"),))
    report = check_forwarding(with_router(snapshot, "b", interfaces=(interface,)))
    assert [(item.router, item.reason) for item in report.unchecked] == [
        ("b", "it is sent IPv6 traffic, but lists no IPv6 routes")
    ]
    assert not report.findings


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"polled_at": None}, "never been polled"),
        ({"problems": (Problem("No answer."),)}, "(No answer); its stored routes are stale"),
        ({"problems": (Problem("cut off", Effect.UNREAD, Part.ROUTES),)}, "stale"),
        ({"problems": (Problem("3 bad rows", Effect.INCOMPLETE, Part.ROUTES),)}, "incomplete"),
        ({"problems": (Problem("cut off", Effect.UNREAD, Part.INTERFACES),)}, "interfaces"),
    ],
)
def test_no_fault_and_no_ok_is_built_on_rows_that_cannot_be_trusted(change, reason):
    report = check_forwarding(with_router(two_router_loop(), "b", **change))
    assert report.verdict is Verdict.UNKNOWN
    (unchecked,) = report.unchecked
    assert unchecked.router == "b"
    assert reason in unchecked.reason


def test_other_problems_do_not_hide_a_loop():
    problems = (Problem("odd masks", Effect.NOTE, Part.ROUTES), Problem("cut", part=Part.LLDP))
    assert loops(with_router(two_router_loop(), "b", problems=problems)) == {("a", "b"): [P]}


def test_a_router_with_no_known_address_is_unchecked_if_a_next_hop_might_be_it():
    nameless = "10.0.0.0/24 connected eth0; 0.0.0.0/0 via 10.0.0.254"
    assert check_forwarding(snapshot_of(a=f"{A} {P} via 10.0.0.254", b=nameless)) == Report()
    (unchecked,) = check_forwarding(snapshot_of(a=f"{A} {P} via 10.0.0.2", b=nameless)).unchecked
    assert unchecked.router == "b"
    assert str(ip_address("10.0.0.2")) in unchecked.reason


def test_an_ipv6_aggregate_is_no_loop_where_the_agent_hides_discard_routes():
    snapshot = snapshot_of(
        a="2001:db8::1/64 has e0; 2001:db8:a::/48 via 2001:db8::2; 2001:db8:c::/48 via 2001:db8::2",
        b="2001:db8::2/64 has e0; ::/0 via 2001:db8::1; 2001:db8:c::/48 via 2001:db8::1",
    )
    snapshot = with_router(snapshot, "b", system=System(hides_ipv6_discards=True))
    assert loops(snapshot) == {("a", "b"): ["2001:db8:c::/48"]}
    (unchecked,) = check_forwarding(snapshot).unchecked
    assert "2001:db8:a::/48 may loop (a -> b -> a), unless b has a discard" in unchecked.reason
    assert trace(snapshot, "a", ip_address("2001:db8:a::1")).outcomes == ("unknown",)
    assert trace(snapshot, "a", ip_address("2001:db8:c::1")).outcomes == ("loop",)
