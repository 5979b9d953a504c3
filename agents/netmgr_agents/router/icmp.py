"""ICMP echo and errors (RFC 792, RFC 1812 section 4.3)."""

from collections import Counter
from dataclasses import dataclass, field

from netmgr_agents.router.addresses import BROADCAST, is_multicast
from netmgr_agents.router.packets import ICMP, Datagram, checksum

ECHO_REPLY, UNREACHABLE, ECHO, TIME_EXCEEDED = 0, 3, 8, 11
NETWORK, HOST, PROTOCOL, PORT, FRAGMENTATION_NEEDED = range(5)  # the codes of UNREACHABLE
ERROR_TYPES = frozenset({3, 4, 5, 11, 12})
_QUOTED_BYTES = 548  # RFC 1812, 4.3.2.3: the whole error stays within 576 bytes
_BURST = 50.0


@dataclass(slots=True)
class IcmpCounters:
    received: Counter[int] = field(default_factory=Counter)  # by ICMP type
    sent: Counter[int] = field(default_factory=Counter)
    in_errors: int = 0
    rate_limited: int = 0


def encode(kind: int, code: int, body: bytes) -> bytes:
    head = bytes((kind, code))
    return head + checksum(head + body).to_bytes(2) + body


def encode_error(kind: int, code: int, packet: bytes, mtu: int = 0) -> bytes:
    return encode(kind, code, mtu.to_bytes(4) + packet[:_QUOTED_BYTES])


def deserves_error(datagram: Datagram) -> bool:
    """RFC 1812, 4.3.2.7."""
    ends = (datagram.source, datagram.destination)
    if datagram.is_fragment or any(is_multicast(end) or end in (0, BROADCAST) for end in ends):
        return False
    return datagram.protocol != ICMP or not ERROR_TYPES.intersection(datagram.payload[:1])


class RateLimit:
    """A token bucket (RFC 1812, 4.3.2.8)."""

    def __init__(self) -> None:
        self._tokens = _BURST
        self._filled_at = 0.0

    def allows(self, rate: float, now: float) -> bool:
        burst = min(_BURST, max(rate, 1.0)) if rate else 0.0
        self._tokens = min(burst, self._tokens + (now - self._filled_at) * rate)
        self._filled_at = now
        if self._tokens < 1:
            return False
        self._tokens -= 1
        return True
