"""The Basic Encoding Rules as SNMP uses them (RFC 3417 section 8), read leniently."""

from enum import IntEnum

from netmgr.collect.snmp.errors import MalformedError
from netmgr.collect.snmp.oids import arcs_of
from netmgr.collect.snmp.source import Value

SEQUENCE = 0x30


class Tag(IntEnum):
    INTEGER = 0x02
    OCTET_STRING = 0x04
    NULL = 0x05
    OID = 0x06
    IP_ADDRESS = 0x40
    COUNTER32 = 0x41
    GAUGE32 = 0x42
    TIME_TICKS = 0x43
    OPAQUE = 0x44
    COUNTER64 = 0x46
    UNSIGNED32 = 0x47


COUNTER_BYTES: dict[int, int] = {Tag.COUNTER32: 4, Tag.COUNTER64: 8}
UNSIGNED = frozenset({Tag.GAUGE32, Tag.TIME_TICKS, Tag.UNSIGNED32, *COUNTER_BYTES})


def element(tag: int, content: bytes) -> bytes:
    size = len(content)
    if size < 0x80:
        return bytes((tag, size)) + content
    return bytes((tag, 0x81, size) if size < 0x100 else (tag, 0x82, *size.to_bytes(2))) + content


def integer(number: int) -> bytes:
    return element(2, number.to_bytes(number.bit_length() // 8 + 1, signed=True))


def octets(content: bytes) -> bytes:
    return element(4, content)


def value_of(tag: int, content: bytes) -> Value:
    """None for a value that makes no sense, so that it spoils no other."""
    if tag == Tag.OCTET_STRING or tag == Tag.OPAQUE:
        return content
    if tag == Tag.IP_ADDRESS:
        return content if len(content) == 4 else None
    if tag == Tag.OID:
        return arcs_of(content) if content else None
    if not 0 < len(content) < 10:
        return None
    if tag == Tag.INTEGER:
        return int.from_bytes(content, signed=True)
    # A short counter with its top bit set is either negative or lacks its leading zero.
    if tag in UNSIGNED and (content[0] < 0x80 or len(content) >= COUNTER_BYTES.get(tag, 0)):
        return int.from_bytes(content)
    return None


class Reader:
    """A cursor over consecutive elements."""

    __slots__ = ("at", "data")

    def __init__(self, data: bytes, at: int = 0) -> None:
        self.data = data
        self.at = at

    def enter(self, expected: int | None = None) -> tuple[int, int]:
        """Step over a tag and a length. Returns the tag, and where the content ends."""
        data, at = self.data, self.at + 2
        if at > len(data):
            raise MalformedError
        tag, size = data[at - 2], data[at - 1]
        if size > 0x7F:
            start, at = at, at + size - 0x80
            size = int.from_bytes(data[start:at])
        if at + size > len(data) or (expected is not None and tag != expected):
            raise MalformedError
        self.at = at
        return tag, at + size

    def take(self, expected: int | None = None) -> tuple[int, bytes]:
        tag, end = self.enter(expected)
        start, self.at = self.at, end
        return tag, self.data[start:end]

    def octets(self) -> bytes:
        return self.take(4)[1]

    def integer(self) -> int:
        content = self.take(2)[1]
        if len(content) > 9:
            raise MalformedError
        return int.from_bytes(content, signed=True)
