import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netmgr.analysis.graph import Graph
from netmgr.errors import NotFoundError
from netmgr.model.links import Link

NAMES = "abcdefg"
links = st.lists(
    st.builds(
        Link,
        st.sampled_from(NAMES),
        st.sampled_from(NAMES),
        cost=st.sampled_from([1, 1, 2, 3, 20_000_001, None]),
        up=st.sampled_from([True, True, True, False]),
    ).filter(lambda link: link.router != link.neighbor),
    max_size=30,
)


def next_links(graph, source, target):
    used = graph.next_hops[:, graph.number(target)]
    return [graph.links[link] for link in graph.links_from(graph.number(source)) if used[link]]


@given(links)
def test_costs_paths_and_next_hops_equal_those_of_networkx(links):
    usable = [link for link in links if link.up and link.cost]
    oracle = nx.MultiDiGraph()
    oracle.add_nodes_from(NAMES)
    oracle.add_weighted_edges_from((link.router, link.neighbor, link.cost) for link in usable)
    graph = Graph(links, NAMES)
    for source, costs in nx.all_pairs_dijkstra_path_length(oracle):
        for target in NAMES:
            paths = []
            if target in costs:
                paths = sorted(nx.all_shortest_paths(oracle, source, target, "weight"))
            assert graph.cost(source, target) == costs.get(target)
            assert graph.paths(source, target) == paths
            assert {link.neighbor for link in next_links(graph, source, target)} == {
                path[1] for path in paths if len(path) > 1
            }


def test_only_the_cheapest_parallel_links_are_next_hops():
    graph = Graph(Link("a", "b", f"eth{n}", cost=cost) for n, cost in enumerate([2, 1, 1]))
    assert [link.interface for link in next_links(graph, "a", "b")] == ["eth1", "eth2"]
    assert graph.paths("a", "b") == [["a", "b"]]


def test_other_costs_leave_the_first_graph_as_it_was():
    graph = Graph([Link("a", "b", cost=1), Link("b", "c", cost=0), Link("a", "c", cost=5)])
    assert graph.distances[0, 2] == 1
    costs = graph.costs.copy()
    costs[graph.between("b", "c")] = np.inf
    assert graph.with_costs(costs).paths("a", "c") == [["a", "c"]]
    assert graph.paths("a", "c") == [["a", "b", "c"]]


def test_paths_are_bounded_where_there_are_astronomically_many():
    ladder = [
        Link(f"{level}{here}", f"{level + 1}{there}", cost=1)
        for level in range(80)
        for here in "ab"
        for there in "ab"
    ]
    assert len(Graph(ladder).paths("0a", "80a", limit=10)) == 10


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(NotFoundError, match="Did you mean 'core1'"):
        Graph([], ["core1"]).number("core-1")
