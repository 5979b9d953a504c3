"""Bellman-Ford as routers run it: in each round, all use the vectors of the round before."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from netmgr.analysis.graph import Flags, Floats, Graph


class Term(NamedTuple):
    """One of the sums of which a router takes the least."""

    neighbor: str
    link_cost: float
    advertised: float
    poisoned: bool


@dataclass(frozen=True)
class Vectors:
    distances: Floats  # [router, destination]
    used: Flags  # [link, destination]


class Exchange:
    """Destinations are numbered by their place in `destinations`."""

    def __init__(
        self, graph: Graph, destinations: Sequence[str], infinity: float, poisons: bool
    ) -> None:
        self.graph = graph
        self.destinations = destinations
        self._infinity = infinity
        self._poisons = poisons
        self._homes = [graph.number(name) for name in destinations]
        self._pairs = graph.tails * len(graph.routers) + graph.heads
        self._known_pairs, self._pair_of = np.unique(
            np.concatenate([self._pairs, graph.heads * len(graph.routers) + graph.tails]),
            return_inverse=True,
        )

    def at_start(self) -> Vectors:
        """Each router knows only itself."""
        distances = np.full((len(self.graph.routers), len(self._homes)), inf)
        distances[self._homes, range(len(self._homes))] = 0
        return Vectors(distances, np.zeros((len(self.graph.links), len(self._homes)), dtype=bool))

    def converged(self) -> Vectors:
        distances = self.graph.distances_to(self._homes)
        distances[distances >= self._infinity] = inf
        return Vectors(distances, self.graph.next_hops_under(distances))

    def after(self, vectors: Vectors) -> Vectors:
        graph = self.graph
        totals = vectors.distances[graph.heads] + graph.costs[:, None]
        totals[self._poisoned(vectors) | (totals >= self._infinity)] = inf
        distances = self.at_start().distances
        np.minimum.at(distances, graph.tails, totals)
        return Vectors(distances, (totals == distances[graph.tails]) & np.isfinite(totals))

    def rounds(self, vectors: Vectors) -> Iterator[tuple[Vectors, Vectors]]:
        """Before and after each round, until one changes nothing."""
        while True:
            following = self.after(vectors)
            if not self.changed(vectors, following).any():
                return
            yield vectors, following
            vectors = following

    def changed(self, before: Vectors, after: Vectors) -> Flags:
        """[router, destination]: another distance, or other next hops."""
        changed: Flags = before.distances != after.distances
        links, destinations = (before.used != after.used).nonzero()
        changed[self.graph.tails[links], destinations] = True
        return changed

    def messages(self, before: Vectors, after: Vectors) -> int:
        """A router whose vector has changed sends it to each neighbour."""
        told = self.changed(before, after) if self._poisons else before.distances != after.distances
        sending = np.isin(self.graph.tails, told.nonzero()[0]) & np.isfinite(self.graph.costs)
        return len(np.unique(self._pairs[sending]))

    def terms(self, heard: Vectors, router: int, destination: int) -> list[Term]:
        graph, terms = self.graph, []
        for link in graph.links_from(router):
            if graph.costs[link] < inf:
                neighbor = int(graph.heads[link])
                poisoned = self._poisons and graph.routers[router] in self.next_hops(
                    heard, neighbor, destination
                )
                advertised = inf if poisoned else heard.distances[neighbor, destination]
                terms.append(Term(graph.routers[neighbor], graph.costs[link], advertised, poisoned))
        return terms

    def next_hops(self, vectors: Vectors, router: int, destination: int) -> list[str]:
        links = (x for x in self.graph.links_from(router) if vectors.used[x, destination])
        return sorted({self.graph.links[link].neighbor for link in links})

    def _poisoned(self, vectors: Vectors) -> Flags:
        """[link, destination]: the neighbour goes through this router, and so says infinity."""
        if not self._poisons:
            return np.zeros(vectors.used.shape, dtype=bool)
        there, back = np.split(self._pair_of, 2)
        through = np.zeros((len(self._known_pairs), len(self._homes)), dtype=bool)
        links, destinations = vectors.used.nonzero()
        through[there[links], destinations] = True
        return through[back]
