"""Which paths and BGP exits a change of costs moves."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Network
from itertools import islice

import numpy as np

from netmgr.analysis.graph import Numbers
from netmgr.analysis.transition.cycles import Arcs
from netmgr.analysis.transition.layers import BgpRoutes

Paths = tuple[tuple[str, ...], ...]
_MOST_EQUAL_PATHS = 8


@dataclass(frozen=True, slots=True)
class MovedPath:
    source: str
    destination: str  # a router or a prefix
    before: Paths
    after: Paths


@dataclass(frozen=True, slots=True)
class MovedExit:
    router: str
    prefixes: tuple[IPv4Network, ...]
    before: str | None
    after: str | None
    as_path_before: tuple[int, ...]
    as_path_after: tuple[int, ...]


class MovedPaths:
    """A path moves if any router on it changes its next hops."""

    def __init__(
        self, routers: Sequence[str], destinations: Sequence[str], before: Arcs, after: Arcs
    ) -> None:
        self._routers, self._destinations = routers, destinations
        size = self._size = len(routers)
        self._before, self._after = (
            _distinct(x.tails * size + x.heads % size) for x in (before, after)
        )
        moved = np.zeros(size * len(destinations), dtype=bool)
        moved[np.setxor1d(self._before, self._after, assume_unique=True) // size] = True
        self._turning = np.flatnonzero(moved)
        while (upstream := moved[before.heads] & ~moved[before.tails]).any():
            moved[before.tails[upstream]] = True
        self._following = np.setdiff1d(np.flatnonzero(moved), self._turning)
        to_routers = np.isin(destinations, routers)
        self.pairs = int(moved.reshape(len(destinations), size)[to_routers].sum())
        self.count = int(moved.sum())

    def __iter__(self) -> Iterator[MovedPath]:
        """First from the routers whose own next hops change."""
        for nodes in (self._turning, self._following):
            for node in nodes[np.argsort(nodes % self._size, kind="stable")].tolist():
                column, source = divmod(node, self._size)
                before, after = (
                    tuple(islice(self._walk(arcs, column, (source,)), _MOST_EQUAL_PATHS))
                    for arcs in (self._before, self._after)
                )
                yield MovedPath(self._routers[source], self._destinations[column], before, after)

    def _walk(
        self, arcs: Numbers, column: int, start: tuple[int, ...]
    ) -> Iterator[tuple[str, ...]]:
        waiting = [start]
        while waiting:
            path = waiting.pop()
            first = (column * self._size + path[-1]) * self._size
            low, high = np.searchsorted(arcs, [first, first + self._size])
            if low == high or path[-1] in path[:-1]:
                yield tuple(self._routers[router] for router in path)
            else:
                waiting += [(*path, onward) for onward in (arcs[low:high] - first).tolist()[::-1]]


def _distinct(numbers: Numbers) -> Numbers:
    """As np.unique, which hashes, and is far slower for this."""
    ordered = np.sort(numbers)
    distinct: Numbers = ordered[np.diff(ordered, prepend=-1) != 0]
    return distinct


def moved_exits(before: BgpRoutes, after: BgpRoutes) -> Iterator[MovedExit]:
    for router, routes in after.items():
        old = {route.prefix: route for route in before.get(router, ())}
        alike = defaultdict(list)
        for new in routes:
            was = old.get(new.prefix)
            if was and (was.exit, was.as_path) != (new.exit, new.as_path):
                alike[was.exit, new.exit, was.as_path, new.as_path].append(new.prefix)
        for move, prefixes in alike.items():
            yield MovedExit(router, tuple(sorted(prefixes)), *move)
