"""How forwarding depends on one interface's cost, and how far that cost may move in one step.

A router's distance is the lesser of its best path that avoids the interface, and its best path
through it. So for each destination it has one threshold: below it the router forwards toward the
interface, above it away, and at it both ways. Two shortest-path graphs then describe every cost
(Clad, Merindol, Pansiot, Francois and Bonaventure, "Graceful convergence in link-state IP
networks"). A longer step only adds arcs, so always taking the longest safe one gives the fewest.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from netmgr.analysis.graph import Flags, Floats
from netmgr.analysis.transition.domain import Domain
from netmgr.model.changes import Costs, Port, TransientLoop


def furthest(start: int, goal: int, loops: Callable[[int], object]) -> int:
    """The value nearest to `goal` that does not loop; `start` if even the next one does."""
    if not loops(goal):
        return goal
    way = 1 if goal > start else -1
    between = range(start + way, goal, way)
    return start + way * bisect_left(between, True, key=lambda value: bool(loops(value)))


class Sweep(ABC):
    """Distances, as [router, destination], for every cost of one interface."""

    def __init__(self, domain: Domain, costs: Costs, port: Port) -> None:
        self.domain = domain
        graph = domain.graph
        self.own_links = domain.links_of.get(port, [])
        self.link_costs = domain.link_costs(costs, without=port)
        self.avoiding = domain.distances(costs, without=port)
        beyond = self.avoiding[graph.heads[self.own_links]].min(axis=0, initial=np.inf)
        for column, network in enumerate(domain.networks, len(graph.routers)):
            if port in network.attached:
                beyond[column] = 0
        self.through: Floats = self.avoiding[:, [graph.index[port[0]]]] + beyond  # at cost 0
        with np.errstate(invalid="ignore"):
            self.thresholds: Floats = self.avoiding - self.through
        self.thresholds[domain.delivers] = np.nan

    @abstractmethod
    def loop(self, start: int, end: int) -> TransientLoop | None:
        """One that can form if the cost goes straight from `start` to `end`."""

    def furthest(self, start: int, goal: int) -> int:
        return furthest(start, goal, lambda end: self.loop(start, end))

    def _links_among(self, routers: Flags) -> Flags:
        """[link, destination] for [router, destination]. No cycle holds the interface itself."""
        among: Flags = routers[self.domain.graph.tails] & routers[self.domain.graph.heads]
        among[self.own_links] = False
        return among

    def _detours(self, among: Flags, distances: Floats) -> Floats:
        """How much longer than the best path the way over each of those links is."""
        links, columns = np.nonzero(among)
        graph = self.domain.graph
        over = self.link_costs[links] + distances[graph.heads[links], columns]
        return over - distances[graph.tails[links], columns]


class LinkStateSweep(Sweep):
    """A step is safe if the graphs before and after it, taken together, have no cycle."""

    def __init__(self, domain: Domain, costs: Costs, port: Port) -> None:
        super().__init__(domain, costs, port)
        among = self._links_among(np.isfinite(self.thresholds) & (self.thresholds >= 1))
        toward = self._detours(among, self.through) == 0
        away = self._detours(among, self.avoiding) == 0
        arcs = domain.arcs(among)
        kept = toward | away
        kept[kept] = arcs.only(kept).on_cycles()
        self._arcs, self._toward, self._away = arcs.only(kept), toward[kept], away[kept]
        self._thresholds = self.thresholds.T.ravel()[self._arcs.tails]

    def loop(self, start: int, end: int) -> TransientLoop | None:
        low, high = sorted((start, end))
        used = self._toward & (self._thresholds >= low) | self._away & (self._thresholds <= high)
        return self.domain.named(self._arcs.only(used).cycle())


class DistanceVectorSweep(Sweep):
    """Good news never loops. After a rise, a router takes any stale offer that is no worse.

    Routers count to infinity if such offers can close a circle among those that use the interface.
    """

    def loop(self, start: int, end: int) -> TransientLoop | None:
        if end <= start + 1:  # a circle costs at least 2, so nothing can be counted round it
            return None
        among = self._links_among(self.thresholds >= start)
        detours = self._detours(among, self.through)
        believed = detours <= end - start
        arcs = self.domain.arcs(among).only(believed)
        if not self.domain.split_horizon:
            return self.domain.named(arcs.cycle())

        # Split horizon prevents just this: a router's one next hop turning back to it.
        tied = self.thresholds.T.ravel() == start
        current = detours[believed] == 0
        choices = np.bincount(arcs.tails[current], minlength=len(tied)) + tied
        only_hop = current & (choices[arcs.tails] == 1)
        next_hop = np.full(len(tied), -1)
        next_hop[arcs.tails[only_hop]] = arcs.heads[only_hop]
        parallel = self.domain.parallel[np.nonzero(among)[0][believed]]
        turning_back = (next_hop[arcs.heads] == arcs.tails) & ~parallel
        return self.domain.named(arcs.cycle(through=~only_hop & ~turning_back))


def sweep(domain: Domain, costs: Costs, port: Port) -> Sweep:
    kind = DistanceVectorSweep if domain.distance_vector else LinkStateSweep
    return kind(domain, costs, port)
