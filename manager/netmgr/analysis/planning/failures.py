"""What a scenario does to paths and loads, and every single failure in turn."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netmgr.analysis.graph import Flags, Floats
from netmgr.analysis.planning.cycles import cycle_in_each_column
from netmgr.analysis.planning.network import Network, Routing
from netmgr.analysis.scenario import Scenario
from netmgr.model.changes import TransientLoop
from netmgr.model.links import Link


@dataclass(frozen=True)
class Impact:
    """Pairs are [source, destination], of routers that remain and had a path before."""

    network: Network
    scenario: Scenario
    before: Routing
    after: Routing

    @cached_property
    def cut_off(self) -> Flags:
        lost: Flags = self._connected & ~np.isfinite(self.after.distances)
        return lost

    @cached_property
    def moved(self) -> Flags:
        """The source itself has other next hops."""
        links, destinations = (self.before.used != self.after.used).nonzero()
        moved = np.zeros(self.before.distances.shape, dtype=bool)
        moved[self.network.graph.tails[links], destinations] = True
        return moved

    @cached_property
    def changed(self) -> Flags:
        """Traffic still arrives, but not over the same links."""
        return self.before.flows.leading_to(self.moved) & self._connected & ~self.cut_off

    @cached_property
    def rerouted(self) -> Flags:
        """The source's route has other next hops or another cost, or is gone."""
        differs: Flags = self.moved | (self.before.distances != self.after.distances)
        return differs & self._remaining[:, None]

    def lost(self, demands: Floats) -> float:
        """Traffic that no longer arrives, that of failed routers included."""
        return float(demands[~np.isfinite(self.after.distances)].sum())

    def transient_loops(self) -> Iterator[TransientLoop]:
        """For each destination, a cycle that can form while some routers have old next hops."""
        graph = self.network.graph
        old = self.before.used & ~self.network.failed(self.scenario)[:, None]
        either = (old | self.after.used) & self.moved.any(axis=0)
        for destination, routers in cycle_in_each_column(graph, either):
            yield TransientLoop(graph.routers[destination], routers)

    @cached_property
    def _remaining(self) -> Flags:
        failed = self.scenario.failed_routers
        return np.array([name not in failed for name in self.network.graph.routers])

    @cached_property
    def _connected(self) -> Flags:
        return np.isfinite(self.before.distances) & self._remaining & self._remaining[:, None]


def link_failure(link: Link) -> Scenario:
    """On a LAN, the cable of the link's first router."""
    ends = {(link.router, link.interface), (link.neighbor, link.neighbor_interface)}
    return Scenario(
        failed_interfaces=frozenset([(link.router, link.interface)] if link.shared else ends)
    )


def each_cable(network: Network) -> list[Link]:
    """One direction of each link that is up; for a LAN, one for each of its routers."""
    cables: dict[int, Link] = {}
    for link, port in zip(network.graph.links, network.port_of, strict=True):
        if link.up:
            cables.setdefault(network.cable_of[port], link)
    return list(cables.values())


def together(*scenarios: Scenario) -> Scenario:
    return Scenario(
        {port: cost for scenario in scenarios for port, cost in scenario.costs.items()},
        frozenset().union(*(scenario.failed_interfaces for scenario in scenarios)),
        frozenset().union(*(scenario.failed_routers for scenario in scenarios)),
    )
