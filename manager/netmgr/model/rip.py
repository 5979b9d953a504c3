"""RIP as RIPv2-MIB (RFC 1724) and our own MIB report it."""

from dataclasses import dataclass
from ipaddress import IPv4Address


@dataclass(frozen=True, slots=True)
class RipInterface:
    interface: str
    address: IPv4Address | None
    cost: int | None = None  # no standard MIB tells it


@dataclass(frozen=True, slots=True)
class Rip:
    interfaces: tuple[RipInterface, ...] = ()
    peers: tuple[IPv4Address, ...] = ()
    infinity: int = 16
    split_horizon: str = ""  # "none", "simple", "poison-reverse"; "" if not told
    update_interval: float = 30  # seconds
