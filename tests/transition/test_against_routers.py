"""Plans against what emulated routers then do, when they update in random order."""

from dataclasses import replace
from itertools import pairwise
from random import Random

import networkx as nx
import pytest

from netmgr.analysis.interior import Interior
from netmgr.analysis.transition.expectation import Expectation
from netmgr.analysis.transition.plan import plan_transition
from netmgr.analysis.transition.requests import cost_changes
from netmgr.model.changes import LinkRequest
from netmgr.model.snapshot import Snapshot
from netmgr_agents.router.events import RoutesChanged
from netmgr_agents.router.icmp import TIME_EXCEEDED
from netmgr_agents.router.packets import encode_ip
from tests.support.labs import virtual_lab
from tests.support.ospf_designs import random_design
from tests.support.virtual_polls import VirtualPoller, snapshot_of

IN_RANDOM_ORDER = "ospf.spf_jitter=1"
FOR_EXPERIMENTS = 253  # an IP protocol number (RFC 3692)


def plan(snapshot, a, b, cost, interface="", **options):
    interior = Interior(snapshot)
    costs = cost_changes(snapshot, interior.links, [LinkRequest(a, b, cost, cost, interface)])
    return plan_transition(interior, costs, **options)


def set_costs(network, step):
    for cost in step:
        router = network.routers[cost.router]
        router.apply(router.settings.with_cost(cost.interface, cost.after))


def graph_to(network, address):
    return nx.DiGraph({name: network.next_routers(name, address) for name in network.routers})


def loops_during(network, steps, counts=lambda prefix: prefix.length != 30):
    """The prefixes for which the route tables form a cycle at any instant."""
    looped = set()

    def listener(router, event):
        for change in event.changes if isinstance(event, RoutesChanged) else ():
            graph = graph_to(network, change.prefix.network)
            if counts(change.prefix) and not nx.is_directed_acyclic_graph(graph):
                looped.add(str(change.prefix))

    network.listeners.append(listener)
    for step in steps:
        set_costs(network, step)
        network.settle()
    network.listeners.remove(listener)
    return looped


def backward(steps):
    return [[cost.reversed() for cost in step] for step in reversed(steps)]


def packets_that_loop(network, steps):
    """Every router sends to every other, with a TTL that only a loop can use up."""

    def expired():
        return sum(r.forwarder.icmp.sent[TIME_EXCEEDED] for r in network.routers.values())

    before, addresses = (
        expired(),
        {name: network.loopback(name).network for name in network.routers},
    )
    for step in steps:
        set_costs(network, step)
        for _ in range(8):
            for name, source in addresses.items():
                for target in set(addresses.values()) - {source}:
                    network.routers[name].inject(
                        encode_ip(source, target, FOR_EXPERIMENTS, b"", 12)
                    )
            network.run_for(0.15)
        network.settle()
    return expired() - before


@pytest.mark.parametrize(
    "link", ["xy", *(pytest.param(each, marks=pytest.mark.exhaustive) for each in ("wy", "yz"))]
)
def test_packets_loop_when_direct_and_never_under_the_plan(link):
    network = virtual_lab("textbook", IN_RANDOM_ORDER)
    snapshot = snapshot_of(network)
    stepped, direct = plan(snapshot, *link, 10), plan(snapshot, *link, 10, direct=True)
    assert direct.may_loop and not stepped.may_loop
    assert packets_that_loop(network, [*direct.steps, *backward(direct.steps)] * 3) > 0
    assert packets_that_loop(network, [*stepped.steps, *backward(stepped.steps)] * 3) == 0


def test_link_subnets_are_protected_on_request():
    network = virtual_lab("textbook", IN_RANDOM_ORDER)
    snapshot = snapshot_of(network)
    own = next(str(x.subnet) for x in Interior(snapshot).links if x.router + x.neighbor == "xy")

    def looped(steps):
        return loops_during(network, [*steps, *backward(steps)] * 8, lambda p: str(p) != own)

    assert looped(plan(snapshot, "x", "y", 10).steps)
    assert not looped(plan(snapshot, "x", "y", 10, link_subnets=True).steps)


def test_a_router_that_is_not_managed_still_counts():
    whole = snapshot_of(virtual_lab("textbook"))
    managed = Snapshot({name: whole.routers[name] for name in "xy"}, whole.at)
    partial = plan(managed, "x", "y", 10)
    assert partial.steps == plan(whole, "x", "y", 10).steps
    assert "198.18.0.3" in partial.direct_loop.routers


def assert_paths_are_as_planned(network, transition):
    for path in transition.paths:
        if path.destination in network.routers:
            graph = graph_to(network, network.loopback(path.destination).network)
            real = set(map(tuple, nx.all_simple_paths(graph, path.source, path.destination)))
            assert real == set(path.after) or len(real) > len(path.after) == 8


def follow_random_changes(network, chance, highest, count):
    """Returns the plans that were followed."""
    followed = []
    with VirtualPoller(network) as poller:
        for _ in range(count):
            before = Interior(poller.poll(after=40))
            link = chance.choice([each for each in before.links if each.protocol])
            request = link.router, link.neighbor, chance.choice([1, 2, highest]), link.interface
            transition = plan(before.snapshot, *request)
            if transition.harm.message:
                continue
            looped = loops_during(network, transition.steps)
            assert not looped or transition.may_loop, (request, transition.steps)
            assert_paths_are_as_planned(network, transition)
            goals = {cost.port: cost.after for cost in transition.costs}
            expected = Expectation(before, transition.costs, goals, excuse=False)
            after = Interior(poller.poll(after=1))
            assert [*expected.unheard(after), *expected.departures(after)] == []
            if transition.changed_pairs:
                assert any(expected.unheard(before)) and any(expected.departures(before))
            followed.append(transition)
    return followed


def several_areas(seed, count=4):
    topology = random_design(seed).topology()
    topology["ospf"] = topology.get("ospf", {}) | {"spf_jitter": 1}
    return follow_random_changes(virtual_lab(topology, seed=seed), Random(seed), 60, count)


def under_rip(seed, count=4):
    chance = Random(seed)
    graph = nx.connected_watts_strogatz_graph(7, 2, 0.3, seed=seed)
    graph.add_edges_from(chance.sample(range(7), 2) for _ in range(2))
    horizon = ["none", "simple", "poison-reverse"][seed % 3]
    topology = {
        "protocol": "rip",
        "rip": {"infinity": 64, "split_horizon": horizon, "triggered_delay": 0.4},
        "links": [
            {"ends": [f"r{a}", f"r{b}"], "cost": chance.randint(2, 4)} for a, b in graph.edges
        ],
    }
    return follow_random_changes(virtual_lab(topology, seed=seed), chance, 20, count)


def test_no_plan_loops_across_areas():
    assert any(each.changed_pairs for each in several_areas(1, count=2))


def test_no_plan_counts_to_infinity():
    assert any(each.changed_pairs for each in under_rip(2, count=3))


@pytest.mark.exhaustive
@pytest.mark.parametrize("network", [several_areas, under_rip])
@pytest.mark.parametrize("seeds", [range(6), range(6, 12)])
def test_no_plan_loops_in_many_networks(network, seeds):
    assert any(each.direct_loop for seed in seeds for each in network(seed))


def test_the_count_to_infinity_is_foreseen_and_poisoned_reverse_prevents_it():
    for horizon, counts in (("none", True), ("poison-reverse", False)):
        network = virtual_lab("count-to-infinity", f"rip.split_horizon={horizon}")
        transition = plan(snapshot_of(network), "x", "y", 60)
        assert any("count to infinity" in each for each in transition.warnings) == counts
        assert bool(loops_during(network, transition.steps)) == counts


def test_a_cost_beyond_infinity_is_harm():
    snapshot = snapshot_of(virtual_lab("three-router-loop"))
    assert not plan(snapshot, "c", "d", 20).harm.message
    assert "RIP would put" in plan(snapshot, "c", "d", 63).harm.message


def test_paths_between_areas_move_with_the_border():
    network = virtual_lab("multi-area")
    transition = plan(snapshot_of(network), "abr1", "a1", 10)
    moved = {(path.source, path.destination): path for path in transition.paths}
    assert moved["s2", "a1"].before == (("s2", "s1", "abr2", "abr1", "a1"),)
    assert moved["s2", "a1"].after == (("s2", "s1", "abr2", "abr1", "a2", "a1"),)


def test_a_loop_in_another_area_is_stepped_round():
    """A change in area 1 moves a prefix from one border to the other, along the backbone."""
    backbone = ["left", "p", "q", "right"]
    links = [{"ends": list(ends)} for ends in pairwise(backbone)]
    links += [
        {"ends": ["left", "far"], "area": 1},
        {"ends": ["right", "far"], "area": 1, "cost": 9},
    ]
    network = virtual_lab({"ospf": {"spf_jitter": 1}, "links": links})
    snapshot = snapshot_of(network)
    direct, stepped = (
        plan(snapshot, "left", "far", 40, direct=True),
        plan(snapshot, "left", "far", 40),
    )
    assert loops_during(network, [*direct.steps, *backward(direct.steps)] * 4)
    assert not loops_during(network, [*stepped.steps, *backward(stepped.steps)] * 4)


def test_many_links_at_once_are_not_called_safe_without_proof():
    snapshot = snapshot_of(virtual_lab("textbook"))
    interior = Interior(snapshot)

    def directly(*links):
        requests = [LinkRequest(*link, 20, 20) for link in links]
        return plan_transition(
            interior, cost_changes(snapshot, interior.links, requests), direct=True
        )

    assert not directly("uw", "wz").may_loop
    assert directly("uw", "wz", "vw", "xw", "uv").may_loop


@pytest.mark.parametrize("metric_type", [1, 2])
def test_an_external_prefix_with_two_exits_is_stepped_round(metric_type):
    """No path between routers moves on a line, but the nearer exit does."""
    exit_ = {"externals": [{"prefix": "198.18.128.0/24", "metric": 5, "type": metric_type}]}
    exit_["static"] = [{"prefix": "198.18.128.0/24", "discard": True}]
    links = [{"ends": list(ends)} for ends in pairwise(["west", "p", "q", "r"])]
    links.append({"ends": ["r", "east"], "cost": 6})
    routers = {"west": exit_, "east": exit_}
    network = virtual_lab({"ospf": {"spf_jitter": 1}, "routers": routers, "links": links})
    snapshot = snapshot_of(network)
    direct, stepped = plan(snapshot, "p", "west", 30, direct=True), plan(snapshot, "p", "west", 30)
    assert (stepped.changed_pairs, stepped.direct_loop.destination) == (0, "198.18.128.0/24")
    assert loops_during(network, [*direct.steps, *backward(direct.steps)] * 4)
    assert not loops_during(network, [*stepped.steps, *backward(stepped.steps)] * 4)


def test_without_link_state_databases_the_plan_says_what_it_cannot_see():
    whole = snapshot_of(virtual_lab("textbook"))
    blind = Snapshot({name: replace(r, lsdb=()) for name, r in whole.routers.items()}, whole.at)
    transition = plan(blind, "x", "y", 10)
    assert transition.steps == plan(whole, "x", "y", 10).steps
    assert "No link-state database could be read" in transition.warnings[0]


def test_under_a_controller_there_is_one_step_and_the_tables_are_still_verified():
    """OSPF stands in for the controller: it too installs the least-cost paths."""

    def polled(poller):
        interior = Interior(poller.poll(after=5))
        interior.links = tuple(replace(x, protocol="sdn", area=None) for x in interior.links)
        interior.tables = lambda name: ()
        return interior

    network = virtual_lab("textbook")
    with VirtualPoller(network) as poller:
        before = polled(poller)
        costs = cost_changes(before.snapshot, before.links, [LinkRequest("x", "y", 10, 10)])
        transition = plan_transition(before, costs)
        assert (transition.steps, transition.changed_pairs) == ((costs,), 16)
        expected = Expectation(before, costs, {cost.port: 10 for cost in costs}, excuse=True)
        assert any(expected.unheard(before)) and any(expected.departures(before))
        set_costs(network, costs)
        after = polled(poller)
        assert [*expected.unheard(after), *expected.departures(after)] == []
