"""What a border router would announce into each of its areas (RFC 2328 12.4.3).

Its ranges and filters are settings that we cannot read, so they are inferred from what it
announces now.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from netmgr.analysis.computed import INTER_AREA, INTRA_AREA
from netmgr.analysis.ospf.area import BOUNDARY, summary_destination
from netmgr.analysis.ospf.domain import Domain
from netmgr.analysis.ospf.internal import Internal
from netmgr.analysis.ospf.lsa import BACKBONE, SummaryLsa
from netmgr.analysis.prefix_keys import Integers, within


class _Candidates(NamedTuple):
    """The routes that could be announced into one area."""

    destinations: Integers
    costs: Integers
    inside: Integers  # the intra-area prefixes among them, which ranges gather

    def as_dict(self) -> dict[int, int]:
        return dict(zip(self.destinations.tolist(), self.costs.tolist(), strict=True))

    def parts_of(self, key: int) -> list[int]:
        return list(self.inside[within(self.inside, key)].tolist()) if 0 < key < BOUNDARY else []


class Summariser:
    def __init__(self, before: Domain, border: int) -> None:
        self._border = border
        internal = before.internal(border)
        self._polled = {
            area: {
                summary_destination(summary): summary.cost
                for summary in before.areas[area].summaries
                if summary.router == border
            }
            for area in before.areas_of(border)
        }
        self._before = {x: _candidates(before, internal, x) for x in self._polled if internal}

    def summaries(self, after: Domain) -> Iterator[tuple[int, SummaryLsa]]:
        if not (internal := after.internal(self._border)):
            return
        for area in after.areas_of(self._border):
            announced = self._announced(
                area, _candidates(after, internal, area), area in after.stubs
            )
            for destination, cost in announced:
                to_boundary = destination >= BOUNDARY
                yield area, SummaryLsa(self._border, destination % BOUNDARY, cost, to_boundary)

    def _announced(self, area: int, after: _Candidates, stub: bool) -> Iterator[tuple[int, int]]:
        polled, before = self._polled[area], self._before[area]
        old, new = before.as_dict(), after.as_dict()
        gathered: set[int] = set()
        for destination, cost in polled.items():
            parts = before.parts_of(destination)
            if any(part not in polled for part in parts):
                rule = _range_rule(cost, [old[part] for part in parts])
                gathered.update(remaining := after.parts_of(destination))
                if remaining:
                    yield destination, rule([new[part] for part in remaining])
                elif destination in new:  # now another border router's range
                    yield destination, new[destination]
            elif destination not in old or (stub and destination == 0):
                yield destination, cost  # a stub area's default, or from an area we do not see
            elif destination in new:
                yield destination, new[destination]
        if not stub or polled.keys() - {0}:  # else it announces a default route alone
            for destination in sorted(new.keys() - old.keys() - polled.keys() - gathered):
                yield destination, new[destination]


def _range_rule(cost: int, parts: list[int]) -> Callable[[list[int]], int]:
    """RFC 2328 takes the highest cost in a range, RFC 1583 the lowest; else it is set by hand."""
    return max if cost == max(parts) else min if cost == min(parts) else lambda _: cost


def _candidates(domain: Domain, internal: Internal, area: int) -> _Candidates:
    view = internal.view
    prefixes, boundaries = np.split(np.arange(len(view.destinations)), [len(view.prefixes)])
    parts = (
        internal.best.at(prefixes),
        internal.to_boundaries(boundaries, bool(domain.rfc1583(internal.root))),
    )
    kinds, costs, areas, hop_sets = (
        np.concatenate([getattr(part, column) for part in parts])
        for column in ("kinds", "costs", "areas", "hop_sets")
    )
    into_area = sum(2 << bit for bit, hop in enumerate(internal.trees.hops) if hop.area == area)
    wanted = (kinds == INTRA_AREA) | ((kinds == INTER_AREA) & (areas == BACKBONE))
    wanted &= (areas != area) & (hop_sets & into_area == 0)
    is_prefix = view.destinations < BOUNDARY
    if area in domain.stubs:
        wanted &= is_prefix
    inside = wanted & is_prefix & (kinds == INTRA_AREA)
    return _Candidates(view.destinations[wanted], costs[wanted], view.destinations[inside])
