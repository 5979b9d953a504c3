"""The bodies of OSPFv2 link-state advertisements (RFC 2328 A.4, RFC 3101 C)."""

from dataclasses import dataclass
from enum import IntEnum
from ipaddress import IPv4Address
from struct import Struct
from typing import NamedTuple

from netmgr.analysis.prefix_keys import key_of
from netmgr.errors import NetmgrError
from netmgr.model.ospf import Lsa

BACKBONE = 0
LS_INFINITY = 0xFFFFFF

_ROUTER_HEAD = Struct("!BxH")
_LINK = Struct("!IIBBH")
_WORD = Struct("!I")
_SUMMARY = Struct("!II")
_EXTERNAL = Struct("!IIII")
_PROPAGATE = 0x08


class LsaType(IntEnum):
    ROUTER = 1
    NETWORK = 2
    SUMMARY = 3
    BOUNDARY_SUMMARY = 4
    EXTERNAL = 5
    NSSA = 7


class LinkType(IntEnum):
    POINT_TO_POINT = 1
    TRANSIT = 2
    STUB = 3
    VIRTUAL = 4


ROUTING_TYPES = frozenset(map(int, LsaType))


class MalformedLsa(NetmgrError):
    """An LSA that is cut short, or whose contents contradict themselves."""


class RouterLink(NamedTuple):
    type: int
    id: int  # the neighbour, the designated router's address, or a stub's network
    data: int  # the router's own address or interface index, or a stub's mask
    cost: int


@dataclass(frozen=True, slots=True)
class RouterLsa:
    router: int
    links: tuple[RouterLink, ...]
    border: bool = False  # between areas
    boundary: bool = False  # brings in external routes
    ends_virtual_link: bool = False


@dataclass(frozen=True, slots=True)
class NetworkLsa:
    id: int
    prefix: int
    routers: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class SummaryLsa:
    router: int
    destination: int  # a prefix key, or the id of a boundary router
    cost: int
    to_boundary: bool = False


@dataclass(frozen=True, slots=True)
class ExternalLsa:
    router: int
    prefix: int
    cost: int
    type_2: bool = True
    forwarding_address: int = 0
    propagate: bool = False


Advertisement = RouterLsa | NetworkLsa | SummaryLsa | ExternalLsa


def stub_prefix(link: RouterLink) -> int:
    return key_of(link.id, link.data.bit_count())


def dotted(number: int) -> str:
    return str(IPv4Address(number))


def describe(lsa: Lsa) -> str:
    return f"type {lsa.type} LSA {dotted(lsa.link_state_id)} from {dotted(lsa.advertising_router)}"


def parse(lsa: Lsa) -> Advertisement:
    """Metrics for types of service other than 0 are passed over, as routers do."""
    if lsa.type not in ROUTING_TYPES:
        raise MalformedLsa(f"{describe(lsa)} describes no route")
    if lsa.type == LsaType.ROUTER:
        return _router(lsa)
    if lsa.type == LsaType.NETWORK:
        mask, *routers = (word for (word,) in _WORD.iter_unpack(_body(lsa, 8)))
        return NetworkLsa(lsa.link_state_id, _prefix(lsa, lsa.link_state_id, mask), tuple(routers))
    if lsa.type in (LsaType.SUMMARY, LsaType.BOUNDARY_SUMMARY):
        mask, metric = _SUMMARY.unpack_from(_body(lsa, _SUMMARY.size))
        to_boundary = lsa.type == LsaType.BOUNDARY_SUMMARY
        destination = lsa.link_state_id if to_boundary else _prefix(lsa, lsa.link_state_id, mask)
        return SummaryLsa(lsa.advertising_router, destination, metric & LS_INFINITY, to_boundary)
    mask, metric, forwarding_address, _tag = _EXTERNAL.unpack_from(_body(lsa, _EXTERNAL.size))
    return ExternalLsa(
        lsa.advertising_router,
        _prefix(lsa, lsa.link_state_id, mask),
        metric & LS_INFINITY,
        type_2=bool(metric >> 31),
        forwarding_address=forwarding_address,
        propagate=bool(lsa.options & _PROPAGATE),
    )


def _router(lsa: Lsa) -> RouterLsa:
    body = _body(lsa, _ROUTER_HEAD.size)
    flags, count = _ROUTER_HEAD.unpack_from(body)
    links, offset = [], _ROUTER_HEAD.size
    for _ in range(count):
        _body(lsa, offset + _LINK.size)
        link_id, data, kind, other_metrics, cost = _LINK.unpack_from(body, offset)
        offset += _LINK.size + _WORD.size * other_metrics
        if kind == LinkType.STUB:
            _prefix(lsa, link_id, data)
        links.append(RouterLink(kind, link_id, data, cost))
    _body(lsa, offset)
    return RouterLsa(
        lsa.advertising_router, tuple(links), bool(flags & 1), bool(flags & 2), bool(flags & 4)
    )


def _body(lsa: Lsa, least: int) -> bytes:
    if lsa.body is None or len(lsa.body) < least or len(lsa.body) % _WORD.size:
        raise MalformedLsa(f"{describe(lsa)} is cut short")
    return lsa.body


def _prefix(lsa: Lsa, address: int, mask: int) -> int:
    host_bits = mask ^ 0xFFFFFFFF
    if host_bits & (host_bits + 1):
        raise MalformedLsa(f"{describe(lsa)} has the impossible mask {dotted(mask)}")
    return key_of(address, mask.bit_count())
