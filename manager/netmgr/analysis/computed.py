"""The routes that a router should have, as arrays and as values."""

from collections.abc import Iterator
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netmgr.analysis.prefix_keys import Flags, Integers, covering, network_of

# Each element is a set of next hops, one bit for each.
HopSets = NDArray[Any]

ATTACHED = 1  # the bit for "on one of the router's own networks"
UNREACHABLE = 1 << 32

KINDS = ("intra-area", "inter-area", "external-1", "external-2", "rip", "")
INTRA_AREA, INTER_AREA, EXTERNAL_1, EXTERNAL_2, RIP, NO_ROUTE = range(len(KINDS))


def hop_set_type(hops: int) -> type:
    """Machine words while they suffice, and Python's unbounded integers beyond."""
    return np.int64 if hops < 62 else object


class Hop(NamedTuple):
    router: str | None  # None: not managed
    interface: str
    address: IPv4Address | None

    def __str__(self) -> str:
        where = " on ".join(filter(None, [str(self.address or ""), self.interface]))
        return f"{self.router} ({where})" if self.router and where else self.router or where


@dataclass(frozen=True, slots=True)
class ComputedRoute:
    prefix: IPv4Network
    protocol: str
    kind: str  # one of KINDS, "ebgp" or "ibgp"
    cost: int  # the protocol's metric; for BGP, the interior cost to the exit
    hops: tuple[Hop, ...]
    area: int | None = None
    exit: str | None = None  # the router at which BGP traffic leaves the system
    as_path: tuple[int, ...] = ()


@dataclass(frozen=True)
class ComputedTable:
    """One protocol's routes on one router. Every array runs parallel to `keys`."""

    protocol: str
    keys: Integers
    kinds: Integers
    costs: Integers  # to the destination; for type 2 externals, to where they leave OSPF
    metrics: Integers  # what the protocol compares, and a route table shows
    hop_sets: HopSets
    hops: tuple[Hop, ...]  # bit i + 1 stands for hops[i]
    areas: Integers  # -1 for none
    # Where the standard or a hidden setting leaves routers a choice:
    allowed_hop_sets: HopSets
    other_metrics: Integers
    doubtful: Flags
    caveat: str = ""

    @property
    def remote(self) -> Flags:
        """Routes that need a next hop."""
        found: Flags = (self.kinds != NO_ROUTE) & (self.hop_sets & ATTACHED == 0)
        return found

    def hops_at(self, place: int) -> tuple[Hop, ...]:
        members = int(self.hop_sets[place]) >> 1
        return tuple(hop for bit, hop in enumerate(self.hops) if members >> bit & 1)

    def route_at(self, place: int) -> ComputedRoute:
        area = int(self.areas[place])
        return ComputedRoute(
            network_of(int(self.keys[place])),
            self.protocol,
            KINDS[self.kinds[place]],
            int(self.metrics[place]),
            self.hops_at(place),
            None if area < 0 else area,
        )

    def routes(self) -> Iterator[ComputedRoute]:
        return map(self.route_at, np.flatnonzero(self.remote).tolist())

    def longest_match(self, address: int) -> int | None:
        return next((x for x in covering(self.keys, address) if self.kinds[x] != NO_ROUTE), None)
