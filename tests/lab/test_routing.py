"""The running routers against networkx and against known answers, in virtual time."""

import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netmgr_agents.router.addresses import Prefix
from tests.support.labs import virtual_lab

routers = st.sampled_from("abcdefg")
costs = st.integers(1, 5)
pairs = st.tuples(routers, routers).filter(lambda ends: ends[0] < ends[1])
graphs = st.dictionaries(pairs, st.tuples(costs, costs), min_size=2, max_size=12)
events = st.lists(st.tuples(st.sampled_from(["link", "cost", "router"]), st.integers(0, 99), costs))


def assert_shortest_paths(network, graph):
    distance = dict(networkx.all_pairs_dijkstra_path_length(graph))
    for source in graph:
        for target in network.routers.keys() - {source}:
            prefix = network.loopback(target)
            route = network.routers[source].table.best.get(prefix)
            assert (route and route.metric) == distance[source].get(target)
            assert network.next_routers(source, prefix.network) == {
                via
                for via, edge in graph[source].items()
                if target in distance[via]
                and edge["weight"] + distance[via][target] == distance[source][target]
            }


@pytest.mark.parametrize("protocol", ["ospf", "rip"])
@given(graphs, events, st.sampled_from(["none", "simple", "poison-reverse"]))
def test_routes_equal_networkx_through_failures_and_repairs(protocol, links, events, horizon):
    written = [{"ends": list(ends), "cost": list(cost)} for ends, cost in links.items()]
    rip = {"infinity": 40, "split_horizon": horizon}
    network = virtual_lab({"protocol": protocol, "rip": rip, "links": written})
    links, cut, stopped = dict(links), set(), set()
    for kind, pick, cost in [(None, 0, 0), *events[:6]]:
        a, b = ends = list(links)[pick % len(links)]
        if kind == "link":
            cut ^= {ends}
            network.set_link(a, b, ends not in cut)
        elif kind == "cost":
            links[ends] = (cost, links[ends][1])
            network.set_cost(a, b, cost, one_way=True)
        elif kind == "router":
            stopped ^= {a}
            network.set_running(a, a not in stopped)
        graph = networkx.DiGraph()
        graph.add_nodes_from(network.routers)
        for (a, b), (there, back) in links.items():
            if (a, b) not in cut:
                graph.add_weighted_edges_from([(a, b, there), (b, a, back)])
        graph.remove_nodes_from(stopped)
        assert_shortest_paths(network.settle(), graph)


@pytest.mark.parametrize("protocol", ["ospf", "rip"])
def test_the_textbook_answer(protocol):
    network = virtual_lab("textbook", f"protocol={protocol}")
    table = {
        name: (
            network.routers["u"].table.best[network.loopback(name)].metric,
            *network.next_routers("u", network.loopback(name).network),
        )
        for name in "vwxyz"
    }
    assert table == {"v": (2, "v"), "w": (3, "x"), "x": (1, "x"), "y": (2, "x"), "z": (4, "x")}


def loops_meanwhile(one, other, seed):
    network = virtual_lab("textbook", "ospf.spf_jitter=1", seed=seed)
    looped = []

    def look(router, event):
        for change in getattr(event, "changes", ()):
            if change.prefix.length == 32:
                hops = {n: network.next_routers(n, change.prefix.network) for n in network.routers}
                graph = networkx.from_dict_of_lists(hops, networkx.DiGraph)
                looped.append(not networkx.is_directed_acyclic_graph(graph))

    network.listeners.append(look)
    network.set_cost(one, other, 10)
    network.settle()
    return any(looped)


def test_only_three_textbook_links_can_loop_while_they_rise_to_10():
    links = [link.name.split("-") for link in virtual_lab().topology.links]
    risky = {"-".join(ends) for ends in links if any(loops_meanwhile(*ends, n) for n in range(8))}
    assert risky == {"x-y", "w-y", "y-z"}


@pytest.mark.parametrize("protocol", ["ospf", "rip"])
def test_settling_waits_out_failures_that_leave_the_carrier_up(protocol):
    links = [{"ends": ["a", "b", "c"]}, {"ends": ["a", "b"], "cost": 5}, {"ends": ["c", "d"]}]
    network = virtual_lab({"protocol": protocol, "links": links})
    metrics = network.routers["a"].table.best
    network.set_link("b", "c", False)
    assert network.settle() and metrics[network.loopback("b")].metric == 5
    network.set_link("c", "d", False, silent=True)
    assert network.settle() and network.loopback("d") not in metrics
    network.set_running("c", False)
    assert network.settle() and network.loopback("c") not in metrics


def test_a_static_route_goes_with_its_link_and_outlasts_a_restart():
    static = {"a": {"static": [{"prefix": "10.0.0.0/8", "via": "b"}]}}
    network = virtual_lab(
        {"protocol": "static", "routers": static, "links": [{"ends": ["a", "b"]}]}
    )
    address = Prefix.parse("10.0.0.0/8").network
    for change, arguments in [(network.set_link, ("a", "b")), (network.set_running, ("a",))]:
        change(*arguments, False)
        assert network.next_routers("a", address) == set()
        change(*arguments, True)
        assert network.next_routers("a", address) == {"b"}


def test_demands_move_the_counters_along_equal_cost_paths():
    links = [{"ends": list(ends)} for ends in ("ab", "ac", "bd", "cd")]
    network = virtual_lab({"links": links, "demands": [{"source": "a", "target": "d", "rate": 8}]})
    arriving = [network.routers["d"].interface(name).counters for name in ("eth0", "eth1")]
    before = [counters.in_octets for counters in arriving]
    network.run_for(10)
    grown = [counters.in_octets - old for counters, old in zip(arriving, before, strict=True)]
    assert grown == pytest.approx([5e6, 5e6], rel=0.001)
