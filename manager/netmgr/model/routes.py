"""Routes, and a router's whole table as one sorted array."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_network
from typing import Self

import numpy as np
from numpy.typing import NDArray

Address = IPv4Address | IPv6Address
Prefix = IPv4Network | IPv6Network


class RouteType(IntEnum):
    REMOTE = 1
    CONNECTED = 2
    LOCAL = 3  # the router's own address
    DISCARD = 4

    @property
    def label(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, slots=True)
class Route:
    """One next hop of one prefix. Equal-cost next hops are one Route each."""

    prefix: Prefix
    type: RouteType = RouteType.REMOTE
    next_hop: Address | None = None
    interface: str = ""
    protocol: str = ""  # "ospf", "rip", "bgp", "static", "connected", ...; "" if not known
    metric: int | None = None

    def __str__(self) -> str:
        words = [str(self.prefix), f"via {self.next_hop}" if self.next_hop else self.type.label]
        if self.interface:
            words.append(f"on {self.interface}")
        origin = [self.protocol] if self.protocol not in ("", self.type.label) else []
        if self.metric is not None and self.type is RouteType.REMOTE:
            origin.append(f"metric {self.metric}")
        return " ".join(words) + (f" ({', '.join(origin)})" if origin else "")


# Big-endian, so that rows sort as their bytes do. The store keeps these bytes: never change them.
ROW = np.dtype(
    [
        ("family", "u1"),  # 4 or 6
        ("high", ">u8"),  # an IPv4 address is wholly in `low`
        ("low", ">u8"),
        ("length", "u1"),
        ("type", "u1"),
        ("via_family", "u1"),  # 0: no next hop
        ("via_high", ">u8"),
        ("via_low", ">u8"),
        ("interface", ">u4"),  # index into RouteTable.interfaces
        ("protocol", ">u4"),  # index into RouteTable.protocols
        ("metric", ">i8"),  # -1: not known
    ]
)
PREFIX_KEY_BYTES = 18
Rows = NDArray[np.void]
_WHOLE_ROW = np.dtype(f"S{ROW.itemsize}")
_LOW_BITS = (1 << 64) - 1


def covers(outer: Prefix, inner: Prefix) -> bool:
    return outer.prefixlen <= inner.prefixlen and inner.network_address in outer


def prefix_key(prefix: Prefix) -> bytes:
    """The first columns of a row: prefixes sort as these bytes do."""
    network = int(prefix.network_address).to_bytes(16)
    return bytes([prefix.version]) + network + bytes([prefix.prefixlen])


def prefix_from_key(key: bytes) -> Prefix:
    kind = IPv4Network if key[0] == 4 else IPv6Network
    return kind((int.from_bytes(key[1:17]), key[17]))


def prefix_from_columns(family: int, high: int, low: int, length: int) -> Prefix:
    return IPv4Network((low, length)) if family == 4 else IPv6Network((high << 64 | low, length))


def address_from_columns(family: int, high: int, low: int) -> Address | None:
    if not family:
        return None
    return IPv4Address(low) if family == 4 else IPv6Address(high << 64 | low)


class RouteTable:
    """Distinct rows in prefix order. Equal tables hold equal bytes."""

    def __init__(self, rows: Rows, interfaces: Sequence[str], protocols: Sequence[str]) -> None:
        """Wrap rows that are in canonical form already; `from_rows` makes them so."""
        self.rows = rows
        self.rows.flags.writeable = False
        self.interfaces = tuple(interfaces)
        self.protocols = tuple(protocols)

    @classmethod
    def from_rows(cls, rows: Rows, interfaces: Sequence[str], protocols: Sequence[str]) -> Self:
        """Rows in any order, with repeats. Their host bits must be zero."""
        rows = rows.astype(ROW)
        kept = []
        for column, names in (("interface", interfaces), ("protocol", protocols)):
            used = np.bincount(rows[column], minlength=len(names)).tolist()
            kept.append(sorted({name for name, count in zip(names, used, strict=True) if count}))
            _renumber(rows, column, names, kept[-1])
        keys = rows.view(_WHOLE_ROW)
        keys.sort(kind="stable")  # routers list their rows nearly in order, which this exploits
        distinct = np.ones(len(keys), dtype=bool)
        distinct[1:] = keys[1:] != keys[:-1]
        return cls(rows if distinct.all() else rows[distinct], *kept)

    @classmethod
    def from_routes(cls, routes: Iterable[Route] = ()) -> Self:
        interfaces: dict[str, int] = {}
        protocols: dict[str, int] = {}

        def row(route: Route) -> tuple[int, ...]:
            network, via = int(route.prefix.network_address), int(route.next_hop or 0)
            return (
                *(route.prefix.version, network >> 64, network & _LOW_BITS),
                *(route.prefix.prefixlen, route.type),
                *(route.next_hop.version if route.next_hop else 0, via >> 64, via & _LOW_BITS),
                interfaces.setdefault(route.interface, len(interfaces)),
                protocols.setdefault(route.protocol, len(protocols)),
                -1 if route.metric is None else route.metric,
            )

        rows = np.fromiter(map(row, routes), dtype=ROW)
        return cls.from_rows(rows, list(interfaces), list(protocols))

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Route]:
        for start in range(0, len(self), 4096):
            yield from self.between(start, start + 4096)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, RouteTable)
            and (self.interfaces, self.protocols) == (other.interfaces, other.protocols)
            and np.array_equal(self.rows.view(np.uint8), other.rows.view(np.uint8))
        )

    def __hash__(self) -> int:
        return hash((len(self), self.interfaces))

    def __repr__(self) -> str:
        return f"<RouteTable of {len(self)} rows>"

    def between(self, start: int, stop: int) -> tuple[Route, ...]:
        """Rows `start` up to `stop`."""
        return tuple(
            Route(
                prefix_from_columns(family, high, low, length),
                RouteType(kind),
                address_from_columns(*via),
                self.interfaces[interface],
                self.protocols[protocol],
                None if metric < 0 else metric,
            )
            for family, high, low, length, kind, *via, interface, protocol, metric in self.rows[
                start:stop
            ].tolist()
        )

    @cached_property
    def prefix_starts(self) -> NDArray[np.intp]:
        """The first row of each distinct prefix."""
        first = np.zeros(len(self), dtype=bool)
        first[:1] = True
        for column in ("family", "high", "low", "length"):
            first[1:] |= self.rows[column][1:] != self.rows[column][:-1]
        return np.flatnonzero(first)

    @property
    def prefix_count(self) -> int:
        return len(self.prefix_starts)

    def exactly(self, prefix: Prefix) -> tuple[Route, ...]:
        key, positions = prefix_key(prefix), range(len(self))
        start = bisect_left(positions, key, key=self._key_at)
        if start == len(self) or self._key_at(start) != key:
            return ()
        return self.between(start, bisect_right(positions, key, start, key=self._key_at))

    def longest_match(self, address: Address) -> tuple[Route, ...]:
        """Every row of the longest prefix that holds `address`."""
        for length in self._lengths:
            if length <= address.max_prefixlen and (
                routes := self.exactly(ip_network((address, length), strict=False))
            ):
                return routes
        return ()

    def without(self, other: "RouteTable") -> "RouteTable":
        """The rows that `other` lacks."""
        if not len(self) or not len(other):
            return self
        interfaces, protocols, (ours, theirs) = _with_shared_names(self, other)
        wanted, present = ours.view(_WHOLE_ROW), theirs.view(_WHOLE_ROW)
        places = np.searchsorted(present, wanted).clip(max=len(present) - 1)
        return RouteTable.from_rows(ours[present[places] != wanted], interfaces, protocols)

    def joined(self, *others: "RouteTable") -> "RouteTable":
        interfaces, protocols, parts = _with_shared_names(self, *others)
        return RouteTable.from_rows(np.concatenate(parts, dtype=ROW), interfaces, protocols)

    @cached_property
    def _lengths(self) -> list[int]:
        return np.flatnonzero(np.bincount(self.rows["length"])).tolist()[::-1]

    def _key_at(self, position: int) -> bytes:
        return self.rows[position : position + 1].tobytes()[:PREFIX_KEY_BYTES]


def _renumber(rows: Rows, column: str, old: Sequence[str], new: Sequence[str]) -> None:
    places = {name: place for place, name in enumerate(new)}
    rows[column] = np.array([places.get(name, 0) for name in old], dtype=np.uint32)[rows[column]]


def _with_shared_names(*tables: RouteTable) -> tuple[list[str], list[str], list[Rows]]:
    """Names are numbered in sorted order, so renumbering leaves each table's rows sorted."""
    interfaces = sorted({name for table in tables for name in table.interfaces})
    protocols = sorted({name for table in tables for name in table.protocols})
    parts = [table.rows.copy() for table in tables]
    for rows, table in zip(parts, tables, strict=True):
        _renumber(rows, "interface", table.interfaces, interfaces)
        _renumber(rows, "protocol", table.protocols, protocols)
    return interfaces, protocols, parts


NO_ROUTES = RouteTable.from_routes()
