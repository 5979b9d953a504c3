"""Routes from external LSAs (RFC 2328 16.4, RFC 3101 2.5)."""

from dataclasses import replace
from functools import reduce

import numpy as np

from netmgr.analysis.computed import (
    ATTACHED,
    EXTERNAL_1,
    EXTERNAL_2,
    INTRA_AREA,
    HopSets,
    hop_set_type,
)
from netmgr.analysis.ospf.choice import NO_RANK, SECOND_CHOICE, TYPE_2_SHIFT, Choice, ranked
from netmgr.analysis.ospf.internal import Internal, preference
from netmgr.analysis.ospf.lsa import LinkType
from netmgr.analysis.ospf.trees import FirstHop
from netmgr.analysis.ospf.view import Externals
from netmgr.analysis.prefix_keys import Flags, Integers, holds, key_of


class External:
    def __init__(self, internal: Internal) -> None:
        self._internal = internal
        self._view = view = internal.view
        self.hops = list(internal.trees.hops)
        self._groups = [
            group
            for group in view.externals
            if group.nssa in internal.by_area
            or (group.nssa is None and not view.stubs.issuperset(internal.by_area))
        ]
        self._own_addresses = [
            link.data
            for area in internal.trees.areas
            for link in area.routers[internal.root].links
            if link.type != LinkType.STUB
        ]
        self._forwarding = self._to_forwarding_addresses() if self._groups else internal.best

    def __bool__(self) -> bool:
        return bool(self._groups)

    def routes(self, rfc1583: bool, pool_areas: bool = False) -> Choice:
        """`pool_areas` keeps equal paths to a boundary router through different areas."""
        choices = (self._routes_of(group, rfc1583, pool_areas) for group in self._groups)
        return reduce(Choice.merged, choices)

    def own(self) -> Flags:
        """Destinations that the router brings in itself, from a source that OSPF does not show."""
        found = np.zeros(len(self._view.destinations), dtype=bool)
        local = np.flatnonzero(np.isin(self._view.forwarding_addresses, self._own_addresses))
        for group in self._groups:
            originated = group.routers == self._internal.root
            found[group.places[originated | np.isin(group.forwarding, local)]] = True
        return found

    def forwarded_out_of_nssa(self) -> Flags:
        """RFC 3101 wants a forwarding address reached within the NSSA. FRR takes any path."""
        found = np.zeros(len(self._view.destinations), dtype=bool)
        for group in self._groups:
            if group.nssa is not None and (group.forwarding >= 0).any():
                via = self._forwarding.at(group.forwarding)
                inside = (via.kinds == INTRA_AREA) & (via.areas == group.nssa)
                found[group.places[(via.ranks < NO_RANK) & ~inside]] = True
        return found

    def open_to_order(self) -> Flags:
        """Where FRR 8's choice depends on the order in which it meets the LSAs.

        A route that wins there takes on the loser's preference (16.4.1), and meets the third so.
        """
        size = len(self._view.destinations)
        offers, second = np.zeros(size, dtype=np.int64), np.zeros(size, dtype=np.int64)
        for group in self._groups:
            ranks, _ = self._candidates(group, False, False)
            usable = ranks < NO_RANK
            np.add.at(offers, group.places[usable], 1)
            np.add.at(second, group.places[usable & (ranks & SECOND_CHOICE != 0)], 1)
        return (offers > 2) & (second > 0) & (second < offers)

    def _routes_of(self, group: Externals, rfc1583: bool, pool_areas: bool) -> Choice:
        candidates = self._candidates(group, rfc1583, pool_areas)
        return Choice.among(len(self._view.destinations), group.places, *candidates)

    def _candidates(
        self, group: Externals, rfc1583: bool, pool_areas: bool
    ) -> tuple[Integers, HopSets]:
        via = self._to_boundaries(group, rfc1583, pool_areas)
        usable = (via.ranks < NO_RANK) & (group.routers != self._internal.root)
        if group.nssa is not None and self._internal.border:
            usable &= ~group.local_default
        indirect = group.forwarding >= 0
        if indirect.any():
            via = via.only(~indirect).merged(self._forwarding.at(group.forwarding))

        ranks = np.where(
            group.type_2,
            ranked(EXTERNAL_2, via.costs) | group.costs << TYPE_2_SHIFT,
            ranked(EXTERNAL_1, via.costs + group.costs),
        )
        return np.where(usable, ranks | preference(via, rfc1583), NO_RANK), via.hop_sets

    def _to_boundaries(self, group: Externals, rfc1583: bool, pool_areas: bool) -> Choice:
        if group.nssa is not None:
            via = self._internal.by_area[group.nssa].at(group.boundaries)
            return via.only(via.kinds == INTRA_AREA)
        return self._internal.to_boundaries(group.boundaries, rfc1583, pool_areas)

    def _to_forwarding_addresses(self) -> Choice:
        """The longest match of each. One on an attached network is itself the next hop."""
        best, matches = self._internal.best, self._view.forwarding_matches
        routed = (matches >= 0) & (best.ranks[matches] < NO_RANK)
        longest = matches[np.arange(len(matches)), routed.argmax(axis=1)]
        places = np.where(routed.any(axis=1), longest, -1)
        routes = best.at(places)
        attached = np.flatnonzero(routes.hop_sets & ATTACHED).tolist()
        hop_sets: HopSets = routes.hop_sets.astype(hop_set_type(len(self.hops) + len(attached)))
        for row in attached:
            address, area = int(self._view.forwarding_addresses[row]), int(routes.areas[row])
            network = int(self._view.prefixes[places[row]])
            own_end = next((own for own in self._own_addresses if holds(network, own)), 0)
            if address not in self._own_addresses and network != key_of(address, 32):
                hop_sets[row] ^= ATTACHED | 2 << len(self.hops)
                self.hops.append(FirstHop(None, own_end, address, 0, area))
        return replace(routes, hop_sets=hop_sets).only(hop_sets & ATTACHED == 0)
