"""Path attributes (4.3, 5), for peers with four-byte AS numbers and for those without (RFC 6793)."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from netmgr_agents.bgp import errors
from netmgr_agents.bgp.errors import PeerError
from netmgr_agents.router.settings.bgp import AS_TRANS

IGP, EGP, INCOMPLETE = 0, 1, 2
AS_SET, AS_SEQUENCE = 1, 2

_ORIGIN, _AS_PATH, _NEXT_HOP, _MED, _LOCAL_PREFERENCE, _ATOMIC, _AGGREGATOR = range(1, 8)
_COMMUNITIES, _AS4_PATH, _AS4_AGGREGATOR, _LARGE_COMMUNITIES = 8, 17, 18, 32
_OPTIONAL, _TRANSITIVE, _PARTIAL, _LONG = 0x80, 0x40, 0x20, 0x10
_BOTH = _OPTIONAL | _TRANSITIVE
_FLAGS = {
    **dict.fromkeys((_ORIGIN, _AS_PATH, _NEXT_HOP, _LOCAL_PREFERENCE, _ATOMIC), _TRANSITIVE),
    _MED: _OPTIONAL,
    **dict.fromkeys((_AGGREGATOR, _COMMUNITIES, _LARGE_COMMUNITIES), _BOTH),
    **dict.fromkeys((_AS4_PATH, _AS4_AGGREGATOR), _BOTH),
}
_SIZES = {_ORIGIN: 1, _NEXT_HOP: 4, _MED: 4, _LOCAL_PREFERENCE: 4, _ATOMIC: 0, _AS4_AGGREGATOR: 8}
_MULTIPLES = {_COMMUNITIES: 4, _LARGE_COMMUNITIES: 12}


class PathSegment(NamedTuple):
    type: int
    numbers: tuple[int, ...]


AsPath = tuple[PathSegment, ...]


class Attributes(NamedTuple):
    origin: int = IGP
    as_path: AsPath = ()
    next_hop: int = 0
    med: int | None = None
    local_preference: int | None = None
    atomic_aggregate: bool = False
    aggregator: tuple[int, int] | None = None  # AS number and address
    communities: tuple[int, ...] = ()
    large_communities: tuple[tuple[int, int, int], ...] = ()
    unknown: tuple[tuple[int, bytes], ...] = ()  # optional transitive ones, passed on unread


def path_length(path: AsPath) -> int:
    return sum(1 if segment.type == AS_SET else len(segment.numbers) for segment in path)


def first_as(path: AsPath) -> int | None:
    return path[0].numbers[0] if path and path[0].type == AS_SEQUENCE else None


def prepended(path: AsPath, numbers: tuple[int, ...]) -> AsPath:
    if path and path[0].type == AS_SEQUENCE and len(numbers) + len(path[0].numbers) <= 255:
        return (PathSegment(AS_SEQUENCE, numbers + path[0].numbers), *path[1:])
    return (PathSegment(AS_SEQUENCE, numbers), *path)


def two_byte(asn: int) -> int:
    return asn if asn <= 0xFFFF else AS_TRANS


def encode_path(path: AsPath, wide: bool) -> bytes:
    return b"".join(
        bytes((kind, len(numbers)))
        + b"".join(each.to_bytes(4) if wide else two_byte(each).to_bytes(2) for each in numbers)
        for kind, numbers in path
    )


def encode(attributes: Attributes, wide: bool) -> bytes:
    """`wide`: the peer takes four-byte AS numbers."""
    encoded = bytearray()
    for code, value in sorted(_values(attributes, wide)):
        flags = _FLAGS.get(code, _BOTH | _PARTIAL)
        if len(value) > 255:
            encoded += struct.pack("!BBH", flags | _LONG, code, len(value)) + value
        else:
            encoded += bytes((flags, code, len(value))) + value
    return bytes(encoded)


def decode(data: bytes, wide: bool) -> Attributes:
    """The checks of 6.3, for an update that announces something."""
    values = _split(data, wide)
    for code in (_ORIGIN, _AS_PATH, _NEXT_HOP):
        if code not in values:
            raise PeerError(errors.MISSING_ATTRIBUTE, bytes((code,)))
    if values[_ORIGIN][0] > INCOMPLETE:
        raise PeerError(errors.BAD_ORIGIN, bytes((_TRANSITIVE, _ORIGIN, 1)) + values[_ORIGIN])
    path = _decode_path(values[_AS_PATH], wide)
    aggregator = _decode_aggregator(values.get(_AGGREGATOR))
    wide_aggregator = _decode_aggregator(values.get(_AS4_AGGREGATOR))
    # An old router that aggregated the path has left the four-byte forms stale (RFC 6793 4.2.3).
    stale = aggregator and wide_aggregator and aggregator[0] != AS_TRANS
    if not wide and not stale:
        aggregator = aggregator and (wide_aggregator or aggregator)
        with suppress(PeerError):
            path = _restore(path, _decode_path(values.get(_AS4_PATH, b""), wide=True))
    return Attributes(
        values[_ORIGIN][0],
        path,
        int.from_bytes(values[_NEXT_HOP]),
        int.from_bytes(values[_MED]) if _MED in values else None,
        int.from_bytes(values[_LOCAL_PREFERENCE]) if _LOCAL_PREFERENCE in values else None,
        _ATOMIC in values,
        aggregator,
        tuple(each for (each,) in struct.iter_unpack("!I", values.get(_COMMUNITIES, b""))),
        tuple(struct.iter_unpack("!III", values.get(_LARGE_COMMUNITIES, b""))),
        tuple(sorted(item for item in values.items() if item[0] not in _FLAGS)),
    )


def _values(attributes: Attributes, wide: bool) -> Iterator[tuple[int, bytes]]:
    path = attributes.as_path
    yield _ORIGIN, bytes((attributes.origin,))
    yield _AS_PATH, encode_path(path, wide)
    if not wide and any(number > 0xFFFF for segment in path for number in segment.numbers):
        yield _AS4_PATH, encode_path(path, wide=True)
    yield _NEXT_HOP, attributes.next_hop.to_bytes(4)
    if attributes.med is not None:
        yield _MED, attributes.med.to_bytes(4)
    if attributes.local_preference is not None:
        yield _LOCAL_PREFERENCE, attributes.local_preference.to_bytes(4)
    if attributes.atomic_aggregate:
        yield _ATOMIC, b""
    if attributes.aggregator:
        asn, address = attributes.aggregator
        whole = struct.pack("!II", asn, address)
        yield _AGGREGATOR, whole if wide else struct.pack("!HI", two_byte(asn), address)
        if not wide and asn > 0xFFFF:
            yield _AS4_AGGREGATOR, whole
    if attributes.communities:
        yield _COMMUNITIES, b"".join(each.to_bytes(4) for each in attributes.communities)
    if large := attributes.large_communities:
        yield _LARGE_COMMUNITIES, b"".join(struct.pack("!III", *each) for each in large)
    yield from attributes.unknown


def _split(data: bytes, wide: bool) -> dict[int, bytes]:
    sizes = {**_SIZES, _AGGREGATOR: 8 if wide else 6}
    values: dict[int, bytes] = {}
    seen = set()
    while data:
        start = 4 if data[0] & _LONG else 3
        end = start + int.from_bytes(data[2:start])
        if end > len(data) or data[1] in seen:
            raise PeerError(errors.MALFORMED_ATTRIBUTES)
        flags, code, value, whole = data[0] & _BOTH, data[1], data[start:end], data[:end]
        data = data[end:]
        seen.add(code)
        if code not in _FLAGS and not flags & _OPTIONAL:
            raise PeerError(errors.UNKNOWN_WELL_KNOWN, whole)
        if flags != _FLAGS.get(code, flags):
            raise PeerError(errors.BAD_ATTRIBUTE_FLAGS, whole)
        if len(value) != sizes.get(code, len(value)) or len(value) % _MULTIPLES.get(code, 1):
            raise PeerError(errors.BAD_ATTRIBUTE_LENGTH, whole)
        if code in _FLAGS or flags == _BOTH:
            values[code] = value
    return values


def _decode_path(data: bytes, wide: bool) -> AsPath:
    size, letter = (4, "I") if wide else (2, "H")
    path = []
    while data:
        count = data[1] if len(data) > 1 else 0
        if data[0] not in (AS_SET, AS_SEQUENCE) or not count or len(data) < 2 + count * size:
            raise PeerError(errors.MALFORMED_AS_PATH)
        path.append(PathSegment(data[0], struct.unpack_from(f"!{count}{letter}", data, 2)))
        data = data[2 + count * size :]
    return tuple(path)


def _decode_aggregator(value: bytes | None) -> tuple[int, int] | None:
    return (int.from_bytes(value[:-4]), int.from_bytes(value[-4:])) if value else None


def _restore(narrow: AsPath, wide: AsPath) -> AsPath:
    """Put what routers without four-byte numbers have added in front of the true path."""
    added = path_length(narrow) - path_length(wide)
    if added < 0 or not wide:
        return narrow
    front = []
    for kind, numbers in narrow:
        if added > 0:
            front.append(PathSegment(kind, numbers if kind == AS_SET else numbers[:added]))
            added -= path_length((front[-1],))
    if front and front[-1].type == AS_SEQUENCE:
        wide = prepended(wide, front.pop().numbers)
    return (*front, *wide)
