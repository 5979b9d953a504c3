"""Least-cost paths over links, with every equal-cost next hop, as arrays.

Routers and links are numbered. Link `i` is on a least-cost path to router `d` exactly when
`costs[i] + distances[heads[i], d] == distances[tails[i], d]`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import islice
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from netmgr.errors import require_router
from netmgr.model.links import Link

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Numbers = NDArray[np.intp]

MOST_PATHS = 64
_EXACT_IN_FLOAT32 = 1 << 24


class Graph:
    """Routers in name order; links in the order of their two routers, parallel ones kept apart.

    A link that is down or has no cost keeps its number, at infinite cost.
    """

    def __init__(self, links: Iterable[Link], routers: Iterable[str] = ()) -> None:
        self.links = tuple(sorted(links, key=lambda link: (link.router, link.neighbor)))
        ends = {name for link in self.links for name in (link.router, link.neighbor)}
        self.routers = tuple(sorted(ends.union(routers)))
        self.index = {name: number for number, name in enumerate(self.routers)}
        self.tails: Numbers = np.array([self.index[x.router] for x in self.links], dtype=np.intp)
        self.heads: Numbers = np.array([self.index[x.neighbor] for x in self.links], dtype=np.intp)
        self.costs: Floats = np.array(
            [x.cost if x.up and x.cost is not None else np.inf for x in self.links], dtype=float
        )
        # Router r's links are those from first_link[r] up to first_link[r + 1].
        self.first_link: Numbers = np.searchsorted(self.tails, np.arange(len(self.routers) + 1))

    def with_costs(self, costs: ArrayLike) -> Self:
        """The same numbering under other costs; `links` still tell the original ones."""
        changed = copy(self)
        changed.costs = np.array(costs, dtype=float)
        for cached in ("distances", "next_hops", "_reversed"):
            vars(changed).pop(cached, None)
        return changed

    def number(self, router: str) -> int:
        require_router(router, self.index)
        return self.index[router]

    def links_from(self, router: int) -> range:
        return range(self.first_link[router], self.first_link[router + 1])

    def between(self, router: str, neighbor: str) -> list[int]:
        """The numbers of the links in that one direction."""
        head = self.number(neighbor)
        return [link for link in self.links_from(self.number(router)) if self.heads[link] == head]

    @cached_property
    def distances(self) -> Floats:
        """[source, destination]; infinite where there is no path."""
        return self.distances_to(range(len(self.routers)))

    @cached_property
    def next_hops(self) -> Flags:
        """[link, destination]: whether the link's router sends that destination's traffic on it."""
        return self.next_hops_under(self.distances)

    def distances_to(self, destinations: Sequence[int] | Numbers) -> Floats:
        """Those columns of `distances`, without working out the rest."""
        if not len(destinations):
            return np.empty((len(self.routers), 0))
        return np.ascontiguousarray(dijkstra(self._reversed, indices=np.asarray(destinations)).T)

    def next_hops_under(self, distances: Floats) -> Flags:
        """The columns of `next_hops` for some columns of `distances`."""
        finite = np.isfinite(distances)
        small = self.costs[np.isfinite(self.costs)].max(initial=0) * len(self.routers)
        kind: type[np.floating] = np.float32 if small < _EXACT_IN_FLOAT32 else np.float64
        # NaN equals nothing, which rules out the unreachable at no further cost.
        table: NDArray[np.floating] = np.where(finite, distances, np.nan).astype(kind)
        through = table[self.heads]
        through += self.costs.astype(kind)[:, None]
        used: Flags = through == table[self.tails]
        return used

    def cost(self, source: str, destination: str) -> int | None:
        distance = self._column(self.number(destination))[self.number(source), 0]
        return int(distance) if np.isfinite(distance) else None

    def paths(self, source: str, destination: str, limit: int = MOST_PATHS) -> list[list[str]]:
        """Least-cost paths in name order, at most `limit`. Parallel links make one path."""
        end = self.number(destination)
        used = self.next_hops_under(self._column(end))[:, 0]
        return self.paths_over(used, self.number(source), end, limit)

    def paths_over(
        self, used: Flags, source: int, destination: int, limit: int = MOST_PATHS
    ) -> list[list[str]]:
        """Paths along the links that one column of `next_hops` marks."""

        def onward(router: int) -> list[int]:
            return sorted({int(self.heads[x]) for x in self.links_from(router) if used[x]})

        found = islice(_simple_paths(source, destination, onward), limit)
        return [[self.routers[router] for router in path] for path in found]

    def _column(self, destination: int) -> Floats:
        if "distances" in vars(self):
            return self.distances[:, [destination]]
        return self.distances_to([destination])

    @cached_property
    def _reversed(self) -> "csr_array[np.float64]":
        """The cheapest link of each pair, turned round: a search from d gives distances to d."""
        size = len(self.routers)
        usable = np.flatnonzero(np.isfinite(self.costs))
        pairs = self.heads[usable] * size + self.tails[usable]
        order = np.lexsort((self.costs[usable], pairs))
        pairs, first = np.unique(pairs[order], return_index=True)
        starts = np.searchsorted(pairs, np.arange(size + 1) * size)
        parts = self.costs[usable[order[first]]], (pairs % size).astype("i4"), starts.astype("i4")
        return csr_array(parts, shape=(size, size))


def _simple_paths(
    source: int, destination: int, onward: Callable[[int], list[int]]
) -> Iterator[list[int]]:
    path: list[int] = []
    choices = [iter([source])]
    while choices:
        router = next(choices[-1], None)
        if router is None:
            choices.pop()
            del path[-1:]
        elif router == destination:
            yield [*path, router]
        elif router not in path:  # links of cost 0 can tie in a circle
            path.append(router)
            choices.append(iter(onward(router)))
