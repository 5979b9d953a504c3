"""IPv4, UDP and Ethernet on the wire."""

import struct
from typing import NamedTuple

ICMP, TCP, UDP, OSPF = 1, 6, 17, 89
ETHERTYPE_IP, ETHERTYPE_ARP, ETHERTYPE_LLDP = b"\x08\x00", b"\x08\x06", b"\x88\xcc"
ETHERNET_HEADER = 14
NETWORK_CONTROL = 0xC0

_IP = struct.Struct("!BBHHHBBHII")
_UDP = struct.Struct("!HHHH")
_FRAGMENT_BITS = 0x3FFF


class MalformedPacket(Exception):
    """The sender's fault: the packet is counted and dropped."""


class Datagram(NamedTuple):
    source: int
    destination: int
    protocol: int
    ttl: int
    payload: bytes
    is_fragment: bool = False


def checksum(data: bytes) -> int:
    """RFC 1071. It is zero over data that holds its own correct checksum."""
    total = int.from_bytes(data + b"\0" if len(data) & 1 else data)
    return -total % 0xFFFF if total else 0xFFFF


def transport_checksum(source: int, destination: int, protocol: int, segment: bytes) -> int:
    """The UDP and TCP checksum, which covers a pseudo-header too."""
    return checksum(struct.pack("!IIHH", source, destination, protocol, len(segment)) + segment)


def encode_ip(
    source: int, destination: int, protocol: int, payload: bytes, ttl: int = 64, tos: int = 0
) -> bytes:
    fields = (0x45, tos, 20 + len(payload), 0, 0x4000, ttl, protocol)
    check = checksum(_IP.pack(*fields, 0, source, destination))
    return _IP.pack(*fields, check, source, destination) + payload


def decode_ip(packet: bytes) -> Datagram:
    """The checks of RFC 1812, 5.2.2."""
    if len(packet) < 20:
        raise MalformedPacket("shorter than an IP header")
    first, _, total, _, fragment, ttl, protocol, _, source, destination = _IP.unpack_from(packet)
    header = (first & 15) * 4
    if first >> 4 != 4 or not 20 <= header <= total <= len(packet):
        raise MalformedPacket("wrong IP version or length")
    if checksum(packet[:header]):
        raise MalformedPacket("wrong IP checksum")
    return Datagram(
        source, destination, protocol, ttl, packet[header:total], bool(fragment & _FRAGMENT_BITS)
    )


def decrement_ttl(packet: bytes) -> bytes:
    header = bytearray(packet[: (packet[0] & 15) * 4])
    header[8] -= 1
    header[10:12] = b"\0\0"
    header[10:12] = checksum(bytes(header)).to_bytes(2)
    return bytes(header) + packet[len(header) :]


def encode_udp(source: int, destination: int, from_port: int, to_port: int, data: bytes) -> bytes:
    fields = (from_port, to_port, 8 + len(data))
    check = transport_checksum(source, destination, UDP, _UDP.pack(*fields, 0) + data)
    return _UDP.pack(*fields, check or 0xFFFF) + data


def decode_udp(datagram: Datagram) -> tuple[int, int, bytes]:
    """Source port, destination port and data."""
    segment = datagram.payload
    if len(segment) < 8:
        raise MalformedPacket("shorter than a UDP header")
    from_port, to_port, length, check = _UDP.unpack_from(segment)
    if not 8 <= length <= len(segment):
        raise MalformedPacket("wrong UDP length")
    if check and transport_checksum(datagram.source, datagram.destination, UDP, segment[:length]):
        raise MalformedPacket("wrong UDP checksum")
    return from_port, to_port, segment[8:length]
