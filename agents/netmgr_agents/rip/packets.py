"""RIP messages on the wire, with their authentication (RFC 2453 section 4, RFC 4822)."""

import hashlib
import hmac
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from netmgr_agents.router.addresses import ip
from netmgr_agents.router.packets import MalformedPacket
from netmgr_agents.router.settings.rip import RipKey

PORT = 520
ALL_RIP_ROUTERS = ip("224.0.0.9")
REQUEST, RESPONSE = 1, 2
FAMILY_IP = 2

_ENTRY = struct.Struct("!HHIIII")
_KEYED = struct.Struct("!4sHBBI8x")
_PASSWORD, _DIGEST, _TRAILER = b"\xff\xff\0\2", b"\xff\xff\0\3", b"\xff\xff\0\1"
_APAD = bytes.fromhex("878fe1f3")


class AuthenticationFailure(MalformedPacket):
    pass


class Entry(NamedTuple):
    family: int
    tag: int
    network: int
    mask: int
    next_hop: int
    metric: int


class Message(NamedTuple):
    command: int
    entries: list[Entry]
    sequence: int = 0


def encode(
    command: int, entries: Sequence[Entry], key: RipKey | None, sequence: int = 0
) -> Iterator[bytes]:
    """As many messages as the entries need."""
    header = bytes((command, 2, 0, 0))
    room = 25 if key is None else 24 if key.algorithm == "simple" else 23
    for start in range(0, len(entries), room):
        body = b"".join(_ENTRY.pack(*entry) for entry in entries[start : start + room])
        if key is None:
            yield header + body
        elif key.algorithm == "simple":
            yield header + _PASSWORD + _padded(key) + body
        else:
            size = len(_digest(key, b""))
            lead = _KEYED.pack(_DIGEST, 24 + len(body), key.key_id, size, sequence)
            signed = header + lead + body + _TRAILER
            yield signed + _digest(key, signed)


def decode(data: bytes, key: RipKey | None) -> Message:
    if len(data) < 4 + _ENTRY.size:
        raise MalformedPacket("a RIP message with no entry")
    if data[0] not in (REQUEST, RESPONSE) or data[1] != 2:
        raise MalformedPacket("not a RIPv2 request or response")
    body, sequence = _authenticate(data, key)
    if len(body) % _ENTRY.size:
        raise MalformedPacket("a RIP message that ends within an entry")
    return Message(data[0], [Entry(*fields) for fields in _ENTRY.iter_unpack(body)], sequence)


def _authenticate(data: bytes, key: RipKey | None) -> tuple[bytes, int]:
    if key is None:
        if data[4:6] == b"\xff\xff":  # RFC 2453, 5.2
            raise AuthenticationFailure("RIP authentication where none is set")
        return data[4:], 0
    if key.algorithm == "simple":
        if not hmac.compare_digest(data[4:24], _PASSWORD + _padded(key)):
            raise AuthenticationFailure("wrong RIP password")
        return data[24:], 0
    kind, length, key_id, _, sequence = _KEYED.unpack_from(data, 4)
    signed, digest = data[: length + 4], data[length + 4 :]
    if (kind, key_id) != (_DIGEST, key.key_id) or length < 24 or not signed.endswith(_TRAILER):
        raise AuthenticationFailure("wrong kind of RIP authentication, or wrong key id")
    if not hmac.compare_digest(digest, _digest(key, signed)):
        raise AuthenticationFailure("wrong RIP digest")
    return data[24:length], sequence


def _padded(key: RipKey) -> bytes:
    return key.secret.encode().ljust(16, b"\0")


def _digest(key: RipKey, signed: bytes) -> bytes:
    if key.algorithm == "md5":  # RFC 4822, 2.4
        return hashlib.md5(signed + _padded(key)).digest()
    name, secret = key.algorithm.removeprefix("hmac-").replace("-", ""), key.secret.encode()
    size = hashlib.new(name).digest_size
    if len(secret) > size:  # RFC 4822, 2.5: sooner than plain HMAC would
        secret = hashlib.new(name, secret).digest()
    return hmac.digest(secret, signed + _APAD * (size // 4), name)
