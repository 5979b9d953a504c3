"""What an agent's route rows mean. Vendors word the same route in many ways; this knows them."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from netmgr.collect.mibs import route_tables
from netmgr.collect.mibs.route_indexes import Mask
from netmgr.collect.mibs.visit import Visit
from netmgr.model.device import InterfaceAddress
from netmgr.model.routes import PREFIX_KEY_BYTES, ROW, RouteTable, RouteType, Rows

PROTOCOL_LOCAL = 2
_PROTOCOLS = {  # IANAipRouteProtocol
    PROTOCOL_LOCAL: "connected",
    3: "static",
    4: "icmp",
    5: "egp",
    8: "rip",
    9: "isis",
    10: "esis",
    11: "igrp",
    13: "ospf",
    14: "bgp",
    16: "eigrp",
    17: "dvmrp",
    18: "rpl",
    19: "dhcp",
}
_PROTOCOL_NAMES = [_PROTOCOLS.get(number, "") for number in range(max(_PROTOCOLS) + 2)]
_DISCARDING_INTERFACE = re.compile(r"(nu|null|blackhole|discard) ?\d*|dsc(\.\d+)?", re.IGNORECASE)
_LOW_BITS = (1 << 64) - 1


def interpret(rows: Rows, visit: Visit, kernel: bool) -> RouteTable:
    """`kernel`: the rows are a Unix kernel's, which knows neither protocols nor their metrics."""
    rows = rows[~_stays_on_link(rows)] if (rows["family"] == 6).any() else rows.copy()
    if kernel:
        rows = rows[_has_lowest_metric(rows)]
    indexes, places = np.unique(rows["interface"], return_inverse=True)
    names = [visit.interface_name(index) for index in indexes.tolist()]
    to_null = np.array([bool(_DISCARDING_INTERFACE.fullmatch(name)) for name in names], bool)
    kinds = _types(rows, visit, kernel, to_null[places])

    for column in ("via_family", "via_high", "via_low"):
        rows[column][kinds != RouteType.REMOTE] = 0
    protocols = rows["protocol"].clip(max=len(_PROTOCOL_NAMES) - 1)
    attached = (kinds == RouteType.CONNECTED) | (kinds == RouteType.LOCAL)
    # For any other route, local(2) says only that the agent does not know where it came from.
    unknown = (protocols == PROTOCOL_LOCAL) & ~attached
    if kernel:
        unknown |= (
            (protocols == PROTOCOL_LOCAL)
            & (kinds == RouteType.CONNECTED)
            & ~_holds_own(rows, visit, attached)
        )
        rows["metric"][protocols <= PROTOCOL_LOCAL] = -1
    rows["metric"][unknown] = -1
    rows["protocol"] = np.where(unknown, 0, protocols)
    rows["interface"] = np.where(kinds == RouteType.DISCARD, len(names), places)
    rows["type"] = kinds
    return RouteTable.from_rows(rows, [*names, ""], _PROTOCOL_NAMES)


def _types(rows: Rows, visit: Visit, kernel: bool, to_null: Mask) -> NDArray[np.int64]:
    said, own = rows["type"], _own_addresses(visit)
    host = rows["length"] == np.where(rows["family"] == 4, 32, 128)
    direct, no_next_hop = said == route_tables.LOCAL, rows["via_family"] == 0
    to_loopback, via_loopback = _is_loopback(rows, ""), _is_loopback(rows, "via_")

    # A connected route may name the router's own address, or the destination, as its next hop.
    within = _via_lies_within(rows) & (rows["length"] > 0)
    within &= host | (not own) | _is_own_subnet(rows, own, within)
    gateway = ~no_next_hop & ~via_loopback & ~within & ~_among(rows, "via_", own)

    local = host & ~gateway & (via_loopback | to_loopback | _among(rows, "", own))
    if not own and not kernel:  # host routes are then the only sign of the router's addresses
        local |= host & direct & no_next_hop & (rows["protocol"] == PROTOCOL_LOCAL)

    discard = np.isin(said, (route_tables.REJECT, route_tables.BLACKHOLE)) | to_null
    discard |= via_loopback & ~host & ~direct & ~to_loopback
    discard |= _leads_nowhere(rows, visit, kernel, direct & no_next_hop & ~local & ~to_loopback)

    # Without a next hop, "remote" is a route out of a point-to-point interface, or a subnet.
    onward = (said == route_tables.REMOTE) & no_next_hop & ~local
    remote = gateway | (onward & ~_is_own_subnet(rows, own, onward))
    choices = [RouteType.DISCARD, RouteType.REMOTE, RouteType.LOCAL]
    return np.select([discard, remote, local], choices, RouteType.CONNECTED)


def _leads_nowhere(rows: Rows, visit: Visit, kernel: bool, direct: Mask) -> Mask:
    """Linux, like some others, lists a blackhole as a direct route with no interface."""
    bare = direct & (rows["interface"] == 0)
    if kernel:
        loopbacks = [each.index for each in visit.interfaces.values() if each.loopback]
        looped = direct & np.isin(rows["interface"], loopbacks)
        return np.asarray(bare | (looped & ~_holds_own(rows, visit, looped)))
    if not _own_addresses(visit) or not rows["interface"].any():
        return np.zeros_like(direct)
    return np.asarray(bare & ~_holds_own(rows, visit, bare))


def _has_lowest_metric(rows: Rows) -> Mask:
    """A kernel lists its standby routes too, and only its metric tells them from those in use."""
    keys = rows.view(np.uint8).reshape(-1, ROW.itemsize)[:, :PREFIX_KEY_BYTES]
    prefixes, places = np.unique(
        keys.copy().view(f"S{PREFIX_KEY_BYTES}")[:, 0], return_inverse=True
    )
    metrics = rows["metric"].astype(np.int64)
    lowest = np.full(len(prefixes), metrics.max(initial=0))
    np.minimum.at(lowest, places[metrics >= 0], metrics[metrics >= 0])
    return np.asarray(metrics <= lowest[places])


def _own_addresses(visit: Visit) -> list[InterfaceAddress]:
    return [address for interface in visit.interfaces.values() for address in interface.addresses]


def _stays_on_link(rows: Rows) -> Mask:
    """IPv6 link-local and multicast routes: every interface has them, and none is forwarded by."""
    top = rows["high"] >> 54
    wide = rows["length"] < 8
    return np.asarray((rows["family"] == 6) & ~wide & ((top == 0x3FA) | (top >> 2 == 0xFF)))


def _is_loopback(rows: Rows, field: str) -> Mask:
    family, high, low = (rows[field + name] for name in ("family", "high", "low"))
    return np.asarray((family == 4) & (low >> 24 == 127) | (family == 6) & (high == 0) & (low == 1))


def _among(rows: Rows, field: str, addresses: Iterable[InterfaceAddress]) -> Mask:
    """A link-local address is no proof: the neighbour on another link may have the same."""
    wanted = {
        (a.version, int(a) >> 64, int(a) & _LOW_BITS)
        for a in addresses
        if a.version == 4 or not a.is_link_local
    }
    found = np.isin(rows[f"{field}low"], np.array([low for *_, low in wanted], dtype=np.uint64))
    columns = [field + name for name in ("family", "high", "low")]
    found[found] = [key in wanted for key in rows[columns][found].tolist()]
    return found


def _via_lies_within(rows: Rows) -> Mask:
    within = np.asarray(
        (rows["type"] == route_tables.LOCAL) & (rows["via_family"] == rows["family"])
    )
    if within.any():
        prefixes, vias = rows[within], rows[within]
        vias["high"], vias["low"] = vias["via_high"], vias["via_low"]
        route_tables.clear_host_bits(vias)
        within[within] = (vias["high"] == prefixes["high"]) & (vias["low"] == prefixes["low"])
    return within


def _prefixes(rows: Rows, wanted: Mask) -> list[tuple[int, int, int]]:
    """As family, the number of host bits, and the network without them."""
    return [
        (family, bits := (32 if family == 4 else 128) - length, (high << 64 | low) >> bits)
        for family, high, low, length in rows[["family", "high", "low", "length"]][wanted].tolist()
    ]


def _holds_own(rows: Rows, visit: Visit, wanted: Mask) -> Mask:
    """Which of the `wanted` rows hold one of the router's addresses."""
    prefixes, own = _prefixes(rows, wanted), _own_addresses(visit)
    sizes = {bits for _, bits, _ in prefixes}
    held = {(address.version, bits, int(address) >> bits) for address in own for bits in sizes}
    holds = wanted.copy()
    holds[wanted] = [prefix in held for prefix in prefixes]
    return holds


def _is_own_subnet(rows: Rows, own: list[InterfaceAddress], wanted: Mask) -> Mask:
    found = wanted.copy()
    if wanted.any():
        sizes = [address.max_prefixlen - address.network.prefixlen for address in own]
        subnets = {(a.version, bits, int(a) >> bits) for a, bits in zip(own, sizes, strict=True)}
        found[wanted] = [prefix in subnets for prefix in _prefixes(rows, wanted)]
    return found
