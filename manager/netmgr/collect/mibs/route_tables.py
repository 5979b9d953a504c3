"""The four route tables that agents offer, each brought into one form, as the agent words it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from ipaddress import IPv6Address
from itertools import repeat
from typing import Self

import numpy as np

from netmgr.collect.mibs import route_indexes
from netmgr.collect.mibs.objects import MIB_2, MibTable, Table, as_number, as_quad
from netmgr.collect.mibs.route_indexes import Indexes, Mask, Numbers
from netmgr.collect.snmp.source import Column, Value
from netmgr.model.routes import ROW, Rows

# The first four columns of each: interface, type, protocol, metric.
INET_CIDR = MibTable(
    "inetCidrRouteTable",
    f"{MIB_2}.4.24.7.1",
    inetCidrRouteIfIndex=7,
    inetCidrRouteType=8,
    inetCidrRouteProto=9,
    inetCidrRouteMetric1=12,
)
IP_CIDR = MibTable(
    "ipCidrRouteTable",
    f"{MIB_2}.4.24.4.1",
    ipCidrRouteIfIndex=5,
    ipCidrRouteType=6,
    ipCidrRouteProto=7,
    ipCidrRouteMetric1=11,
)
IP_ROUTE = MibTable(
    "ipRouteTable",
    f"{MIB_2}.4.21.1",
    ipRouteIfIndex=2,
    ipRouteType=8,
    ipRouteProto=9,
    ipRouteMetric1=3,
    ipRouteNextHop=7,
    ipRouteMask=11,
    ipRouteDest=1,
)
IPV6_ROUTE = MibTable(
    "ipv6RouteTable",
    f"{MIB_2}.55.1.11.1",
    ipv6RouteIfIndex=4,
    ipv6RouteType=6,
    ipv6RouteProtocol=7,
    ipv6RouteMetric=11,
    ipv6RouteNextHop=5,
)

MISSING = -1
REJECT, LOCAL, REMOTE, BLACKHOLE = 2, 3, 4, 5  # inetCidrRouteType
_IPV6_PROTOCOLS = np.array([1, 1, 2, 3, 4, 8, 13, 14, 1, 11, 1])  # as IANAipRouteProtocol
_ROWS_AT_ONCE = 50_000
_LARGEST = (1 << 32) - 1


@dataclass(frozen=True, slots=True)
class Listing:
    """In `rows`, type, interface and protocol still hold the agent's numbers; 0 if it gave none."""

    table: str
    rows: Rows
    unreadable: int = 0
    invalid: int = 0  # rows that the agent itself marks as no longer in use

    def only(self, wanted: Mask) -> Self:
        return type(self)(self.table, self.rows[wanted], self.unreadable, self.invalid)

    @property
    def is_typed(self) -> bool:
        return bool(self.rows["type"].any())


def listing_of(table: Table) -> Listing:
    indexes = table.indexes()
    parts, unreadable, invalid = [np.zeros(0, dtype=ROW)], 0, 0
    for start in range(0, len(indexes), _ROWS_AT_ONCE):
        rows, valid = _read(table, indexes[start : start + _ROWS_AT_ONCE])
        unreadable += int((~valid).sum())
        if table.name == IP_ROUTE.name:
            # Type 2 is invalid(2) here, but some agents use it for a route that discards.
            unused = valid & (rows["type"] == REJECT) & (rows["via_low"] != 0)
            invalid, valid = invalid + int(unused.sum()), valid & ~unused
        parts.append(rows if valid.all() else rows[valid])
    return Listing(table.name, np.concatenate(parts, dtype=ROW), unreadable, invalid)


def _read(table: Table, indexes: list[bytes]) -> tuple[Rows, Mask]:
    interface, kind, protocol, metric, *more = table.columns.values()
    rows, valid = _INDEX_READERS[table.name](Indexes(indexes))
    rows["interface"] = _numbers(interface, indexes).clip(0)
    rows["type"] = _numbers(kind, indexes).clip(0, 255)
    rows["protocol"] = _numbers(protocol, indexes).clip(0, 255)
    rows["metric"] = _numbers(metric, indexes)
    if table.name == IP_ROUTE.name:
        valid = _add_old_columns(rows, valid, *(_numbers(c, indexes, as_quad) for c in more))
    elif table.name == IPV6_ROUTE.name:
        rows["protocol"] = _IPV6_PROTOCOLS.take(rows["protocol"], mode="clip")
        valid &= _add_ipv6_next_hop(rows, [more[0].get(index) for index in indexes])
    rows["via_family"][(rows["via_low"] == 0) & (rows["via_high"] == 0)] = 0
    # Taken at its word, such a row would be a default route.
    valid &= (rows["length"] > 0) | ((rows["low"] == 0) & (rows["high"] == 0))
    clear_host_bits(rows)
    return rows, valid


def _numbers(
    cells: Column, indexes: Sequence[bytes], read: Callable[[Value], int | None] = as_number
) -> Numbers:
    values = list(map(cells.get, indexes))
    meanings = {v: n for v in set(values) if (n := read(v)) is not None and 0 <= n <= _LARGEST}
    return np.fromiter(map(meanings.get, values, repeat(MISSING)), np.int64, len(values))


def _add_old_columns(
    rows: Rows, indexed: Mask, next_hops: Numbers, masks: Numbers, destinations: Numbers
) -> Mask:
    """`indexed`: the rows whose index gave their destination."""
    rows["low"][~indexed] = destinations[~indexed].clip(0)
    rows["via_family"], rows["via_low"] = 4, next_hops.clip(0)
    lengths, contiguous = route_indexes.mask_lengths(masks)
    # Destination 0.0.0.0 is the default route (RFC 1213), whatever mask some agents give it.
    onward = (rows["type"] == REMOTE) | (rows["type"] != LOCAL) & (next_hops > 0)
    default = (
        (rows["low"] == 0) & onward & (next_hops >> 24 != 127) & ((lengths == 32) | ~contiguous)
    )
    host = (rows["low"] != 0) & (lengths == 0)
    rows["length"] = np.select([default, host], [0, 32], lengths)
    known = (indexed | (destinations != MISSING)) & (contiguous | default)
    return np.asarray(known & ((next_hops != MISSING) | _needs_no_next_hop(rows)))


def _add_ipv6_next_hop(rows: Rows, values: list[Value]) -> Mask:
    octets = list(map(_ipv6_octets, values))
    halves = np.frombuffer(b"".join(o or bytes(16) for o in octets), dtype=">u8").reshape(-1, 2)
    rows["via_family"], rows["via_high"], rows["via_low"] = 6, halves[:, 0], halves[:, 1]
    return np.asarray(np.array(list(map(bool, octets))) | _needs_no_next_hop(rows))


def _ipv6_octets(value: Value) -> bytes:
    if not isinstance(value, bytes):
        return b""
    try:
        return IPv6Address(value.decode()).packed  # some agents write it out
    except ValueError:
        return value if len(value) == 16 else b""


def _needs_no_next_hop(rows: Rows) -> Mask:
    return np.isin(rows["type"], (REJECT, LOCAL))


def clear_host_bits(rows: Rows) -> None:
    host_bits = np.where(rows["family"] == 4, 32, 128) - rows["length"].astype(np.int64)
    for half, bits in (("low", host_bits), ("high", host_bits - 64)):
        shift = bits.clip(0, 64).astype(np.uint64)
        rows[half] = rows[half] >> shift << shift  # NumPy shifts by 64 to zero


_INDEX_READERS = {
    INET_CIDR.name: route_indexes.inet_cidr_rows,
    IP_CIDR.name: route_indexes.ip_cidr_rows,
    IP_ROUTE.name: route_indexes.destination_rows,
    IPV6_ROUTE.name: route_indexes.ipv6_rows,
}
