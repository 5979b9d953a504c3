"""Dijkstra's algorithm from one router."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from netmgr.analysis.graph import Graph


class Label(NamedTuple):
    cost: int
    predecessors: tuple[str, ...]  # several where paths tie


class Step(NamedTuple):
    settled: str
    label: Label
    updated: tuple[str, ...]
    tentative: dict[str, Label]  # of the routers that are reached and not yet settled


class Effort(NamedTuple):
    messages: int
    rounds: int


def neighbor_costs(graph: Graph) -> dict[str, dict[str, int]]:
    """The cheapest link from each router to each of its neighbours."""
    costs: dict[str, dict[str, int]] = {name: {} for name in graph.routers}
    for link, cost in zip(graph.links, graph.costs.tolist(), strict=True):
        if cost < costs[link.router].get(link.neighbor, inf):
            costs[link.router][link.neighbor] = int(cost)
    return costs


def dijkstra_steps(graph: Graph, source: str) -> Iterator[Step]:
    """Of routers that tie, the one that got its cost last is settled first."""
    graph.number(source)
    costs = neighbor_costs(graph)
    tentative = {source: Label(0, ())}
    reached_at = {source: 0}
    settled: set[str] = set()
    while tentative:
        router = min(tentative, key=lambda name: (tentative[name].cost, -reached_at[name], name))
        label = tentative.pop(router)
        settled.add(router)
        updated = []
        for neighbor, cost in costs[router].items():
            known = tentative.get(neighbor)
            if neighbor in settled or (known and known.cost < label.cost + cost):
                continue
            if known and known.cost == label.cost + cost:
                tentative[neighbor] = Label(known.cost, (*known.predecessors, router))
            else:
                tentative[neighbor] = Label(label.cost + cost, (router,))
                reached_at[neighbor] = len(settled)
            updated.append(neighbor)
        yield Step(router, label, tuple(updated), dict(tentative))


def flooding_effort(graph: Graph, origins: list[str]) -> Effort:
    """Each router passes an advertisement on once, to every neighbour but the one it came from."""
    hops = graph.with_costs(np.where(np.isfinite(graph.costs), 1, inf)).distances
    degrees = np.array([len(neighbors) for neighbors in neighbor_costs(graph).values()])
    hops = hops[[graph.number(name) for name in origins]]
    reached = np.isfinite(hops)
    messages = (reached * (degrees - 1)).sum() + len(origins)
    return Effort(int(messages), int(hops[reached].max(initial=0)))
