"""Building probes and reading what comes back."""

import logging
from dataclasses import dataclass
from enum import StrEnum
from ipaddress import ip_address
from typing import Any, NamedTuple

from netmgr.model.routes import Address

logging.getLogger("scapy").setLevel(logging.ERROR)  # it remarks on the host's routes as it loads

from scapy.layers.inet import ICMP, IP, UDP, IPerror  # noqa: E402
from scapy.layers.inet6 import ICMPv6EchoRequest, IPerror6, IPv6  # noqa: E402

_ICMP, _UDP, _ICMP6 = 1, 17, 58
_SOURCE_PORT, _FIRST_PORT = 33433, 33434
_PORT_UNREACHABLE = {4: 3, 6: 4}
_UNREACHABLE = {
    4: {0: "network", 1: "host", 2: "protocol", 4: "too big", 9: "prohibited", 10: "prohibited"}
    | {13: "prohibited"},
    6: {0: "network", 1: "prohibited", 3: "host", 5: "prohibited", 6: "prohibited"},
}


class Kind(StrEnum):
    REACHED = "reached"
    TIME_EXCEEDED = "time-exceeded"
    UNREACHABLE = "unreachable"


_KINDS = {
    4: {0: Kind.REACHED, 3: Kind.UNREACHABLE, 11: Kind.TIME_EXCEEDED},
    6: {129: Kind.REACHED, 1: Kind.UNREACHABLE, 3: Kind.TIME_EXCEEDED},
}


@dataclass(frozen=True, slots=True)
class Probe:
    destination: Address
    ttl: int = 64
    flow: int = 0  # probes of one flow look alike to a router that shares load
    udp: bool = False


class Key(NamedTuple):
    """What an answer repeats of its probe."""

    destination: Address
    mark: bytes


class Answer(NamedTuple):
    key: Key
    responder: Address
    kind: Kind
    reason: str = ""  # why it is unreachable


def build(probe: Probe, source: Address, identifier: int, sequence: int) -> tuple[bytes, Key]:
    """Routers hash the first four bytes after the IP header, so only the flow changes those."""
    ends: dict[str, Any] = {"src": str(source), "dst": str(probe.destination)}
    version = probe.destination.version
    header: Any
    if version == 4:
        header = IP(ttl=probe.ttl, id=sequence, flags="DF", **ends)
    else:
        header = IPv6(hlim=probe.ttl, fl=probe.flow + 1, **ends)
    if probe.udp:
        # The data makes the checksum, by which a quoted probe is known, differ each time.
        data = identifier.to_bytes(2) + sequence.to_bytes(2)
        packet = bytes(header / UDP(sport=_SOURCE_PORT, dport=_FIRST_PORT + probe.flow) / data)
    else:
        # The data makes up for the id and the sequence, so that the checksum stays.
        identifier = (identifier + probe.flow) & 0xFFFF
        data = ((probe.flow - identifier - sequence) % 0xFFFF).to_bytes(2) + b"netmgr"
        echo = ICMP if version == 4 else ICMPv6EchoRequest
        packet = bytes(header / echo(id=identifier, seq=sequence) / data)
    return packet, _key(probe.destination, _UDP if probe.udp else _ICMP, transport_of(packet))


def transport_of(packet: bytes) -> bytes:
    return packet[(packet[0] & 15) * 4 if packet[0] >> 4 == 4 else 40 :]


def with_header(sender: Address, message: bytes) -> bytes:
    """Put back the IP header that some kinds of socket take off an ICMP message."""
    if sender.version == 4:
        return bytes(IP(src=str(sender), dst="0.0.0.0", proto=_ICMP) / message)
    return bytes(IPv6(src=str(sender), dst="::", nh=_ICMP6) / message)


def parse(packet: bytes) -> Answer | None:
    """None for whatever cannot be an answer to a probe."""
    try:
        return _parse(packet)
    except Exception:  # anyone can send us anything, and Scapy raises what it happens to
        return None


def _parse(packet: bytes) -> Answer | None:
    version = packet[0] >> 4
    outer = IP(packet) if version == 4 else IPv6(packet)
    if _protocol(outer) not in (_ICMP, _ICMP6):
        return None
    responder, message = ip_address(outer.src), outer.payload
    kind = _KINDS[version].get(message.type)
    if kind is None:
        return None
    if kind is Kind.REACHED:
        return Answer(_key(responder, _ICMP, transport_of(packet)), responder, kind)
    quoted = message[IPerror if version == 4 else IPerror6]
    protocol = _protocol(quoted)
    key = _key(ip_address(quoted.dst), protocol, transport_of(transport_of(packet)[8:]))
    if kind is Kind.TIME_EXCEEDED:
        return Answer(key, responder, kind)
    if protocol == _UDP and message.code == _PORT_UNREACHABLE[version]:
        return Answer(key, responder, Kind.REACHED)
    reason = _UNREACHABLE[version].get(message.code, f"code {message.code}")
    return Answer(key, responder, kind, reason)


def _protocol(header: Any) -> int:
    return int(header.proto if header.version == 4 else header.nh)


def _key(destination: Address, protocol: int, header: bytes) -> Key:
    return Key(destination, header[:8] if protocol == _UDP else header[4:8])
