"""IPv4 addresses as plain integers, which a lab of a million routes can afford."""

from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

MASKS = tuple((0xFFFFFFFF << (32 - length)) & 0xFFFFFFFF for length in range(33))
_LENGTHS = {mask: length for length, mask in enumerate(MASKS)}
BROADCAST = 0xFFFFFFFF


def ip(text: str) -> int:
    return int(IPv4Address(text))


def dotted(address: int) -> str:
    return f"{address >> 24}.{address >> 16 & 255}.{address >> 8 & 255}.{address & 255}"


def mask_length(mask: int) -> int | None:
    """None for a mask whose ones are not contiguous."""
    return _LENGTHS.get(mask)


def is_multicast(address: int) -> bool:
    return address >> 28 == 0xE


def mac_of(address: int) -> bytes:
    """The Ethernet address that goes with an IP address, so that virtual links need no ARP."""
    if is_multicast(address):  # RFC 1112, 6.4
        return b"\x01\x00\x5e" + (address & 0x7FFFFF).to_bytes(3)
    return b"\xff" * 6 if address == BROADCAST else b"\x02\x00" + address.to_bytes(4)


class Prefix(NamedTuple):
    network: int
    length: int

    @classmethod
    def parse(cls, text: str) -> "Prefix":
        parsed = IPv4Network(text)
        return cls(int(parsed.network_address), parsed.prefixlen)

    @classmethod
    def of(cls, address: int, length: int) -> "Prefix":
        return cls(address & MASKS[length], length)

    @property
    def mask(self) -> int:
        return MASKS[self.length]

    def holds(self, address: int) -> bool:
        return address & MASKS[self.length] == self.network

    def covers(self, other: "Prefix") -> bool:
        return self.length <= other.length and self.holds(other.network)

    def __str__(self) -> str:
        return f"{dotted(self.network)}/{self.length}"


DEFAULT_ROUTE = Prefix(0, 0)
