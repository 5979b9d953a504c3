"""BGP messages (4), with the checks of 6."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from netmgr_agents.bgp import attributes, errors
from netmgr_agents.bgp.attributes import Attributes
from netmgr_agents.bgp.errors import PeerError, Reason
from netmgr_agents.router.addresses import Prefix

PORT = 179
VERSION = 4
OPEN, UPDATE, NOTIFICATION, KEEPALIVE, ROUTE_REFRESH = 1, 2, 3, 4, 5

_MARKER = b"\xff" * 16
HEADER_SIZE, _LONGEST = 19, 4096
_UPDATE_ROOM = _LONGEST - HEADER_SIZE - 4
LONGEST_ATTRIBUTES = _UPDATE_ROOM - 5  # leaves room for one prefix
_LENGTHS = {
    OPEN: range(29, _LONGEST + 1),
    UPDATE: range(23, _LONGEST + 1),
    NOTIFICATION: range(21, _LONGEST + 1),
    KEEPALIVE: range(19, 20),
    ROUTE_REFRESH: range(23, _LONGEST + 1),
}
_OPEN = struct.Struct("!BHHIB")
_CAPABILITIES = 2
_MULTIPROTOCOL, _REFRESH, _FOUR_BYTE_AS = 1, 2, 65
_IPV4_UNICAST = bytes((0, 1, 0, 1))


class Open(NamedTuple):
    asn: int
    hold_time: int
    identifier: int
    wide: bool = True  # it takes four-byte AS numbers


class Update(NamedTuple):
    withdrawn: list[Prefix]
    announced: dict[Prefix, Attributes]


def frame(kind: int, body: bytes = b"") -> bytes:
    return _MARKER + struct.pack("!HB", HEADER_SIZE + len(body), kind) + body


def take(stream: bytearray) -> tuple[int, bytes] | None:
    """Remove the first message from the stream, if it is whole: its type and its body."""
    if len(stream) < HEADER_SIZE:
        return None
    length, kind = struct.unpack_from("!HB", stream, 16)
    if not stream.startswith(_MARKER):
        raise PeerError(errors.NOT_SYNCHRONIZED)
    if kind not in _LENGTHS:
        raise PeerError(errors.BAD_TYPE, bytes((kind,)))
    if length not in _LENGTHS[kind]:
        raise PeerError(errors.BAD_LENGTH, length.to_bytes(2))
    if len(stream) < length:
        return None
    body = bytes(stream[HEADER_SIZE:length])
    del stream[:length]
    return kind, body


def encode_open(asn: int, hold_time: int, identifier: int) -> bytes:
    capabilities = (
        _field(_MULTIPROTOCOL, _IPV4_UNICAST)
        + _field(_REFRESH, b"")
        + _field(_FOUR_BYTE_AS, asn.to_bytes(4))
    )
    parameters = _field(_CAPABILITIES, capabilities)
    fixed = _OPEN.pack(VERSION, attributes.two_byte(asn), hold_time, identifier, len(parameters))
    return frame(OPEN, fixed + parameters)


def decode_open(body: bytes) -> Open:
    version, asn, hold_time, identifier, length = _OPEN.unpack_from(body)
    if version != VERSION:
        raise PeerError(errors.BAD_VERSION, VERSION.to_bytes(2))
    if hold_time in (1, 2):
        raise PeerError(errors.BAD_HOLD_TIME)
    if not identifier:
        raise PeerError(errors.BAD_IDENTIFIER)
    if length != len(body) - _OPEN.size:
        raise PeerError(errors.MALFORMED_OPEN)
    capabilities: dict[int, bytes] = {}
    for kind, value in _fields(body[_OPEN.size :]):
        if kind != _CAPABILITIES:
            raise PeerError(errors.BAD_PARAMETER)
        capabilities.update(_fields(value))
    if (wide := capabilities.get(_FOUR_BYTE_AS)) is None:
        return Open(asn, hold_time, identifier, wide=False)
    if len(wide) != 4:
        raise PeerError(errors.MALFORMED_OPEN)
    return Open(int.from_bytes(wide), hold_time, identifier)


def encode_notification(reason: Reason, data: bytes = b"") -> bytes:
    return frame(NOTIFICATION, (bytes(reason) + data)[: _LONGEST - HEADER_SIZE])


def encode_withdrawals(prefixes: Iterable[Prefix]) -> Iterator[bytes]:
    for batch in _batches(prefixes, _UPDATE_ROOM):
        yield frame(UPDATE, len(batch).to_bytes(2) + batch + bytes(2))


def encode_announcements(prefixes: Iterable[Prefix], encoded_attributes: bytes) -> Iterator[bytes]:
    start = bytes(2) + len(encoded_attributes).to_bytes(2) + encoded_attributes
    for batch in _batches(prefixes, _UPDATE_ROOM - len(encoded_attributes)):
        yield frame(UPDATE, start + batch)


def decode_update(body: bytes, wide: bool) -> Update:
    middle = 2 + int.from_bytes(body[:2])
    end = middle + 2 + int.from_bytes(body[middle : middle + 2])
    if end > len(body):
        raise PeerError(errors.MALFORMED_ATTRIBUTES)
    withdrawn, announced = _prefixes(body[2:middle]), _prefixes(body[end:])
    if not announced:
        return Update(withdrawn, {})
    path = attributes.decode(body[middle + 2 : end], wide)
    return Update(withdrawn, dict.fromkeys(announced, path))


def _field(kind: int, value: bytes) -> bytes:
    return bytes((kind, len(value))) + value


def _fields(data: bytes) -> Iterator[tuple[int, bytes]]:
    while data:
        if len(data) < 2 or len(data) < 2 + data[1]:
            raise PeerError(errors.MALFORMED_OPEN)
        yield data[0], data[2 : 2 + data[1]]
        data = data[2 + data[1] :]


def _batches(prefixes: Iterable[Prefix], room: int) -> Iterator[bytes]:
    batch = b""
    for network, length in prefixes:
        encoded = bytes((length,)) + network.to_bytes(4)[: (length + 7) // 8]
        if len(batch) + len(encoded) > room:
            yield batch
            batch = b""
        batch += encoded
    if batch:
        yield batch


def _prefixes(data: bytes) -> list[Prefix]:
    found, offset = [], 0
    while offset < len(data):
        length = data[offset]
        start, offset = offset + 1, offset + 1 + (length + 7) // 8
        if length > 32 or offset > len(data):
            raise PeerError(errors.BAD_NETWORK)
        found.append(Prefix.of(int.from_bytes(data[start:offset].ljust(4, b"\0")), length))
    return found
