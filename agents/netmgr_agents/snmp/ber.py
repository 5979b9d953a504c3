"""Just enough BER (RFC 3417 section 8) to serve reads, which pysnmp's codec is too slow for.

OIDs stay in their encoded form, called names here, so that a walk never converts them.
"""

import re
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from netmgr_agents.snmp.objects import Oid, Syntax, Value, normalized

INTEGER = 0x02
OCTET_STRING = 0x04
OBJECT_IDENTIFIER = 0x06
SEQUENCE = 0x30

# At most 128 arcs of 32 bits, the first two sharing one number (RFC 2578 section 3.5).
_VALID_NAME = re.compile(
    rb"(?:[\x00-\x7f]|[\x81-\xff][\x80-\xff]{0,2}[\x00-\x7f]"
    rb"|[\x81-\x8f][\x80-\xff]{3}[\x00-\x7f]){1,127}"
)
_LONG_ARC = re.compile(rb"[\x80-\xff][\x80-\xff]+[\x00-\x7f]")


class MalformedError(Exception):
    """The peer sent bytes that are no SNMP message."""

    counter = "snmpInASNParseErrs"


def header(tag: int, length: int) -> bytes:
    if length < 0x80:
        return bytes((tag, length))
    size = (length.bit_length() + 7) >> 3
    return bytes((tag, 0x80 | size)) + length.to_bytes(size)


def element(tag: int, content: bytes) -> bytes:
    return header(tag, len(content)) + content


def integer(number: int, tag: int = INTEGER) -> bytes:
    size = (number if number >= 0 else ~number).bit_length() // 8 + 1
    return bytes((tag, size)) + number.to_bytes(size, signed=True)


@lru_cache(maxsize=4096)
def _arc(number: int) -> bytes:
    encoded = [number & 0x7F]
    while (number := number >> 7) > 0:
        encoded.append(0x80 | number & 0x7F)
    return bytes(reversed(encoded))


_SMALL_ARCS = {number: _arc(number) for number in range(256)}


def arcs(index: Oid) -> bytes:
    """The tail of a name."""
    try:
        return b"".join([_SMALL_ARCS[number] for number in index])
    except KeyError:
        return b"".join(map(_arc, index))


def name_of(oid: Oid) -> bytes:
    return arcs((oid[0] * 40 + oid[1], *oid[2:]))


def oid_of(name: bytes) -> Oid:
    numbers, number = [], 0
    for byte in name:
        number = number << 7 | byte & 0x7F
        if byte < 0x80:
            numbers.append(number)
            number = 0
    first = min(numbers[0] // 40, 2)
    return (first, numbers[0] - 40 * first, *numbers[1:])


def _mark_length(arc: re.Match[bytes]) -> bytes:
    return bytes((0xFF, 0x80 + len(arc[0]))) + arc[0]


def sort_key(name: bytes) -> bytes:
    """Bytes that sort as the OIDs do. Arcs of one or two bytes already do; longer ones do not."""
    return _LONG_ARC.sub(_mark_length, name)


def _encode(syntax: Syntax, value: Value) -> bytes:
    sent = normalized(syntax, value)
    if syntax is Syntax.OBJECT_IDENTIFIER:
        return element(syntax, name_of(sent))
    return integer(sent, syntax) if isinstance(sent, int) else element(syntax, sent)


# Most of a table is the same few values, again and again.
ENCODERS: dict[Syntax, Callable[[Any], bytes]] = {
    syntax: lru_cache(maxsize=4096)(partial(_encode, syntax)) for syntax in Syntax
}
ENCODERS[Syntax.OCTET_STRING] = partial(_encode, Syntax.OCTET_STRING)


def binding(name: bytes, encoded_value: bytes) -> bytes:
    return element(SEQUENCE, element(OBJECT_IDENTIFIER, name) + encoded_value)


def span(data: bytes, at: int, limit: int, tag: int | None = None) -> tuple[int, int]:
    """Where the content of the element at `at` starts and ends."""
    start = at + 2
    if start > limit or (tag is not None and data[at] != tag):
        raise MalformedError("an element is missing or has the wrong type")
    length = data[at + 1]
    if length >= 0x80:
        # Padded lengths are allowed, indefinite ones are not (RFC 3417 section 8).
        if length in (0x80, 0xFF):
            raise MalformedError("a length is not definite")
        start += length - 0x80
        length = int.from_bytes(data[at + 2 : start])
    if start + length > limit:
        raise MalformedError("an element is longer than what holds it")
    return start, start + length


def read_integer(data: bytes, at: int, limit: int) -> tuple[int, int]:
    """An Integer32, and where the next element starts."""
    start, end = span(data, at, limit, INTEGER)
    number = int.from_bytes(data[start:end], signed=True)
    if start == end or not -(2**31) <= number < 2**31:
        raise MalformedError("an integer is empty or out of range")
    return number, end


def read_octets(data: bytes, at: int, limit: int) -> tuple[bytes, int]:
    start, end = span(data, at, limit, OCTET_STRING)
    return data[start:end], end


def read_name(data: bytes, at: int, limit: int) -> tuple[bytes, int]:
    start, end = span(data, at, limit, OBJECT_IDENTIFIER)
    name = data[start:end]
    if not _VALID_NAME.fullmatch(name):
        raise MalformedError("an object identifier is empty, too long or badly encoded")
    return name, end
