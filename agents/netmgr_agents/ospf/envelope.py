"""The header common to all packets, with its checksum or its digest (RFC 2328 A.3.1 and D)."""

import hashlib
import hmac
import struct
from enum import IntEnum
from typing import NamedTuple

from netmgr_agents.router.packets import MalformedPacket
from netmgr_agents.router.settings.ospf import OspfAuthentication

SIZE = 24
NO_AUTHENTICATION, CRYPTOGRAPHIC = 0, 2

_VERSION = 2
_HEADER = struct.Struct("!BBHIIHH2xBBI")
_PAD = bytes.fromhex("878fe1f3")
_DIGEST_SIZES = {
    "md5": 16,
    "hmac-sha-1": 20,
    "hmac-sha-256": 32,
    "hmac-sha-384": 48,
    "hmac-sha-512": 64,
}


class Mismatch(IntEnum):
    """Why a sound packet was refused, numbered as ospfConfigErrorType (RFC 4750)."""

    VERSION = 1
    AREA = 2
    AUTHENTICATION_TYPE = 5
    AUTHENTICATION = 6
    MASK = 7
    HELLO_INTERVAL = 8
    DEAD_INTERVAL = 9
    OPTIONS = 10
    MTU = 11
    DUPLICATE_ROUTER_ID = 12


class MismatchError(Exception):
    """The sender is set up differently from us."""

    def __init__(self, mismatch: Mismatch) -> None:
        self.mismatch = mismatch


class Envelope(NamedTuple):
    type: int
    router: int
    area: int
    sequence: int  # cryptographic; 0 without authentication
    body: bytes


def overhead(authentication: OspfAuthentication | None) -> int:
    return SIZE + (_DIGEST_SIZES[authentication.algorithm] if authentication else 0)


def seal(envelope: Envelope, authentication: OspfAuthentication | None) -> bytes:
    kind, router, area, sequence, body = envelope
    start = (_VERSION, kind, SIZE + len(body), router, area)
    if authentication is None:
        checksum = -int.from_bytes(_HEADER.pack(*start, 0, 0, 0, 0, 0) + body) % 0xFFFF
        return _HEADER.pack(*start, checksum, NO_AUTHENTICATION, 0, 0, 0) + body
    size = _DIGEST_SIZES[authentication.algorithm]
    packet = _HEADER.pack(*start, 0, CRYPTOGRAPHIC, authentication.key_id, size, sequence) + body
    return packet + _digest(packet, authentication)


def unseal(data: bytes, area: int, authentication: OspfAuthentication | None) -> Envelope:
    """Check a packet against the area and the key of the interface that it came in by (8.2)."""
    if len(data) < SIZE:
        raise MalformedPacket("an OSPF packet is shorter than its header")
    version, kind, length, router, its_area, _, scheme, key_id, size, sequence = (
        _HEADER.unpack_from(data)
    )
    if version != _VERSION:
        raise MismatchError(Mismatch.VERSION)
    if not SIZE <= length <= len(data) or length % 4:
        raise MalformedPacket("an OSPF packet has a wrong length")
    body = data[SIZE:length]
    # A number is congruent to the sum of its 16-bit words, modulo 0xFFFF.
    if scheme != CRYPTOGRAPHIC and int.from_bytes(data[:16] + body) % 0xFFFF:
        raise MalformedPacket("an OSPF packet has a wrong checksum")
    if its_area != area:
        raise MismatchError(Mismatch.AREA)
    if scheme != (CRYPTOGRAPHIC if authentication else NO_AUTHENTICATION):
        raise MismatchError(Mismatch.AUTHENTICATION_TYPE)
    if authentication is None:
        return Envelope(kind, router, area, 0, body)
    expected = _digest(data[:length], authentication)
    if key_id != authentication.key_id or not hmac.compare_digest(
        expected, data[length : length + size]
    ):
        raise MismatchError(Mismatch.AUTHENTICATION)
    return Envelope(kind, router, area, sequence, body)


def _digest(packet: bytes, authentication: OspfAuthentication) -> bytes:
    key = authentication.key.encode()
    if authentication.algorithm == "md5":
        return hashlib.md5(packet + key[:16].ljust(16, b"\0")).digest()
    # RFC 5709 3.3 would first hash a key that is longer than the digest. BIRD does not, nor do we.
    pad = _PAD * (_DIGEST_SIZES[authentication.algorithm] // 4)
    return hmac.digest(key, packet + pad, "sha" + authentication.algorithm.rpartition("-")[2])
