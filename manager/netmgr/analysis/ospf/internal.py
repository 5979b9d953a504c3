"""Routes within areas and between them (RFC 2328 16.1 to 16.3)."""

from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from netmgr.analysis.computed import INTER_AREA, INTRA_AREA, NO_ROUTE, UNREACHABLE
from netmgr.analysis.ospf.area import BOUNDARY, Area
from netmgr.analysis.ospf.choice import NO_RANK, SECOND_CHOICE, Choice, ranked
from netmgr.analysis.ospf.lsa import BACKBONE
from netmgr.analysis.ospf.trees import Trees
from netmgr.analysis.ospf.view import View
from netmgr.analysis.prefix_keys import Flags, Integers, places_in, within


class Internal:
    """`by_area` keeps what each area alone gives, as boundary routers have an entry in each."""

    def __init__(self, view: View, root: int, like_frr: bool) -> None:
        self.view = view
        self.root = root
        self.like_frr = like_frr
        self.trees = Trees(view, root, like_frr)
        self.doubtful: Flags = np.zeros(len(view.destinations), dtype=bool)
        areas = self.trees.areas
        self.border = len(areas) > 1
        self.on_backbone = BACKBONE in self.trees.of and (
            np.count_nonzero(self.trees.of[BACKBONE].distances < UNREACHABLE) > 1
        )

        self.by_area = {area.id: self._inside(area) for area in areas}
        usable = self._outside_own_ranges()
        for area in areas:
            # Cut off from the backbone, most border routers use every area (RFC 3509 2.2).
            if area.summaries and (area.id == BACKBONE or not self.on_backbone):
                summaries = self._beyond(area).only(usable)
                self.by_area[area.id] = self.by_area[area.id].merged(summaries)
        self.best = reduce(Choice.merged, self.by_area.values())

        for area in areas if self.on_backbone else ():
            if area.id != BACKBONE and area.carries_transit:
                shortcuts = self._beyond(area)
                self.best = _shortened(self.best, shortcuts)
                self.by_area[BACKBONE] = _shortened(self.by_area[BACKBONE], shortcuts)

    @property
    def maker_matters(self) -> bool:
        """Whether FRR may depart from the standard here."""
        return self.trees.has_detours or bool(self._decoys)

    def to_boundaries(self, places: Integers, rfc1583: bool, pool_areas: bool = False) -> Choice:
        """16.4 step 3: the preferred path, then the cheapest, then that of the highest area."""
        entries = [
            routes.at(places)
            for area, routes in self.by_area.items()
            if area not in self.view.stubs
        ]
        decoys = [x.at(places) for x in self._decoys] if self.like_frr else []
        entries += decoys
        if not entries:
            return self.best.at(np.full(len(places), -1))
        orders = np.array(
            [
                np.where(x.ranks < NO_RANK, x.costs | preference(x, rfc1583), NO_RANK)
                for x in entries
            ]
        )
        best = orders == orders.min(axis=0)
        chosen = np.where(best, [x.areas for x in entries], -1).argmax(axis=0)
        via = reduce(Choice.merged, (x.only(chosen == row) for row, x in enumerate(entries)))
        via = via.only(chosen < len(entries) - len(decoys))
        if not pool_areas:
            return via
        pooled = np.bitwise_or.reduce(np.where(best, [x.hop_sets for x in entries], 0))
        return replace(via, hop_sets=pooled)

    @cached_property
    def _decoys(self) -> list[Choice]:
        """Paths through a stub area to a boundary router that also borders it.

        No external traffic may take them. FRR 8 lets one win, and then has no path at all.
        """
        found = []
        for area in self.trees.areas if self.border else ():
            plain = [x.router for x in area.routers.values() if x.border and not x.boundary]
            plain = [router for router in plain if router != self.root]
            places = places_in(self.view.destinations, [BOUNDARY + router for router in plain])
            if area.id in self.view.stubs and (places >= 0).any():
                tree = self.trees.of[area.id]
                vertices = np.array([area.vertex[router] for router in plain])[places >= 0]
                ranks, size = ranked(INTRA_AREA, tree.distances[vertices]), len(self.doubtful)
                found.append(
                    Choice.among(size, places[places >= 0], ranks, tree.hop_sets[vertices], area.id)
                )
        return found

    def _inside(self, area: Area) -> Choice:
        tree, offers = self.trees.of[area.id], area.inside
        ranks = ranked(INTRA_AREA, tree.distances[offers.vertices] + offers.costs)
        size, places = len(self.view.destinations), self.view.inside[area.id]
        return Choice.among(size, places, ranks, tree.hop_sets[offers.vertices], area.id)

    def _beyond(self, area: Area) -> Choice:
        tree, offers = self.trees.of[area.id], area.beyond
        ranks = ranked(INTER_AREA, tree.distances[offers.vertices] + offers.costs)
        ranks[offers.vertices == area.vertex[self.root]] = NO_RANK
        size, places = len(self.view.destinations), self.view.beyond[area.id]
        return Choice.among(size, places, ranks, tree.hop_sets[offers.vertices], area.id)

    def _outside_own_ranges(self) -> Flags:
        """A border router ignores summaries of its own ranges (RFC 2328 16.2 step 3).

        It announces only intra-area routes to the backbone, so any other prefix there is a range.
        """
        usable = np.ones(len(self.view.destinations), dtype=bool)
        if self.border and BACKBONE in self.by_area:
            backbone = self.view.areas[BACKBONE]
            own = self.view.beyond[BACKBONE][backbone.beyond.vertices == backbone.vertex[self.root]]
            own = own[own < len(self.view.prefixes)]
            exact = np.any([x.kinds[own] != NO_ROUTE for x in self.by_area.values()], axis=0)
            inside = np.any([x.kinds != NO_ROUTE for x in self.by_area.values()], axis=0)
            for place in own[~exact].tolist():
                usable[place] = False
                # FRR ignores the summaries inside the range as well.
                span = within(self.view.prefixes, int(self.view.prefixes[place]))
                self.doubtful[span] |= ~inside[span]
        return usable


def preference(via: Choice, rfc1583: bool) -> Integers:
    """Paths inside an area other than the backbone come first (RFC 2328 16.4.1)."""
    first = (via.kinds == INTRA_AREA) & (via.areas != BACKBONE)
    return np.where(first | rfc1583, 0, SECOND_CHOICE)


def _shortened(routes: Choice, shortcuts: Choice) -> Choice:
    """A transit area may better a backbone route, which keeps its kind and area (16.3)."""
    eligible = (routes.areas == BACKBONE) & (routes.ranks < NO_RANK)
    offered = Choice(ranked(routes.kinds, shortcuts.costs), shortcuts.hop_sets, routes.areas)
    return routes.merged(offered.only(eligible))
