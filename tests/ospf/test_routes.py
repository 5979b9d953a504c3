"""Routes that come of exchanged packets, against networkx and against cases worked by hand."""

from dataclasses import replace
from itertools import combinations, permutations

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netmgr_agents.ospf.routing import PathType
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.settings.ospf import OspfArea, OspfExternal, OspfRange
from tests.ospf.looking import core, instances
from tests.support.labs import virtual_lab
from tests.support.protocols import change, facing, links, route, way

X = "203.0.113.0/24"


@st.composite
def topologies(draw):
    names = [f"r{n}" for n in range(draw(st.integers(3, 9)))]
    pairs = st.sampled_from(list(combinations(names, 2)))
    groups = draw(st.lists(pairs, min_size=2, max_size=14, unique=True))
    members = st.lists(st.sampled_from(names), min_size=3, max_size=5, unique=True)
    for lan in draw(st.lists(members, max_size=1)):
        groups = [*(pair for pair in groups if not set(pair) <= set(lan)), lan]
    return [{"ends": list(g), "cost": [draw(st.integers(1, 4)) for _ in g]} for g in groups]


def assert_shortest_paths(network, standing, stopped=()):
    graph = nx.DiGraph()
    graph.add_nodes_from(network.routers)
    for link in standing:
        for (one, cost), (other, _) in permutations(
            zip(link["ends"], link["cost"], strict=True), 2
        ):
            graph.add_edge(one, other, weight=cost)
    graph.remove_nodes_from(stopped)
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    for source, target in permutations(network.routers, 2):
        expected = None
        if target in distance.get(source, ()):
            paths = nx.all_shortest_paths(graph, source, target, weight="weight")
            expected = distance[source][target], {path[1] for path in paths}
        assert way(network, source, target) == expected, (source, target)


@given(topologies(), st.data())
def test_routes_equal_networkx_with_one_way_costs_and_failures(described, data):
    network = virtual_lab({"links": described})
    assert_shortest_paths(network, described)

    cables = [link for link in described if len(link["ends"]) == 2] or [None]
    if cut := data.draw(st.sampled_from(cables)):
        network.set_link(*cut["ends"], False, silent=data.draw(st.booleans()))
    stopped = data.draw(st.sampled_from(sorted(network.routers)))
    network.set_running(stopped, False)
    assert_shortest_paths(network.settle(), [k for k in described if k is not cut], [stopped])

    network.set_running(stopped, True)
    if cut:
        network.set_link(*cut["ends"], True)
    assert_shortest_paths(network.settle(), described)


@pytest.mark.parametrize("seed", range(6))
def test_flooding_is_reliable_when_a_quarter_of_all_packets_are_lost(seed):
    described = links("a-b b-c c-d-e-f f-a d-g", loss=0.25)
    many = [{"prefix": f"10.{n}.0.0/16"} for n in range(200)]
    timers = {"hello_interval": 1, "dead_interval": 20}
    network = virtual_lab(
        {"links": described, "ospf": timers, "routers": {"g": {"externals": many}}}, seed=seed
    )
    network.set_cost("a", "b", 9)
    network.run_for(120)
    assert all(instances(network, name) == instances(network, "a") for name in network.routers)
    assert {len(core(network, name).externals.entries) for name in network.routers} == {200}
    assert way(network, "a", "b") == (3, {"f"})


def test_parallel_links_share_the_traffic():
    network = virtual_lab({"links": links("a-b:2 a-b:2 a-b:3")})
    assert [hop.interface for hop in route(network, "a", "b").next_hops] == [2, 3]


def test_cost_follows_bandwidth():
    slow = {"ends": ["a", "b"], "cost": "auto", "capacity": 100}
    network = virtual_lab({"links": [slow]})
    assert way(network, "a", "b") == (1000, {"b"})
    change(network, "a", "ospf", reference_bandwidth=10)
    assert way(network.settle(), "a", "b") == (1, {"b"})


def test_a_slow_router_makes_a_loop_until_it_has_computed():
    network = virtual_lab("textbook")
    change(network, "x", "ospf", spf_delay=5)
    network.settle().set_cost("y", "w", 10)
    network.set_cost("y", "z", 20)
    network.run_for(2)
    assert (way(network, "x", "z")[1], way(network, "y", "z")[1]) == ({"y"}, {"x"})
    assert way(network.settle(), "x", "z") == (8, {"w"})


def two_borders(**area):
    """a and b join the backbone, where c is, to area 1, where x and y are."""
    described = links("c-a:1 c-b:2 a-b:50") + links("a-x:1 x-y:4 y-b:1", area=1)
    routers = {
        "x": {"networks": ["10.1.0.0/24"]},
        "y": {"networks": ["10.1.1.0/24"]},
        "c": {"externals": [{"prefix": X, "type": 1, "metric": 10}]},
    }
    return virtual_lab({"links": described, "routers": routers, "ospf": {"areas": {1: area}}})


def test_summaries_carry_routes_between_areas():
    network = two_borders()
    assert way(network, "c", "y") == (3, {"b"})
    assert route(network, "c", "y").detail.type == PathType.INTER_AREA
    assert way(network, "a", "y") == (5, {"x"}), "a path inside the area beats a shorter one"
    assert way(network, "y", X) == (13, {"b"})
    network.set_link("y", "b", False)
    assert way(network.settle(), "c", "y") == (6, {"a"})
    assert way(network, "y", X) == (16, {"x"})


def test_a_range_replaces_its_networks_at_the_cost_of_the_farthest():
    network = two_borders(ranges=["10.1.0.0/16"])
    assert way(network, "c", "10.1.0.0/16") == (7, {"a"})
    assert route(network, "c", "10.1.0.0/24") is None
    assert route(network, "a", "10.1.0.0/16").next_hops == ()

    hidden = OspfArea(1, ranges=(OspfRange(Prefix.parse("10.1.0.0/16"), advertise=False),))
    change(network, "a", "ospf", areas=(hidden,))
    assert way(network.settle(), "c", "10.1.0.0/16") == (8, {"b"})
    change(network, "b", "ospf", areas=())
    assert way(network.settle(), "c", "10.1.0.0/24") == (8, {"b"})
    assert route(network, "c", "10.1.0.0/16") is None


@pytest.mark.parametrize("summaries", [True, False])
def test_a_stub_area_gets_a_default_in_place_of_externals(summaries):
    network = two_borders(stub=True, summaries=summaries, default_cost=7)
    assert way(network, "y", "0.0.0.0/0") == (8, {"b"})
    assert not core(network, "y").externals.entries
    assert (route(network, "y", "c") is not None) == summaries
    assert route(network, "a", "0.0.0.0/0") is None


def test_an_area_becomes_a_stub_while_running():
    network = two_borders()
    for name in "abxy":
        change(network, name, "ospf", areas=(OspfArea(1, stub=True),))
    assert way(network.settle(), "x", "0.0.0.0/0") == (2, {"a"})
    assert route(network, "x", X) is None
    assert instances(network, "x", 1) == instances(network, "b", 1)


@pytest.mark.parametrize(
    ("near", "far", "expected"),
    [
        ((1, 10), (1, 5), (10, {"far"})),
        ((1, 10), (1, 6), (11, {"near", "far"})),
        ((2, 10), (2, 9), (9, {"far"})),
        ((2, 10), (2, 10), (10, {"near"})),
        ((2, 1), (1, 900), (905, {"far"})),
    ],
)
def test_the_order_of_external_routes(near, far, expected):
    routers = {
        name: {"externals": [{"prefix": X, "type": kind, "metric": metric}]}
        for name, (kind, metric) in {"near": near, "far": far}.items()
    }
    network = virtual_lab({"links": links("a-near:1 a-far:5"), "routers": routers})
    assert way(network, "a", X) == expected


def test_a_forwarding_address_is_reached_directly():
    network = virtual_lab({"links": links("a-b-c:3 a-d")})
    external = OspfExternal(Prefix.parse(X), 10, 1, facing(network, "c", "a").address)
    change(network, "b", "ospf", externals=(external,))
    assert way(network.settle(), "a", X) == (13, {"c"})
    change(network, "b", "ospf", externals=(replace(external, forwarding_address=1),))
    assert route(network.settle(), "a", X) is None


def test_redistributed_routes_come_and_go_even_when_they_start_at_one_address():
    network = virtual_lab({"links": links("a-b"), "routers": {"b": {"redistribute": ["static"]}}})
    nested = ["10.0.0.0/24", "10.0.0.0/8", "10.0.0.0/32", "10.0.0.255/32", "0.0.0.0/0"]
    for prefix in nested:
        network.add_route("b", Prefix.parse(prefix), None)
        network.settle()
    assert [way(network, "a", prefix) for prefix in nested] == [(20, {"b"})] * 5
    network.remove_route("b", Prefix.parse("10.0.0.0/8"))
    network.settle()
    assert [p for p in nested if not route(network, "a", p)] == ["10.0.0.0/8"]
    assert len(core(network, "a").externals.entries) == 4


def test_jitter_spreads_the_moments_at_which_routers_take_new_routes():
    network = virtual_lab("textbook", "ospf.spf_jitter=5")
    start = network.now
    network.set_cost("y", "z", 3)
    network.settle()
    delays = [router.table.changed_at - start for router in network.routers.values()]
    assert 0 < min(delays) < max(delays) - 1 < 10


def test_an_lsa_larger_than_the_mtu_crosses_the_labs_links():
    spokes = " ".join(f"hub-s{n}" for n in range(62))
    network = virtual_lab({"links": links(spokes)})
    assert max(map(len, instances(network, "s0").values())) > 1500
    assert way(network, "s0", "s61") == (2, {"hub"})
