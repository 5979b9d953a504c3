"""What a router says of itself and of its interfaces."""

from dataclasses import dataclass
from ipaddress import IPv4Interface, IPv6Interface

InterfaceAddress = IPv4Interface | IPv6Interface


@dataclass(frozen=True, slots=True)
class System:
    name: str = ""
    description: str = ""
    object_id: str = ""
    location: str = ""
    chassis_id: str = ""
    route_table: str = ""  # the MIB table that the routes came from
    route_cache_seconds: float = 0  # how far that table may lag behind the router
    lists_all_next_hops: bool = True  # false where it shows one of several equal-cost next hops
    hides_ipv6_discards: bool = False  # it has IPv6 discard routes that its table leaves out


@dataclass(frozen=True, slots=True)
class Interface:
    name: str  # distinct within a router, and stable when its index is not
    index: int = 0
    description: str = ""
    enabled: bool = True
    up: bool = True
    loopback: bool = False
    speed: int | None = None  # bits a second
    mtu: int | None = None
    mac: str = ""
    addresses: tuple[InterfaceAddress, ...] = ()


@dataclass(frozen=True, slots=True)
class InterfaceCounters:
    interface: str
    in_octets: int | None = None
    out_octets: int | None = None
    in_errors: int | None = None
    out_errors: int | None = None
    octet_bits: int = 64  # the error counters always have 32


@dataclass(frozen=True, slots=True)
class LldpNeighbor:
    interface: str
    system_name: str = ""
    chassis_id: str = ""
    port: str = ""
    addresses: tuple[str, ...] = ()
