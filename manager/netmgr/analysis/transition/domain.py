"""The routers that compute their paths over one set of links: an OSPF area, or a RIP network."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from netmgr.analysis.graph import Flags, Floats, Graph
from netmgr.analysis.transition.cycles import Arcs
from netmgr.model.changes import Costs, Port, TransientLoop
from netmgr.model.links import Link


@dataclass(frozen=True, slots=True)
class Network:
    """A destination that several routers deliver to, each at its interface's cost."""

    name: str
    attached: Costs


class Domain:
    """Destinations are numbered: first the routers, then the networks."""

    def __init__(
        self,
        links: Iterable[Link],
        networks: Iterable[Network] = (),
        *,
        distance_vector: bool = False,
        split_horizon: bool = False,
    ) -> None:
        self.distance_vector = distance_vector
        self.split_horizon = split_horizon
        self.networks = tuple(networks)
        attached = {router for network in self.networks for router, _ in network.attached}
        self.graph = Graph((link for link in links if link.up and link.cost is not None), attached)
        self.destinations = (*self.graph.routers, *(network.name for network in self.networks))
        self.links_of: dict[Port, list[int]] = {}
        for number, link in enumerate(self.graph.links):
            self.links_of.setdefault((link.router, link.interface), []).append(number)

        size = len(self.graph.routers)
        pairs = self.graph.tails * size + self.graph.heads
        self.parallel: Flags = np.isin(pairs, pairs[1:][pairs[1:] == pairs[:-1]])
        self.delivers: Flags = np.eye(size, len(self.destinations), dtype=bool)
        for column, network in enumerate(self.networks, size):
            self.delivers[[self.graph.index[router] for router, _ in network.attached], column] = 1

    def __contains__(self, port: Port) -> bool:
        return port in self.links_of or any(port in each.attached for each in self.networks)

    def link_costs(self, costs: Costs, without: Port | None = None) -> Floats:
        """Each link's cost; those that `costs` does not name keep their own."""
        vector = self.graph.costs.copy()
        for port, cost in costs.items():
            vector[self.links_of.get(port, [])] = cost
        if without:
            vector[self.links_of.get(without, [])] = np.inf
        return vector

    def distances(self, costs: Costs, without: Port | None = None) -> Floats:
        """[router, destination]"""
        between = self.graph.with_costs(self.link_costs(costs, without)).distances
        to_networks = np.full((len(between), len(self.networks)), np.inf)
        for column, network in zip(to_networks.T, self.networks, strict=True):
            for port, cost in network.attached.items():
                if port != without:
                    through = between[:, self.graph.index[port[0]]] + costs.get(port, cost)
                    np.minimum(column, through, out=column)
        return np.hstack([between, to_networks])

    def next_hops(self, costs: Costs) -> Flags:
        """[link, destination]"""
        graph = self.graph.with_costs(self.link_costs(costs))
        used: Flags = graph.next_hops_under(self.distances(costs)) & ~self.delivers[graph.tails]
        return used

    def loop_among(self, states: Sequence[Costs]) -> TransientLoop | None:
        """A cycle that can form while each router forwards by any one of these states."""
        first = self.next_hops(states[0])
        union = first.copy()
        for costs in states[1:]:
            union |= self.next_hops(costs)
        moved = (union != first).any(axis=0)
        return self.named(self.arcs(union & moved).cycle())

    def arcs(self, used: Flags) -> Arcs:
        links, destinations = np.nonzero(used)
        offsets = destinations * len(self.graph.routers)
        return Arcs(offsets + self.graph.tails[links], offsets + self.graph.heads[links])

    def named(self, cycle: Sequence[int]) -> TransientLoop | None:
        if not cycle:
            return None
        routers = self.graph.routers
        names = tuple(routers[node % len(routers)] for node in cycle)
        return TransientLoop(self.destinations[cycle[0] // len(routers)], names)


def partial_states(before: Costs, step: Costs) -> list[Costs]:
    """What a router may know during a step: news of each cost reaches it separately."""
    choices = [[(port, before[port]), (port, cost)] for port, cost in step.items()]
    return [{**before, **dict(known)} for known in product(*choices)]
