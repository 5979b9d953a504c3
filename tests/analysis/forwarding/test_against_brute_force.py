"""Random tables over 32 addresses, judged again one address at a time."""

import random
from collections import defaultdict
from ipaddress import collapse_addresses, ip_network

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netmgr.analysis.forwarding import checker, scan
from netmgr.analysis.forwarding.checker import ForwardingChecker, check_forwarding
from netmgr.analysis.forwarding.trace import trace
from netmgr.model.routes import Route, RouteTable, RouteType
from netmgr.model.snapshot import Problem
from tests.support.tables import snapshot_of, with_router

NAMES = "abcde"
LANS = {4: ip_network("10.0.0.0/24"), 6: ip_network("2001:db8::/64")}
SPACES = {4: ip_network("20.0.0.0/27"), 6: ip_network("2001:db8:1::/123")}
seeds = st.integers(0, 2**32)
versions = st.sampled_from([4, 6])


def random_prefix(rng, version, depths=(0, 1, 2, 3, 3, 4, 4, 5)):
    return rng.choice(list(SPACES[version].subnets(rng.choice(depths))))


def random_route(rng, version, name, rivals=False):
    prefix = random_prefix(rng, version)
    if rng.random() < 0.1:
        return Route(prefix, RouteType.DISCARD)
    hop = rng.choice([n + 1 for n, other in enumerate(NAMES + "??") if other != name])
    if not rivals:
        return Route(prefix, next_hop=LANS[version][hop])
    shared, recursive = LANS[version][200], SPACES[version][rng.choice([3, 20])]
    via = rng.choices([LANS[version][hop], shared, recursive], [12, 1, 1])[0]
    protocol = "" if name in "ab" else rng.choice(["static", "ospf"])
    return Route(prefix, next_hop=via, protocol=protocol, metric=rng.choice([1, 1, 2]))


def random_tables(rng, version, rivals=False):
    lan, tables = LANS[version], {}
    for number, name in enumerate(NAMES, 1):
        routes = [Route(lan, RouteType.CONNECTED), Route(ip_network(lan[number]), RouteType.LOCAL)]
        if rivals and name in "de":
            routes.append(Route(ip_network(lan[200]), RouteType.LOCAL))
        if rng.random() < 0.6:
            routes.append(Route(random_prefix(rng, version, (3, 4)), RouteType.CONNECTED))
        count = rng.choice([2, 6, 25])
        tables[name] = routes + [random_route(rng, version, name, rivals) for _ in range(count)]
    return tables


def matching(routes, address):
    matches = [route for route in routes if address in route.prefix]
    longest = max((route.prefix.prefixlen for route in matches), default=0)
    matches = [route for route in matches if route.prefix.prefixlen == longest]
    return [route for route in matches if route.type is RouteType.CONNECTED] or matches


def forwarding_graph(tables, address):
    owners = {LANS[address.version][number]: name for number, name in enumerate(NAMES, 1)}
    return nx.DiGraph(
        (name, owners[route.next_hop])
        for name, routes in tables.items()
        for route in matching(routes, address)
        if route.next_hop in owners
    )


@settings(max_examples=80)
@given(seeds, versions)
def test_each_cycle_has_exactly_the_addresses_that_loop_on_it(seed, version):
    tables = random_tables(random.Random(seed), version)
    expected = defaultdict(list)
    for address in SPACES[version]:
        for cycle in nx.simple_cycles(forwarding_graph(tables, address)):
            first = cycle.index(min(cycle))
            expected[(*cycle[first:], *cycle[:first])].append(address)
    findings = check_forwarding(snapshot_of(**tables)).findings
    assert [(f.routers, list(f.prefixes)) for f in findings if f.kind == "loop"] == [
        (cycle, list(collapse_addresses(addresses)))
        for cycle, addresses in sorted(expected.items())
    ]


@settings(max_examples=50)
@given(seeds, versions)
def test_black_holes_are_drops_of_attached_addresses_and_none_on_a_path_is_missed(seed, version):
    tables = random_tables(random.Random(seed), version)
    attached = [r.prefix for rs in tables.values() for r in rs if r.type is RouteType.CONNECTED]
    drops, on_a_path = set(), set()
    for address in SPACES[version]:
        if any(address in subnet for subnet in attached):
            receivers = {head for _, head in forwarding_graph(tables, address).edges}
            for name, routes in tables.items():
                types = {route.type for route in matching(routes, address)}
                if not types or RouteType.DISCARD in types:
                    drops.add((name, address))
                    if types or name in receivers:
                        on_a_path.add((name, address))
    found = {
        (finding.routers[0], address)
        for finding in check_forwarding(snapshot_of(**tables)).findings
        for prefix in finding.prefixes
        for address in prefix
        if finding.kind == "black-hole"
    }
    assert on_a_path <= found <= drops


@settings(max_examples=12)
@given(seeds, versions)
def test_a_trace_loops_from_a_cycle_exactly_where_the_check_says(seed, version):
    snapshot = snapshot_of(**random_tables(random.Random(seed), version, rivals=True))
    loops = [finding for finding in check_forwarding(snapshot).findings if finding.kind == "loop"]
    for address in SPACES[version]:
        reported = any(address in prefix for loop in loops for prefix in loop.prefixes)
        assert reported == any(trace(snapshot, name, address).outcome == "loop" for name in NAMES)


@settings(max_examples=12)
@given(seeds)
def test_checking_again_gives_what_a_full_check_gives(seed):
    rng = random.Random(seed)
    rivals = rng.random() < 0.5
    four, six = random_tables(rng, 4, rivals), random_tables(rng, 6, rivals)
    snapshot = snapshot_of(**{name: four[name] + six[name] for name in NAMES})
    kept = ForwardingChecker()
    for _ in range(12):
        assert kept.check(snapshot) == check_forwarding(snapshot)
        for name in rng.sample(NAMES, rng.choice([1, 1, 1, 3])):
            routes = list(snapshot.routers[name].routes)
            for _ in range(rng.choice([1, 1, 1, 5])):
                if rng.random() < 0.5:
                    routes.pop(rng.randrange(len(routes)))
                if rng.random() < 0.7:
                    routes.append(random_route(rng, rng.choice([4, 6]), name, rivals))
            problems = (Problem("no answer"),) if rng.random() < 0.03 else ()
            table = RouteTable.from_routes(routes)
            snapshot = with_router(snapshot, name, routes=table, problems=problems)


def test_a_changed_route_is_checked_without_starting_afresh(monkeypatch):
    tables = random_tables(random.Random(1), 4)
    kept = ForwardingChecker()
    kept.check(snapshot := snapshot_of(**tables))
    table = RouteTable.from_routes([*tables["a"], Route(LANS[4].supernet(), RouteType.DISCARD)])
    snapshot = with_router(snapshot, "a", routes=table)
    expected = check_forwarding(snapshot)
    monkeypatch.setattr(checker, "Owners", lambda _: pytest.fail("it started afresh"))
    assert kept.check(snapshot) == expected


def test_columns_taken_in_blocks_give_the_same_report(monkeypatch):
    monkeypatch.setitem(SPACES, 4, ip_network("20.0.0.0/20"))
    rng = random.Random(2)
    tables = random_tables(rng, 4)
    for name, routes in tables.items():
        for _ in range(100):
            route = random_route(rng, 4, name)
            routes.append(Route(random_prefix(rng, 4, (7, 8)), route.type, route.next_hop))
    whole = check_forwarding(snapshot_of(**tables))
    monkeypatch.setattr(scan, "_CELLS_IN_BLOCK", 1)
    assert whole.findings
    assert check_forwarding(snapshot_of(**tables)) == whole
