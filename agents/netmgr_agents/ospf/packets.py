"""The five OSPF packets (RFC 2328 A.3). `envelope` puts the common header around them."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from netmgr_agents.ospf.lsa import HEADER_SIZE, MAX_AGE, Header, Lsa, key_of
from netmgr_agents.router.packets import MalformedPacket

ALL_ROUTERS = 0xE0000005
ALL_DESIGNATED = 0xE0000006

HELLO, DESCRIPTION, REQUEST, UPDATE, ACKNOWLEDGMENT = 1, 2, 3, 4, 5
EXTERNAL_OPTION = 2
MASTER, MORE, INITIAL = 1, 2, 4

DESCRIPTION_SIZE = 8
REQUEST_SIZE = 12

_HELLO = struct.Struct("!IHBBIII")
_DESCRIPTION = struct.Struct("!HBBI")
_LSA_HEADER = struct.Struct("!HxBQiH2x")
_REQUEST = struct.Struct("!IQ")
_AGE_AND_LENGTH = struct.Struct("!H16xH")
_LOW_64_BITS = (1 << 64) - 1


class Hello(NamedTuple):
    mask: int
    hello_interval: int
    options: int
    priority: int
    dead_interval: int
    designated: int
    backup: int
    neighbors: tuple[int, ...]


class Description(NamedTuple):
    mtu: int
    options: int
    flags: int
    sequence: int
    headers: list[Header]


def encode_hello(hello: Hello) -> bytes:
    return _HELLO.pack(*hello[:-1]) + struct.pack(f"!{len(hello.neighbors)}I", *hello.neighbors)


def decode_hello(body: bytes) -> Hello:
    count, rest = divmod(len(body) - _HELLO.size, 4)
    if count < 0 or rest:
        raise MalformedPacket("a hello has a wrong length")
    neighbors = struct.unpack_from(f"!{count}I", body, _HELLO.size)
    return Hello._make((*_HELLO.unpack_from(body), neighbors))


def encode_header(lsa: Lsa, age: int) -> bytes:
    return age.to_bytes(2) + lsa.raw[: HEADER_SIZE - 2]


def decode_headers(body: bytes) -> list[Header]:
    if len(body) % HEADER_SIZE:
        raise MalformedPacket("a list of LSA headers has a wrong length")
    return [
        Header(lsa_type << 64 | names, sequence, checksum, min(age, MAX_AGE))
        for age, lsa_type, names, sequence, checksum in _LSA_HEADER.iter_unpack(body)
    ]


def encode_description(
    mtu: int, options: int, flags: int, sequence: int, headers: Iterable[bytes]
) -> bytes:
    return _DESCRIPTION.pack(mtu, options, flags, sequence) + b"".join(headers)


def decode_description(body: bytes) -> Description:
    if len(body) < DESCRIPTION_SIZE:
        raise MalformedPacket("a database description is cut short")
    mtu, options, flags, sequence = _DESCRIPTION.unpack_from(body)
    return Description(mtu, options, flags & 7, sequence, decode_headers(body[DESCRIPTION_SIZE:]))


def encode_request(keys: Iterable[int]) -> bytes:
    return b"".join(_REQUEST.pack(key >> 64, key & _LOW_64_BITS) for key in keys)


def decode_request(body: bytes) -> list[int]:
    if len(body) % REQUEST_SIZE:
        raise MalformedPacket("a request has a wrong length")
    return [key_of(*fields) for fields in struct.iter_unpack("!III", body)]


def encode_updates(advertisements: Iterable[bytes], room: int) -> Iterator[bytes]:
    """As few update bodies as hold these LSAs. One that exceeds `room` travels alone."""
    batch: list[bytes] = []
    size = 4
    for advertisement in advertisements:
        size += len(advertisement)
        if size > room and batch:
            yield len(batch).to_bytes(4) + b"".join(batch)
            batch, size = [], 4 + len(advertisement)
        batch.append(advertisement)
    if batch:
        yield len(batch).to_bytes(4) + b"".join(batch)


def decode_update(body: bytes) -> list[tuple[int, bytes]]:
    """The age of each LSA and its other bytes, so that a bad one spoils none of the rest."""
    found = []
    offset, end = 4, len(body)
    try:
        for _ in range(struct.unpack_from("!I", body)[0]):
            age, length = _AGE_AND_LENGTH.unpack_from(body, offset)
            if length < HEADER_SIZE or offset + length > end:
                raise MalformedPacket("an LSA overruns its update")
            found.append((age if age < MAX_AGE else MAX_AGE, body[offset + 2 : offset + length]))
            offset += length
    except struct.error:
        raise MalformedPacket("an update is cut short") from None
    return found
