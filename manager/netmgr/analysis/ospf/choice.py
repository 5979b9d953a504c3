"""The best route to every destination, with OSPF's order of preference packed into one number."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from netmgr.analysis.computed import NO_ROUTE, UNREACHABLE, HopSets
from netmgr.analysis.prefix_keys import Flags, Integers

# From the most significant: kind of route, type 2 metric, preference of RFC 2328 16.4.1, cost.
KIND_SHIFT = 60
TYPE_2_SHIFT = 35
SECOND_CHOICE = 1 << 34
COST_BITS = SECOND_CHOICE - 1
NO_RANK = NO_ROUTE << KIND_SHIFT


def ranked(kind: int | Integers, costs: Integers) -> Integers:
    return np.where(costs < UNREACHABLE, costs | kind << KIND_SHIFT, NO_RANK)


@dataclass(frozen=True)
class Choice:
    ranks: Integers
    hop_sets: HopSets
    areas: Integers

    @classmethod
    def among(
        cls, size: int, places: Integers, ranks: Integers, hop_sets: HopSets, area: int = -1
    ) -> Self:
        """Candidates that tie for a place pool their next hops."""
        best = np.full(size, NO_RANK)
        np.minimum.at(best, places, ranks)
        winners = np.flatnonzero((ranks == best[places]) & (ranks < NO_RANK))
        places, hop_sets = places[winners], hop_sets[winners]
        pooled = np.zeros(size, dtype=hop_sets.dtype)
        pooled[places] = hop_sets
        overwritten = np.flatnonzero(pooled[places] != hop_sets)
        np.bitwise_or.at(pooled, places[overwritten], hop_sets[overwritten])
        return cls(best, pooled, np.full(size, area))

    @property
    def kinds(self) -> Integers:
        return self.ranks >> KIND_SHIFT

    @property
    def costs(self) -> Integers:
        return np.where(self.ranks < NO_RANK, self.ranks & COST_BITS, UNREACHABLE)

    def merged(self, other: "Choice", pool_ties: bool = True) -> "Choice":
        """The better of the two at each place. Without pooling, `other` takes ties."""
        theirs = other.ranks <= self.ranks
        ours = self.ranks <= other.ranks if pool_ties else ~theirs
        return Choice(
            np.minimum(self.ranks, other.ranks),
            np.where(ours, self.hop_sets, 0) | np.where(theirs, other.hop_sets, 0),
            np.where(ours, self.areas, other.areas),
        )

    def only(self, kept: Flags) -> "Choice":
        return Choice(
            np.where(kept, self.ranks, NO_RANK), np.where(kept, self.hop_sets, 0), self.areas
        )

    def at(self, places: Integers) -> "Choice":
        """The place -1 has no route."""
        return Choice(self.ranks[places], self.hop_sets[places], self.areas[places]).only(
            places >= 0
        )
