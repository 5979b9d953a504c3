"""All that a router knows: its areas and the external routes, over one list of destinations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from netmgr.analysis.ospf.area import BOUNDARY, Area
from netmgr.analysis.ospf.lsa import LS_INFINITY, ExternalLsa
from netmgr.analysis.prefix_keys import Flags, Integers, covering, places_in


@dataclass(frozen=True)
class Externals:
    """External LSAs as columns: those of the whole system, or those of one NSSA."""

    nssa: int | None
    places: Integers
    routers: Integers
    boundaries: Integers  # the places of those routers
    costs: Integers
    type_2: Flags
    forwarding: Integers  # index into View.forwarding_addresses, or -1
    local_default: Flags  # a default route that is not to be propagated

    @classmethod
    def of(cls, view: "View", nssa: int | None, lsas: Sequence[ExternalLsa]) -> Self:
        rows = [
            (x.prefix, x.router, x.cost, x.type_2, x.forwarding_address, x.propagate)
            for x in lsas
            if x.cost < LS_INFINITY
        ]
        table = np.array(rows, dtype=np.int64).reshape(-1, 6).T.copy()
        prefixes, routers, costs, type_2, addresses, propagate = table
        return cls(
            nssa,
            places_in(view.destinations, prefixes),
            routers,
            places_in(view.destinations, routers + BOUNDARY),
            costs,
            type_2 != 0,
            places_in(view.forwarding_addresses, addresses),
            (prefixes == 0) & (propagate == 0),
        )


class View:
    """A destination's place is its position in `destinations`: prefixes, then boundary routers."""

    def __init__(
        self, areas: Iterable[Area], externals: Sequence[ExternalLsa], stubs: frozenset[int]
    ) -> None:
        self.areas = {area.id: area for area in sorted(areas, key=lambda area: area.id)}
        self.stubs = stubs  # areas that external LSAs do not enter, NSSAs among them
        groups: dict[int | None, Sequence[ExternalLsa]] = {None: externals}
        groups.update({area.id: area.externals for area in self.areas.values()})
        every = [lsa for group in groups.values() for lsa in group]

        parts = [np.array([(x.prefix, x.router + BOUNDARY) for x in every], np.int64).ravel()]
        for area in self.areas.values():
            parts += [area.inside.destinations, area.beyond.destinations]
        self.destinations: Integers = np.unique(np.concatenate(parts))
        self.prefixes = self.destinations[: np.searchsorted(self.destinations, BOUNDARY)]
        self.inside = {x.id: self._places(x.inside.destinations) for x in self.areas.values()}
        self.beyond = {x.id: self._places(x.beyond.destinations) for x in self.areas.values()}

        addresses = sorted({lsa.forwarding_address for lsa in every} - {0})
        self.forwarding_addresses: Integers = np.array(addresses, dtype=np.int64)
        self.forwarding_matches = _padded([covering(self.prefixes, each) for each in addresses])
        self.externals = [Externals.of(self, nssa, lsas) for nssa, lsas in groups.items() if lsas]
        # Some agents do not list external LSAs.
        self.may_hide_externals = not externals and len(self.destinations) > len(self.prefixes)

    def _places(self, destinations: Integers) -> Integers:
        return np.searchsorted(self.destinations, destinations)


def _padded(rows: list[list[int]]) -> Integers:
    width = max([1, *map(len, rows)])
    padded = [row + [-1] * (width - len(row)) for row in rows]
    return np.array(padded, dtype=np.int64).reshape(len(rows), width)
