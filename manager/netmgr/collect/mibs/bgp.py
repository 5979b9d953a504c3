"""Peers and paths: BGP4-MIB (RFC 4273)."""

import struct
from ipaddress import IPv4Address, IPv4Network

from netmgr.collect.mibs.objects import MIB_2, MibTable, Row, quad_of, scalars
from netmgr.collect.mibs.visit import Visit
from netmgr.model.bgp import Bgp, BgpPath, BgpPeer

GENERAL = scalars(f"{MIB_2}.15", bgpLocalAs=2, bgpIdentifier=4)
PEERS = MibTable(
    "bgpPeerTable",
    f"{MIB_2}.15.3.1",
    bgpPeerIdentifier=1,
    bgpPeerState=2,
    bgpPeerAdminStatus=3,
    bgpPeerLocalAddr=5,
    bgpPeerRemoteAs=9,
    bgpPeerLastError=14,
)
PATHS = MibTable(
    "bgp4PathAttrTable",
    f"{MIB_2}.15.6.1",
    bgp4PathAttrOrigin=4,
    bgp4PathAttrASPathSegment=5,
    bgp4PathAttrNextHop=6,
    bgp4PathAttrMultiExitDisc=7,
    bgp4PathAttrLocalPref=8,
    bgp4PathAttrCalcLocalPref=12,
    bgp4PathAttrBest=13,
)

_STATES = {1: "idle", 2: "connect", 3: "active", 4: "opensent", 5: "openconfirm", 6: "established"}
_ORIGINS = {1: "igp", 2: "egp", 3: "incomplete"}
_AS_TRANS = 23456  # stands in for a number that needs four bytes (RFC 6793 section 9)
_AS_SET, _AS_SEQUENCE = 1, 2
_STOPPED, _BEST = 1, 2
_AsPath = tuple[int | tuple[int, ...], ...]


async def read_bgp(visit: Visit, with_paths: bool) -> Bgp | None:
    general = await visit.get(GENERAL)
    if not general.number("bgpLocalAs"):
        return None
    rows = sorted(await visit.table(PEERS), key=lambda row: row.index)
    peers = tuple(_peer(row) for row in rows if quad_of(row.index) is not None)
    visit.unreadable(PEERS.name, len(rows) - len(peers))
    paths: tuple[BgpPath, ...] = ()
    if with_paths:
        rows = sorted(await visit.table(PATHS), key=lambda row: row.index)
        paths = tuple(filter(None, map(_path, rows)))
        visit.unreadable(PATHS.name, len(rows) - len(paths))
    local_as = _as_number(general.number("bgpLocalAs"))
    return Bgp(local_as, general.quad("bgpIdentifier") or 0, peers, paths)


def _as_number(number: int | None) -> int | None:
    return None if not number or number == _AS_TRANS else number & 0xFFFFFFFF


def _peer(row: Row) -> BgpPeer:
    code, subcode = row.octets("bgpPeerLastError").ljust(2, b"\0")[:2]
    return BgpPeer(
        address=IPv4Address(quad_of(row.index) or 0),
        state=row.label("bgpPeerState", _STATES),
        remote_as=_as_number(row.number("bgpPeerRemoteAs")),
        router_id=row.quad("bgpPeerIdentifier") or 0,
        local_address=row.address("bgpPeerLocalAddr"),
        enabled=row.number("bgpPeerAdminStatus") != _STOPPED,
        last_error=(code, subcode),
    )


def _path(row: Row) -> BgpPath | None:
    network, peer = quad_of(row.index), quad_of(row.index[5:])
    if network is None or peer is None or row.index[4] > 32:
        return None
    if (as_path := read_as_path(row.octets("bgp4PathAttrASPathSegment"))) is None:
        return None
    preference = _optional(row, "bgp4PathAttrCalcLocalPref")
    return BgpPath(
        prefix=IPv4Network((network, row.index[4]), strict=False),
        peer=IPv4Address(peer),
        next_hop=row.address("bgp4PathAttrNextHop"),
        as_path=as_path,
        origin=row.label("bgp4PathAttrOrigin", _ORIGINS, "incomplete"),
        med=_optional(row, "bgp4PathAttrMultiExitDisc"),
        local_preference=_optional(row, "bgp4PathAttrLocalPref")
        if preference is None
        else preference,
        best=row.number("bgp4PathAttrBest") == _BEST,
    )


def _optional(row: Row, column: str) -> int | None:
    number = row.number(column)
    return None if number is None or number == -1 else number & 0xFFFFFFFF


def read_as_path(octets: bytes) -> _AsPath | None:
    """The MIB gives each number two bytes. Some agents give it four."""
    path = _segments(octets, "H")
    return _segments(octets, "I") if path is None else path


def _segments(octets: bytes, number: str) -> _AsPath | None:
    path: list[int | tuple[int, ...]] = []
    at = 0
    while at < len(octets) and any(octets[at:]):
        kind, count = octets[at : at + 2].ljust(2, b"\0")
        layout = struct.Struct(f"!{count}{number}")
        if not 1 <= kind <= 4 or at + 2 + layout.size > len(octets):
            return None
        numbers = layout.unpack_from(octets, at + 2)
        if 0 in numbers:  # no AS has it (RFC 7607): this is half of a longer number
            return None
        if kind == _AS_SET:
            path.append(tuple(sorted(numbers)))
        elif kind == _AS_SEQUENCE:  # a confederation's segments do not count (RFC 5065)
            path += numbers
        at += 2 + layout.size
    return tuple(path)
