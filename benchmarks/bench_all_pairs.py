"""All-pairs paths with all equal-cost next hops."""

from collections.abc import Iterator

import networkx as nx

from benchmarks.measure import Row, median_seconds
from benchmarks.networks import random_links
from netmgr.analysis.graph import Graph


def run() -> Iterator[Row]:
    links = random_links(1000)

    def ours() -> int:
        return int(Graph(links).next_hops.sum())

    def theirs() -> int:
        # Searching backwards from a destination makes the predecessors its next hops.
        graph = nx.DiGraph((link.neighbor, link.router, {"weight": link.cost}) for link in links)
        searches = (nx.dijkstra_predecessor_and_distance(graph, router) for router in graph)
        return sum(sum(map(len, next_hops.values())) for next_hops, _ in searches)

    assert ours() == theirs()
    yield Row(
        "All-pairs paths with all equal-cost next hops, 1,000 routers",
        median_seconds(ours),
        "networkx",
        median_seconds(theirs, runs=3),
        1 / 8,
    )
