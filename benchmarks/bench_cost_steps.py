"""Planning loop-free steps on 500 routers, beside testing just one step with networkx."""

import time
from collections.abc import Iterator
from random import Random

import networkx as nx

from benchmarks.measure import Row, median_seconds
from netmgr.analysis.transition.domain import Domain
from netmgr.analysis.transition.steps import Move, Planner
from netmgr.model.changes import HIGHEST_COST
from netmgr.model.links import Link

ROUTERS = 500


def destinations_that_loop(before: "nx.Graph[str]", after: "nx.Graph[str]") -> int:
    looping = 0
    for destination in before:
        union: nx.DiGraph[str] = nx.DiGraph()
        for graph in (before, after):
            onward, _ = nx.dijkstra_predecessor_and_distance(graph, destination)
            union.add_edges_from((router, hop) for router, hops in onward.items() for hop in hops)
        looping += not nx.is_directed_acyclic_graph(union)
    return looping


def run() -> Iterator[Row]:
    chance = Random(1)
    graph = nx.relabel_nodes(nx.connected_watts_strogatz_graph(ROUTERS, 4, 0.1, seed=1), str)
    nx.set_edge_attributes(graph, {edge: chance.randint(1, 20) for edge in graph.edges}, "weight")
    links = [Link(a, b, b, cost=cost) for a, b, cost in graph.to_directed().edges(data="weight")]
    domain = Domain(links)
    busiest = domain.graph.links[int(domain.graph.next_hops.sum(axis=1).argmax())]
    ends = busiest.router, busiest.neighbor
    start = dict.fromkeys((ends, ends[::-1]), graph.edges[ends]["weight"])
    drained = graph.copy()
    drained.edges[ends]["weight"] = HIGHEST_COST

    def plan() -> int:
        return len(
            Planner(start, [Move(dict.fromkeys(start, HIGHEST_COST), Domain(links))]).steps()
        )

    yield Row(
        f"plan all {plan()} steps that drain the busiest link of {ROUTERS} routers",
        median_seconds(plan, clock=time.process_time),
        "networkx, testing one step",
        median_seconds(lambda: destinations_that_loop(graph, drained), 1, time.process_time),
        at_most=0.2,
    )
