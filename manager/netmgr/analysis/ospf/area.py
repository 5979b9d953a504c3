"""One area's LSAs as a graph. Routers with equal databases share it, and so its distances."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from netmgr.analysis.computed import UNREACHABLE
from netmgr.analysis.ospf.lsa import (
    LS_INFINITY,
    Advertisement,
    ExternalLsa,
    LinkType,
    NetworkLsa,
    RouterLink,
    RouterLsa,
    SummaryLsa,
    stub_prefix,
)
from netmgr.analysis.prefix_keys import Integers

# A destination is a prefix key, or this plus the id of a boundary router.
BOUNDARY = 1 << 40
_TO_ROUTERS = (LinkType.POINT_TO_POINT, LinkType.VIRTUAL)


class Offers(NamedTuple):
    """Vertices that lead to destinations, each at a further cost."""

    destinations: Integers
    vertices: Integers
    costs: Integers


def summary_destination(summary: SummaryLsa) -> int:
    return summary.destination + BOUNDARY * summary.to_boundary


class Area:
    """Vertices are numbered: the routers first, then the transit networks."""

    def __init__(self, area_id: int, lsas: Iterable[Advertisement]) -> None:
        self.id = area_id
        self.lsas = tuple(lsas)
        self.routers = {lsa.router: lsa for lsa in self.lsas if isinstance(lsa, RouterLsa)}
        self.networks = [lsa for lsa in self.lsas if isinstance(lsa, NetworkLsa)]
        self.summaries = [lsa for lsa in self.lsas if isinstance(lsa, SummaryLsa)]
        self.externals = [lsa for lsa in self.lsas if isinstance(lsa, ExternalLsa)]
        self.vertex = {router: number for number, router in enumerate(self.routers)}
        self.size = len(self.routers) + len(self.networks)
        self._distances: dict[int, Integers] = {}

    def links_back(self, router: int, link: RouterLink) -> list[RouterLink]:
        """A link counts only if its far end lists it too (RFC 2328 16.1 step 2b)."""
        far = self.routers[link.id].links if link.id in self.routers else ()
        return [back for back in far if back.id == router and back.type == link.type]

    def networks_at(self, router: int, link: RouterLink) -> list[tuple[int, NetworkLsa]]:
        """The vertex and LSA of the network that a transit link leads to, if it links back."""
        return [each for each in self._networks.get(link.id, ()) if router in each[1].routers]

    def members(self, network: NetworkLsa) -> Iterator[tuple[int, RouterLink]]:
        for router in network.routers:
            for link in self.routers[router].links if router in self.routers else ():
                if link.type == LinkType.TRANSIT and link.id == network.id:
                    yield router, link

    def distances(self, vertices: Sequence[int]) -> Integers:
        """From each of `vertices` to every vertex."""
        missing = sorted(set(vertices).difference(self._distances))
        if missing and len(self._distances) > 64:  # then all are wanted, and one call is faster
            missing = sorted(set(self.vertex.values()).difference(self._distances))
        if missing:
            found = np.minimum(dijkstra(self._matrix, indices=missing), UNREACHABLE)
            self._distances.update(zip(missing, found.astype(np.int64), strict=True))
        rows = [self._distances[vertex] for vertex in vertices]
        return np.array(rows, dtype=np.int64).reshape(len(rows), self.size)

    def distances_avoiding(self, vertices: Sequence[int], networks: Sequence[int]) -> Integers:
        """As `distances`, by paths that do not cross those transit networks."""
        matrix = self._matrix.copy()
        for network in networks:
            matrix.data[matrix.indptr[network] : matrix.indptr[network + 1]] = UNREACHABLE
        found: Integers = np.minimum(dijkstra(matrix, indices=vertices), UNREACHABLE).astype(
            np.int64
        )
        return found

    def reachable_from(self, router: int) -> set[int]:
        if router not in self.vertex:
            return set()
        part = self._parts[self.vertex[router]]
        return {other for other, own in zip(self.routers, self._parts, strict=False) if own == part}

    @cached_property
    def carries_transit(self) -> bool:
        return any(router.ends_virtual_link for router in self.routers.values())

    @cached_property
    def inside(self) -> Offers:
        """Stub networks, transit networks and boundary routers (RFC 2328 16.1)."""
        first = len(self.routers)
        rows = [(each.prefix, vertex, 0) for vertex, each in enumerate(self.networks, first)]
        for vertex, router in enumerate(self.routers.values()):
            stubs = (link for link in router.links if link.type == LinkType.STUB)
            rows += [(stub_prefix(link), vertex, link.cost) for link in stubs]
            if router.boundary:
                rows.append((BOUNDARY + router.router, vertex, 0))
        return _offers(rows)

    @cached_property
    def beyond(self) -> Offers:
        """What border routers offer of other areas (RFC 2328 16.2)."""
        borders = {router.router for router in self.routers.values() if router.border}
        return _offers(
            (summary_destination(summary), self.vertex[summary.router], summary.cost)
            for summary in self.summaries
            if summary.router in borders and summary.cost < LS_INFINITY
        )

    @cached_property
    def _networks(self) -> dict[int, list[tuple[int, NetworkLsa]]]:
        """Two LSAs can share an id after a designated router has changed its router id."""
        found: dict[int, list[tuple[int, NetworkLsa]]] = {}
        for vertex, network in enumerate(self.networks, len(self.routers)):
            found.setdefault(network.id, []).append((vertex, network))
        return found

    @cached_property
    def _parts(self) -> list[int]:
        return list(connected_components(self._matrix, directed=False)[1].tolist())

    @cached_property
    def _matrix(self) -> "csr_array[np.float64]":
        costs: dict[tuple[int, int], int] = {}
        for tail, head, cost in self._edges():
            costs[tail, head] = min(cost, costs.get((tail, head), cost))
        tails, heads = np.array(list(costs), dtype=np.int32).reshape(-1, 2).T
        weights = np.array(list(costs.values()), dtype=np.float64)
        return csr_array((weights, (tails, heads)), shape=(self.size, self.size))

    def _edges(self) -> Iterator[tuple[int, int, int]]:
        for vertex, router in enumerate(self.routers.values()):
            for link in router.links:
                if link.type in _TO_ROUTERS and self.links_back(router.router, link):
                    yield vertex, self.vertex[link.id], link.cost
                elif link.type == LinkType.TRANSIT:
                    for network, _ in self.networks_at(router.router, link):
                        yield vertex, network, link.cost
                        yield network, vertex, 0


def _offers(rows: Iterable[tuple[int, int, int]]) -> Offers:
    return Offers(*np.array(sorted(rows), dtype=np.int64).reshape(-1, 3).T.copy())
