"""The model that plans are made on, from a stored network or from a topology."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from math import inf

import numpy as np

from netmgr.analysis.forwarding.trust import why_blind
from netmgr.analysis.graph import Flags, Floats, Graph, Numbers
from netmgr.analysis.links import derive_links
from netmgr.analysis.phrases import listed
from netmgr.analysis.planning.flows import Flows
from netmgr.analysis.planning.layered import LayeredRouting
from netmgr.analysis.scenario import End, Scenario
from netmgr.errors import NotFoundError, UnknownError, no_link
from netmgr.model.links import Link
from netmgr.model.snapshot import Snapshot
from netmgr.topology.model import DEFAULT_CAPACITY, Topology

MEGABIT = 1e6


@dataclass(frozen=True)
class Routing:
    """Every router's way to every other."""

    graph: Graph  # under the costs that it was worked out for
    used: Flags  # [link, destination]
    distances: Floats  # [source, destination]; infinite where traffic does not arrive

    @cached_property
    def flows(self) -> Flows:
        return Flows(self.graph, self.used)

    def loads(self, demands: Floats) -> Floats:
        """Each link's share of the demands that arrive."""
        arriving = np.where(np.isfinite(self.distances), demands, 0)
        loads: Floats = self.flows.loads(arriving).sum(axis=1)
        return loads


@dataclass(frozen=True)
class Network:
    graph: Graph
    infinity: float = inf  # a RIP route this long is none
    poisons: bool = False  # whether its RIP hides routes from the neighbour that they go through
    notes: tuple[str, ...] = ()  # what the model leaves out
    # Where areas, BGP or several protocols make paths other than the cheapest:
    layered: Callable[[Scenario], tuple[Flags, Floats]] | None = None
    capacity: float | None = None  # of every link, in place of their own

    @cached_property
    def ports(self) -> list[End]:
        """The sending interfaces. On a LAN several links share one, with its cost and capacity."""
        return list(dict.fromkeys((link.router, link.interface) for link in self.graph.links))

    @cached_property
    def port_of(self) -> Numbers:
        numbers = {port: number for number, port in enumerate(self.ports)}
        return np.array([numbers[x.router, x.interface] for x in self.graph.links], dtype=np.intp)

    @cached_property
    def cable_of(self) -> Numbers:
        """By port: a number that the two ends of a point-to-point link share."""
        numbers = {port: number for number, port in enumerate(self.ports)}
        cables = np.arange(len(self.ports))
        for link, port in zip(self.graph.links, self.port_of.tolist(), strict=True):
            if not link.shared:
                cables[port] = min(
                    port, numbers.get((link.neighbor, link.neighbor_interface), port)
                )
        return cables

    @cached_property
    def port_costs(self) -> Floats:
        """Infinite for a port that is down or has no cost."""
        costs = np.full(len(self.ports), inf)
        np.minimum.at(costs, self.port_of, self.graph.costs)
        return costs

    @cached_property
    def capacities(self) -> Floats:
        """By port; NaN where it is not known."""
        capacities = np.full(len(self.ports), self.capacity or np.nan, dtype=float)
        if not self.capacity:
            capacities[self.port_of] = [(x.speed or np.nan) / MEGABIT for x in self.graph.links]
        return capacities

    def utilizations(self, loads: Floats) -> Floats:
        """By port, for loads by link."""
        return np.bincount(self.port_of, loads, len(self.ports)) / self.capacities

    def links_between(self, router: str, neighbor: str, interface: str = "") -> list[Link]:
        """In that direction; at least one, or NotFoundError."""
        graph = self.graph
        links = [graph.links[number] for number in graph.between(router, neighbor)]
        if not links:
            raise no_link(router, neighbor, (x.neighbor for x in graph.links if x.router == router))
        if named := [link for link in links if interface in ("", link.interface)]:
            return named
        raise NotFoundError(
            f"{router} has no interface '{interface}' toward {neighbor}",
            f"Choose from: {', '.join(link.interface for link in links)}.",
        )

    def failed(self, scenario: Scenario) -> Flags:
        """By link."""
        ports, routers = scenario.failed_interfaces, scenario.failed_routers
        return np.array(
            [
                (link.router, link.interface) in ports
                or (link.neighbor, link.neighbor_interface) in ports
                or link.router in routers
                or link.neighbor in routers
                for link in self.graph.links
            ],
            dtype=bool,
        )

    def graph_under(self, scenario: Scenario) -> Graph:
        costs = self.graph.costs.copy()
        for number, link in enumerate(self.graph.links if scenario.costs else ()):
            if costs[number] < inf:
                costs[number] = scenario.costs.get((link.router, link.interface), costs[number])
        costs[self.failed(scenario)] = inf
        return self.graph.with_costs(costs)

    def route(self, scenario: Scenario | None = None) -> Routing:
        graph = self.graph_under(scenario) if scenario else self.graph
        if self.layered:
            return Routing(graph, *self.layered(scenario or Scenario()))
        distances = np.where(graph.distances < self.infinity, graph.distances, inf)
        return Routing(graph, graph.next_hops_under(distances), distances)


def network_of_snapshot(snapshot: Snapshot) -> Network:
    graph = Graph(derive_links(snapshot), snapshot.routers)
    protocols = {link.protocol for link in graph.links if link.cost is not None}
    routers = snapshot.routers.values()
    has_bgp = any(router.bgp and router.bgp.peers for router in routers)
    if not protocols and not has_bgp:
        raise UnknownError(
            "The stored routers report no link with an OSPF or RIP cost, so paths cannot be computed",
            "Poll routers that run one of them, or describe the network and use --topology.",
        )
    rips = [router.rip for router in routers if router.rip and protocols == {"rip"}]
    areas = {link.area for link in graph.links if link.area is not None}
    is_layered = has_bgp or len(protocols) > 1 or len(areas) > 1
    return Network(
        graph,
        min((rip.infinity for rip in rips), default=inf),
        any(rip.split_horizon != "none" for rip in rips),
        tuple(_blind_spots(snapshot, graph, is_layered)),
        LayeredRouting(snapshot, graph) if is_layered else None,
    )


def _blind_spots(snapshot: Snapshot, graph: Graph, is_layered: bool) -> Iterator[str]:
    routers = snapshot.routers
    if stale := [name for name, router in routers.items() if why_blind(router)]:
        yield f"Not read whole at the last poll, so taken as last seen: {listed(stale)}."
    costed = {link.router for link in graph.links if link.cost is not None}
    if apart := [name for name in routers if name not in costed and not routers[name].bgp]:
        yield f"No link with a known cost, so left out: {listed(apart)}."
    static = [name for name, router in routers.items() if "static" in router.routes.protocols]
    if static and not is_layered:
        yield f"Static routes are left out; there are some on {listed(static)}."


def network_of_topology(topology: Topology) -> Network:
    links = [
        Link(
            near.router,
            far.router,
            near.interface,
            far.interface,
            near.cost,
            link.protocol,
            shared=len(link.ends) > 2,
            speed=round((link.capacity or DEFAULT_CAPACITY) * MEGABIT),
        )
        for link in topology.links
        for near, far in permutations(link.ends, 2)
    ]
    protocols = {link.protocol for link in links}
    notes = []
    if (
        len({link.options.area for link in topology.links}) > 1
        or any(link.between_systems for link in topology.links)
        or len(protocols) > 1
    ):
        notes.append(
            "Areas, autonomous systems and protocols are taken as one flat network here. "
            "To have them count, run the lab, poll it, and ask without --topology."
        )
    is_rip = protocols == {"rip"}
    return Network(
        Graph(links, topology.routers),
        topology.rip.infinity if is_rip else inf,
        is_rip and topology.rip.split_horizon != "none",
        tuple(notes),
    )
