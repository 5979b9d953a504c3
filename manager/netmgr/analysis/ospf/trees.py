"""A router's shortest-path tree in each of its areas, with next hops (RFC 2328 16.1, 16.1.1).

A first hop leads to a vertex exactly when its cost plus the neighbour's distance equals the
router's own distance, so the distances of an area serve all of its routers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netmgr.analysis.computed import ATTACHED, UNREACHABLE, HopSets, hop_set_type
from netmgr.analysis.ospf.area import Area
from netmgr.analysis.ospf.lsa import BACKBONE, LinkType
from netmgr.analysis.ospf.own_links import LOWEST_ADDRESS
from netmgr.analysis.ospf.view import View
from netmgr.analysis.prefix_keys import Integers


class FirstHop(NamedTuple):
    neighbor: int | None  # None: a forwarding address on an attached network
    own_end: int  # the link's data: an address or an interface index; 0 if not known
    address: int  # the neighbour's; 0 on an unnumbered link
    cost: int
    area: int


class Tree(NamedTuple):
    distances: Integers
    hop_sets: HopSets


class Trees:
    """A path through a neighbour onto the router's own LAN may tie with the direct one.

    The standard keeps that detour, and FRR drops it. `like_frr` says which to do.
    """

    def __init__(self, view: View, root: int, like_frr: bool) -> None:
        self.root = root
        self._like_frr = like_frr
        self.has_detours = False
        self.areas = [area for area in view.areas.values() if root in area.routers]
        self.hops = [hop for area in self.areas for hop in _first_hops(area, root)]
        self._type = hop_set_type(len(self.hops))
        self.of: dict[int, Tree] = {}
        for area in reversed(self.areas):  # the backbone last: its virtual links need the others
            self.of[area.id] = self._grow(area)

    def across_transit_area(self, far_end: int) -> tuple[int, int]:
        """The cost and next hops of a virtual link (RFC 2328 15)."""
        options = [
            (int(tree.distances[vertex]), int(tree.hop_sets[vertex]))
            for area in self.areas
            if area.id != BACKBONE and area.routers[self.root].ends_virtual_link
            if (vertex := area.vertex.get(far_end)) is not None
            for tree in [self.of[area.id]]
        ]
        return min(options, default=(UNREACHABLE, 0))

    def _grow(self, area: Area) -> Tree:
        links = area.routers[self.root].links
        starts = [
            (area.vertex[hop.neighbor], hop.cost, 2 << bit)
            for bit, hop in enumerate(self.hops)
            if hop.area == area.id and hop.neighbor is not None
        ]
        for link in links if area.id == BACKBONE else ():
            if link.type == LinkType.VIRTUAL and area.links_back(self.root, link):
                starts.append(
                    (area.vertex[link.id], link.cost, self.across_transit_area(link.id)[1])
                )

        vertices = [start[0] for start in starts]
        rows = area.distances([area.vertex[self.root], *vertices])
        distances = rows[0]

        def hop_sets_by(onward_rows: Integers) -> HopSets:
            found: HopSets = np.zeros(area.size, dtype=self._type)
            for onward, (_, cost, members) in zip(onward_rows, starts, strict=True):
                found[onward + cost == distances] |= members
            return found

        hop_sets = hop_sets_by(rows[1:])
        own_lans = [
            vertex
            for link in links
            if link.type == LinkType.TRANSIT
            for vertex, _ in area.networks_at(self.root, link)
            if link.cost == distances[vertex]
        ]
        if any(hop_sets[vertex] for vertex in own_lans):
            self.has_detours = True
            if self._like_frr:
                hop_sets = hop_sets_by(area.distances_avoiding(vertices, own_lans))
        hop_sets[area.vertex[self.root]] = ATTACHED
        hop_sets[own_lans] |= ATTACHED
        return Tree(np.where(hop_sets == 0, UNREACHABLE, distances), hop_sets)


def _first_hops(area: Area, root: int) -> Iterator[FirstHop]:
    for link in area.routers[root].links:
        if link.type == LinkType.POINT_TO_POINT and (backs := area.links_back(root, link)):
            # Of parallel links, the one that faces this is the one whose address is most alike.
            address = min((back.data ^ link.data, back.data) for back in backs)[1]
            numbered = min(address, link.data) >= LOWEST_ADDRESS
            yield FirstHop(link.id, link.data, address * numbered, link.cost, area.id)
        elif link.type == LinkType.TRANSIT:
            for _, network in area.networks_at(root, link):
                for member, theirs in area.members(network):
                    if member != root:
                        yield FirstHop(member, link.data, theirs.data, link.cost, area.id)
