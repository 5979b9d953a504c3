"""The flows that the controller wants, and the order in which it gets there."""

from dataclasses import replace
from itertools import combinations, pairwise

import networkx
from hypothesis import given, settings
from hypothesis import strategies as st

from netmgr.analysis.flows.ordering import ordered_update
from netmgr.analysis.flows.tables import wanted_tables
from netmgr.config.sdn import Policy
from tests.sdn.fabrics import (
    adding,
    both_ways,
    changed,
    fabric,
    loops,
    packet,
    walks,
    with_flows_of,
)

NAMES = [f"s{number}" for number in range(6)]
# Subnets lie within one another, so that a packet can match several flows.
GATEWAYS = ["10.0.0.1/8", "10.1.0.1/16", "10.1.1.1/24", "10.2.0.1/16"]
PACKETS = [
    packet(address, *kind)
    for address in ("10.9.9.9", "10.1.9.9", "10.1.1.9", "10.2.0.9")
    for kind in ((6, 80), (6, 22), (17, 53))
]
MATCHES = [
    {"protocol": "tcp"},
    {"protocol": "tcp", "destination_port": 80},
    {"destination": "10.1.0.0/16"},
]
PAIRS = list(combinations(NAMES, 2))

matches = st.sampled_from(MATCHES)
policies = st.lists(
    st.builds(
        lambda match, names: Policy(match=match, avoid=names),
        matches,
        st.lists(st.sampled_from(NAMES), min_size=1, max_size=2),
    )
    | matches.map(lambda match: Policy(match=match, drop=True)),
    max_size=3,
)


@st.composite
def successive_networks(draw):
    """The same cables, under other costs, failures, subnets and policies."""
    cables = sorted({*pairwise(NAMES), *draw(st.lists(st.sampled_from(PAIRS), max_size=6))})
    states = []
    for _ in range(3):
        costs = {ends: draw(st.integers(1, 4)) for a, b in cables for ends in ((a, b), (b, a))}
        owners = draw(
            st.dictionaries(st.sampled_from(NAMES), st.sampled_from(GATEWAYS), min_size=1)
        )
        down = [set(ends) for ends in draw(st.lists(st.sampled_from(cables), max_size=2))]
        states.append((fabric(costs, owners, down), draw(policies)))
    return states


def plan(switches, policy=(), absent=()):
    return ordered_update(switches, wanted_tables(switches, absent, policy))


def settled(switches, policy=(), absent=()):
    return changed(switches, [x for changes in plan(switches, policy, absent) for x in changes])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(successive_networks(), st.randoms(use_true_random=True), st.booleans())
def test_every_intermediate_state_is_free_of_loops(states, random, is_interrupted):
    switches = states[0][0]
    for number, (network, policy) in enumerate(states):
        switches = with_flows_of(network, switches)
        rounds = plan(switches, policy)
        changes = [x for each in rounds for x in random.sample(each, len(each))]
        stops_early = is_interrupted and number == 1
        for change in changes[: len(changes) // 2] if stops_early else changes:
            switches = changed(switches, [change])
            touched = [
                x
                for x in PACKETS
                if all(x.get(n, -1) & (m or -1) == v for n, v, m in change.key.match)
            ]
            assert not loops(switches, touched)
        assert stops_early or not plan(switches, policy)


def test_the_opposite_order_does_loop():
    costs = {("s0", "s1"): 1, ("s1", "s2"): 1, ("s0", "s2"): 5}
    before = settled(fabric(both_ways(costs), {"s2": "10.2.0.1/16"}))
    switches = with_flows_of(
        fabric(both_ways(costs | {("s1", "s2"): 50}), {"s2": "10.2.0.1/16"}), before
    )
    first, second = plan(switches)
    assert [change.switch for change in first + second] == ["s0", "s1"]
    assert loops(changed(switches, second), PACKETS)
    assert not loops(changed(switches, first), PACKETS)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(successive_networks(), st.sampled_from(NAMES))
def test_packets_take_every_least_cost_path_that_policy_allows(states, avoided):
    switches = {
        name: replace(each, ports=tuple(x for x in each.ports if x.neighbors))
        for name, each in states[0][0].items()
    }
    hosts = fabric({}, {"s5": "10.2.0.1/16"})["s5"].ports
    switches["s5"] = replace(switches["s5"], ports=switches["s5"].ports + hosts)
    policy = [
        Policy(match=MATCHES[1], avoid=[avoided]),
        Policy(match={"protocol": "udp"}, drop=True),
    ]
    switches = settled(switches, policy)
    for start in NAMES:
        for port, shunned in ((22, set()), (80, {avoided} - {start, "s5"})):
            graph = networkx.DiGraph()
            graph.add_weighted_edges_from(
                (name, x.neighbors[0].switch, x.cost)
                for name, each in switches.items()
                for x in each.ports
                if x.up and x.neighbors and name not in shunned
            )
            graph.add_nodes_from(NAMES)
            expected = [([start], "dropped")]
            if networkx.has_path(graph, start, "s5"):
                expected = [
                    (x, "delivered")
                    for x in networkx.all_shortest_paths(graph, start, "s5", "weight")
                ]
            assert sorted(walks(switches, start, packet("10.2.0.9", 6, port))) == sorted(expected)
        assert list(walks(switches, start, packet("10.2.0.9", 17))) == [([start], "dropped")]


def test_a_switch_that_lost_its_controller_cuts_nobody_off():
    line = both_ways({("s0", "s1"): 1, ("s1", "s2"): 1})
    gateways = {"s0": "10.0.0.1/16", "s1": "10.1.0.1/16", "s2": "10.2.0.1/16"}
    assert not plan(settled(fabric(line, gateways)), absent=["s1"])

    ring = settled(settled(fabric(line | both_ways({("s0", "s2"): 9}), gateways)), absent=["s1"])
    assert list(walks(ring, "s0", packet("10.2.0.9"))) == [(["s0", "s2"], "delivered")]
    assert list(walks(ring, "s0", packet("10.1.0.9"))) == [(["s0", "s1"], "delivered")]


def test_a_foreign_flow_in_the_place_of_its_own_is_left_alone():
    switches = fabric(both_ways({("s0", "s1"): 1}), {"s1": "10.1.0.1/16"})
    theirs = replace(settled(switches)["s0"].flows[-1], cookie=0, actions=())
    assert theirs in settled(adding(switches, "s0", theirs))["s0"].flows
