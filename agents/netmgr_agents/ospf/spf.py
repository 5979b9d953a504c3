"""The shortest-path tree of one area, with all equal-cost next hops (16.1).

A vertex is a router's id, or for a network the complement of its designated router's address.
Networks are thus negative, and leave the heap before routers at the same distance, as they must.
"""

from collections.abc import Iterable
from functools import lru_cache
from heapq import heappop, heappush
from typing import NamedTuple

from netmgr_agents.ospf.lsa import (
    POINT_TO_POINT,
    STUB,
    TRANSIT,
    Lsa,
    NetworkBody,
    RouterBody,
)
from netmgr_agents.router.addresses import Prefix, mask_length
from netmgr_agents.router.table import NextHop

Hops = tuple[NextHop, ...]


class Vertex(NamedTuple):
    flags: int
    edges: tuple[tuple[int, int], ...]  # vertex and cost
    neighbors: frozenset[int]
    prefixes: tuple[tuple[Prefix, int], ...]  # with their costs
    addresses: tuple[tuple[int, int], ...]  # a router's own, on each network vertex


class Graph(NamedTuple):
    vertices: dict[int, Vertex]
    edges: dict[int, list[tuple[int, int]]]  # only those that the far end confirms


@lru_cache(maxsize=1 << 16)
def prefix_of(address: int, mask: int) -> Prefix | None:
    length = mask_length(mask)
    return None if length is None else Prefix(address & mask, length)


@lru_cache(maxsize=1 << 12)
def merge(one: Hops, other: Hops) -> Hops:
    return tuple(sorted({*one, *other}))


@lru_cache(maxsize=8)
def graph_of(lsas: frozenset[Lsa]) -> Graph:
    """Routers whose databases agree get the same graph, and must leave it unchanged."""
    vertices = {each.id: _vertex(each) for each in lsas if isinstance(each.body, RouterBody)}

    def standing(network: Lsa) -> tuple[bool, int]:
        # When an address changes hands, the LSA of its former holder may linger.
        holder = vertices.get(network.router)
        return holder is not None and (~network.id, network.id) in holder.addresses, network.key

    for each in sorted((each for each in lsas if isinstance(each.body, NetworkBody)), key=standing):
        vertices[~each.id] = _vertex(each)
    edges = {
        name: [e for e in vertex.edges if (far := vertices.get(e[0])) and name in far.neighbors]
        for name, vertex in vertices.items()
    }
    return Graph(vertices, edges)


def shortest_paths(
    graph: Graph, root: int, first_steps: Iterable[tuple[int, int, NextHop]]
) -> dict[int, tuple[int, Hops]]:
    """The distance and next hops of each vertex but the root.

    `first_steps` are the root's edges, as vertex, cost and next hop.
    """
    best: dict[int, tuple[int, Hops]] = {}
    heap: list[tuple[int, int]] = []
    done = {root}

    def reach(vertex: int, distance: int, hops: Hops) -> None:
        known = best.get(vertex)
        if known is None or distance < known[0]:
            best[vertex] = distance, hops
            heappush(heap, (distance, vertex))
        elif distance == known[0] and hops != known[1]:
            best[vertex] = distance, merge(hops, known[1])

    for vertex, cost, hop in first_steps:
        if (far := graph.vertices.get(vertex)) and root in far.neighbors:
            reach(vertex, cost, (hop,))
    while heap:
        distance, vertex = heappop(heap)
        if vertex in done:
            continue
        done.add(vertex)
        hops = best[vertex][1]
        attached = vertex < 0 and not hops[0].address
        for onward, cost in graph.edges[vertex]:
            if onward not in done:
                through = _across(vertex, graph.vertices[onward], hops) if attached else hops
                reach(onward, distance + cost, through)
    return best


def _across(network: int, router: Vertex, hops: Hops) -> Hops:
    """Beyond a network that we are on, the next hop is the router's address there (16.1.1)."""
    addresses = [address for vertex, address in router.addresses if vertex == network]
    found = {NextHop(hop.address or each, hop.interface) for hop in hops for each in addresses}
    return tuple(sorted(found))


@lru_cache(maxsize=1 << 13)
def _vertex(lsa: Lsa) -> Vertex:
    flags, edges, stubs, addresses = 0, [], [], []
    if isinstance(lsa.body, NetworkBody):
        edges = [(router, 0) for router in lsa.body.routers]
        stubs = [(prefix_of(lsa.id, lsa.body.mask), 0)]
    elif isinstance(lsa.body, RouterBody):
        flags = lsa.body.flags
        for link in lsa.body.links:
            if link.type == POINT_TO_POINT:
                edges.append((link.id, link.metric))
            elif link.type == TRANSIT:
                edges.append((~link.id, link.metric))
                addresses.append((~link.id, link.data))
            elif link.type == STUB:
                stubs.append((prefix_of(link.id, link.data), link.metric))
    prefixes = tuple((prefix, cost) for prefix, cost in stubs if prefix is not None)
    neighbors = frozenset(vertex for vertex, _ in edges)
    return Vertex(flags, tuple(edges), neighbors, prefixes, tuple(addresses))
