"""Link-state advertisements (RFC 2328 A.4).

An `Lsa` is one instance without its age. It never changes, so all the routers in a process
share one parsed copy, and each keeps only the age beside it.
"""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from netmgr_agents.router.packets import MalformedPacket

ROUTER, NETWORK, SUMMARY, ASBR_SUMMARY, EXTERNAL = 1, 2, 3, 4, 5
POINT_TO_POINT, TRANSIT, STUB = 1, 2, 3
BORDER_FLAG, EXTERNAL_FLAG = 1, 2

MAX_AGE = 3600
MAX_AGE_DIFFERENCE = 900
INFINITY = 0xFFFFFF
FIRST_SEQUENCE = -0x7FFFFFFF
LAST_SEQUENCE = 0x7FFFFFFF
HEADER_SIZE = 20

_HEADER = struct.Struct("!BBIIiHH")  # all that follows the age
_LINK = struct.Struct("!IIBBH")
_ALL_ONES = 0xFFFFFFFF


class Link(NamedTuple):
    id: int
    data: int
    type: int
    metric: int


class RouterBody(NamedTuple):
    flags: int
    links: tuple[Link, ...]


class NetworkBody(NamedTuple):
    mask: int
    routers: tuple[int, ...]


class SummaryBody(NamedTuple):
    mask: int
    metric: int


class ExternalBody(NamedTuple):
    mask: int
    metric: int
    metric_type: int
    forwarding_address: int
    tag: int


Body = RouterBody | NetworkBody | SummaryBody | ExternalBody


@dataclass(frozen=True, slots=True, eq=False)
class Lsa:
    key: int
    options: int
    type: int
    id: int
    router: int
    sequence: int
    checksum: int
    body: Body
    raw: bytes  # without the age


class Header(NamedTuple):
    """Names an instance in a database description or an acknowledgment."""

    key: int
    sequence: int
    checksum: int
    age: int


def key_of(lsa_type: int, link_state_id: int, router: int) -> int:
    """One integer for the three fields that name an LSA. It sorts as the MIB's index does."""
    return lsa_type << 64 | link_state_id << 32 | router


def type_of(key: int) -> int:
    return key >> 64


def id_of(key: int) -> int:
    return key >> 32 & _ALL_ONES


def compare(one: Lsa | Header, age: int, other: Lsa | Header, other_age: int) -> int:
    """Positive when `one` is the more recent instance, 0 when they are the same (13.1)."""
    if one.sequence != other.sequence:
        return one.sequence - other.sequence
    if one.checksum != other.checksum:
        return one.checksum - other.checksum
    if age >= MAX_AGE or other_age >= MAX_AGE:
        return (age >= MAX_AGE) - (other_age >= MAX_AGE)
    return other_age - age if abs(age - other_age) > MAX_AGE_DIFFERENCE else 0


def build(key: int, sequence: int, options: int, body: Body) -> Lsa:
    content = _encode_body(body)
    length = HEADER_SIZE + len(content)
    raw = _HEADER.pack(options, type_of(key), id_of(key), key & _ALL_ONES, sequence, 0, length)
    return parse(with_checksum(raw + content))


def with_checksum(raw: bytes) -> bytes:
    """Fill in the two zero bytes so that both of Fletcher's sums vanish (RFC 905 annex B)."""
    plain, weighted = _fletcher_sums(raw)
    first = ((len(raw) - 15) * plain - weighted) % 255 or 255
    second = (-plain - first) % 255 or 255
    return raw[:14] + bytes((first, second)) + raw[16:]


@lru_cache(maxsize=1 << 14)
def parse(raw: bytes) -> Lsa:
    """`raw` is a whole LSA less its first two bytes, the age."""
    try:
        options, lsa_type, link_state_id, router, sequence, checksum, size = _HEADER.unpack_from(
            raw
        )
        if size != len(raw) + 2 or size % 4:
            raise MalformedPacket("an LSA has a wrong length")
        if _fletcher_sums(raw) != (0, 0):
            raise MalformedPacket("an LSA has a wrong checksum")
        if sequence < FIRST_SEQUENCE:
            raise MalformedPacket("an LSA has the reserved sequence number")
        if lsa_type == ROUTER and link_state_id != router:
            raise MalformedPacket("a router LSA names another router than its own")
        body = _decode_body(lsa_type, raw[_HEADER.size :])
    except struct.error:
        raise MalformedPacket("an LSA is cut short") from None
    key = key_of(lsa_type, link_state_id, router)
    return Lsa(key, options, lsa_type, link_state_id, router, sequence, checksum, body, raw)


def _fletcher_sums(raw: bytes) -> tuple[int, int]:
    return sum(raw) % 255, sum(accumulate(raw)) % 255


def _encode_body(body: Body) -> bytes:
    match body:
        case RouterBody(flags, links):
            packed = (_LINK.pack(link.id, link.data, link.type, 0, link.metric) for link in links)
            return struct.pack("!BxH", flags, len(links)) + b"".join(packed)
        case NetworkBody(mask, routers):
            return struct.pack(f"!{1 + len(routers)}I", mask, *routers)
        case SummaryBody():
            return struct.pack("!II", *body)
        case ExternalBody(mask, metric, metric_type, forwarding_address, tag):
            flagged = (metric_type == 2) << 31 | metric
            return struct.pack("!IIII", mask, flagged, forwarding_address, tag)


def _decode_body(lsa_type: int, content: bytes) -> Body:
    if lsa_type == ROUTER:
        return RouterBody(struct.unpack_from("!B", content)[0], tuple(_decode_links(content)))
    mask, first = struct.unpack_from("!II", content)
    if lsa_type == NETWORK:
        return NetworkBody(mask, struct.unpack_from(f"!{len(content) // 4 - 1}I", content, 4))
    if lsa_type in (SUMMARY, ASBR_SUMMARY):
        return SummaryBody(mask, first & INFINITY)
    if lsa_type == EXTERNAL:
        forwarding_address, tag = struct.unpack_from("!II", content, 8)
        return ExternalBody(mask, first & INFINITY, 1 + (first >> 31), forwarding_address, tag)
    raise MalformedPacket("an LSA has an unknown type")


def _decode_links(content: bytes) -> Iterable[Link]:
    offset = 4
    for _ in range(struct.unpack_from("!2xH", content)[0]):
        link_id, data, link_type, other_metrics, metric = _LINK.unpack_from(content, offset)
        offset += _LINK.size + 4 * other_metrics
        yield Link(link_id, data, link_type, metric)
