"""The paths that link-state and distance-vector routing give between two points."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from ipaddress import IPv4Address
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from netmgr.analysis.bgp.decision import Speaker, flat
from netmgr.analysis.graph import MOST_PATHS, Floats, Graph
from netmgr.analysis.interior import Interior
from netmgr.analysis.ospf.lsa import dotted
from netmgr.analysis.ospf.paths import Step, steps_toward
from netmgr.analysis.rip.vectors import bellman_ford
from netmgr.model.routes import Address
from netmgr.model.snapshot import Snapshot


@dataclass(frozen=True)
class PathSet:
    cost: int  # the sum of the link costs
    paths: tuple[tuple[str, ...], ...]
    areas: tuple[tuple[str | None, ...], ...]  # of each hop of each path
    truncated: bool = False

    def as_json(self) -> dict[str, Any]:
        return {
            "cost": self.cost,
            "paths": [list(path) for path in self.paths],
            "areas": [list(areas) for areas in self.areas],
            "truncated": self.truncated,
        }


@dataclass(frozen=True)
class ComputedPaths:
    link_state: PathSet | None = None
    distance_vector: PathSet | None = None
    as_path: tuple[int, ...] = ()
    exits: tuple[str, ...] = ()

    def as_json(self) -> dict[str, Any]:
        return {
            "link_state": self.link_state and self.link_state.as_json(),
            "distance_vector": self.distance_vector and self.distance_vector.as_json(),
            "as_path": list(self.as_path),
            "exits": list(self.exits),
        }


def computed_paths(snapshot: Snapshot, source: str, destination: str | Address) -> ComputedPaths:
    """`destination` is a router's name or an address. Only IPv4 routing is recomputed."""
    if not isinstance(destination, str | IPv4Address):
        return ComputedPaths()
    interior = Interior(snapshot)
    graph = Graph(interior.links, snapshot.routers)
    graph.number(source)
    goal = _goal(interior, destination)
    start = np.full(len(graph.routers), np.inf)
    for name, cost in goal.ends.items():
        start[graph.number(name)] = cost

    router = snapshot.routers[source]
    if router.ospf and interior.ospf.areas_of(router.ospf.router_id):
        link_state = _follow(source, steps_toward(interior.ospf, goal.owner, goal.address), goal)
    else:
        ends = np.flatnonzero(np.isfinite(start))
        by_dijkstra = (graph.distances_to(ends) + start[ends]).min(axis=1, initial=np.inf)
        link_state = _follow(source, _steps_down(graph, by_dijkstra, start), goal)
    if link_state and not goal.ends:  # an external destination: go to where it leaves
        start[[graph.index[x[-1]] for x in link_state.paths if x[-1] in graph.index]] = 0

    vectors = bellman_ford(graph, start[:, None])[:, 0]
    distance_vector = _follow(source, _steps_down(graph, vectors, start), goal)
    if router.rip and not router.ospf and vectors[graph.index[source]] >= router.rip.infinity:
        distance_vector = None
    return ComputedPaths(link_state, distance_vector, *_by_bgp(interior, source, goal.address))


def router_roles(snapshot: Snapshot) -> dict[str, dict[str, Any]]:
    """Each router's OSPF areas and autonomous system."""
    roles = {}
    for name, router in snapshot.routers.items():
        areas = {each.area for each in router.ospf.interfaces} if router.ospf else set()
        local_as = router.bgp.local_as if router.bgp else None
        roles[name] = {"areas": [dotted(area) for area in sorted(areas)], "as": local_as or None}
    return roles


class _Goal(NamedTuple):
    address: IPv4Address | None
    owner: str | None
    ends: dict[str, int]  # routers that deliver it, with what the protocol adds at each
    last_steps: dict[str, Step]  # from those, across the subnet to its owner


def _goal(interior: Interior, destination: str | IPv4Address) -> _Goal:
    ports = interior.ports
    if isinstance(destination, str):
        loopbacks = (
            address.ip
            for port in ports.of.get(destination, {}).values()
            for address in port.interface.addresses
            if port.interface.loopback and address.version == 4 and not address.is_loopback
        )
        own = min((x for x in loopbacks if ports.owner(x)), default=None)
        return _Goal(own, destination, {destination: 0}, {})
    holders = ports.holders.get(destination, [])
    owner = holders[0].router.name if ports.owner(destination) else None
    subnets = [subnet for subnet in ports.subnets if destination in subnet]
    if not subnets or any(port.interface.loopback for port in holders):
        return _Goal(destination, owner, {port.router.name: 0 for port in holders}, {})
    members = [x for x in ports.subnets[max(subnets, key=lambda x: x.prefixlen)] if x.up]
    last_steps = {
        link.router: Step(link.neighbor, link.cost or 0, link.area)
        for link in interior.links
        if link.neighbor_address == destination
    }
    ends = {port.router.name: ports.ospf_cost(port) or 0 for port in members}
    return _Goal(destination, None, ends, last_steps)


def _steps_down(
    graph: Graph, distances: Floats, start: Floats
) -> Callable[[str], list[Step] | None]:
    def steps(name: str) -> list[Step] | None:
        here = graph.index[name]
        if np.isfinite(start[here]):
            return []
        onward = [
            Step(graph.links[link].neighbor, int(graph.costs[link]), graph.links[link].area)
            for link in graph.links_from(here)
            if graph.costs[link] + distances[graph.heads[link]] == distances[here] < np.inf
        ]
        return onward or None

    return steps


def _follow(source: str, steps: Callable[[str], list[Step] | None], goal: _Goal) -> PathSet | None:
    """`steps` gives a router's next steps: none on arrival, and None where it has no route."""
    found = list(islice(_walks(source, steps, goal), MOST_PATHS + 1))
    if not found:
        return None
    shown = found[:MOST_PATHS]
    return PathSet(
        min(sum(step.cost for step in walk) for walk in found),
        tuple((source, *(step.router for step in walk)) for walk in shown),
        tuple(tuple(None if x.area is None else dotted(x.area) for x in walk) for walk in shown),
        truncated=len(found) > MOST_PATHS,
    )


def _walks(
    source: str, steps: Callable[[str], list[Step] | None], goal: _Goal
) -> Iterator[list[Step]]:
    pending: list[list[Step]] = [[]]
    for _ in range(100_000):  # branches that all fail could otherwise take for ever
        if not pending:
            return
        walk = pending.pop()
        here = walk[-1].router if walk else source
        onward = [] if here in goal.ends else steps(here)
        if onward == []:
            yield [*walk, *([goal.last_steps[here]] if here in goal.last_steps else [])]
        visited = {source, *(step.router for step in walk)}
        one_each = {x.router: x for x in onward or () if x.router not in visited}
        pending += ([*walk, one_each[name]] for name in sorted(one_each, reverse=True))


def _by_bgp(
    interior: Interior, source: str, address: IPv4Address | None
) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """The AS path and exit of the source's best path, if BGP's is the route that it uses."""
    router = interior.snapshot.routers[source]
    if not router.bgp or not address:
        return (), ()
    matches = [path for path in router.bgp.paths if path.best and address in path.prefix]
    best = max(matches, key=lambda path: path.prefix.prefixlen, default=None)
    routes = router.routes.longest_match(address)
    if (
        not best
        or not best.as_path
        or any(x.prefix.prefixlen > best.prefix.prefixlen for x in routes)
    ):
        return (), ()
    speaker = Speaker(interior, source, router.bgp)
    return flat(best), tuple(filter(None, [speaker.exit(speaker.candidate(best))]))
