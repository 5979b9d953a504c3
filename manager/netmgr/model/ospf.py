"""OSPFv2 as OSPF-MIB (RFC 4750) reports it. Router, area and link-state ids are integers."""

from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import NamedTuple


class Lsa(NamedTuple):
    """Its age is left out, so that an unchanged database compares equal."""

    area: int | None  # None: flooded through the whole system
    type: int
    link_state_id: int
    advertising_router: int
    sequence: int
    checksum: int
    aged: bool  # has reached MaxAge
    options: int
    body: bytes | None  # what follows the 20-byte header; None if the router cut it short


@dataclass(frozen=True, slots=True)
class OspfArea:
    id: int
    kind: str = "normal"  # or "stub", "nssa"


@dataclass(frozen=True, slots=True)
class OspfInterface:
    interface: str
    address: IPv4Address | None  # None: unnumbered
    area: int = 0
    cost: int | None = None
    network: str = "point-to-point"  # or "broadcast", "nbma", "point-to-multipoint"
    state: str = ""  # ospfIfState's label
    enabled: bool = True
    priority: int | None = None
    hello_interval: int | None = None
    dead_interval: int | None = None
    authentication: str = ""  # "none", "simple", "cryptographic"; "" if not told


@dataclass(frozen=True, slots=True)
class OspfNeighbor:
    router_id: int
    address: IPv4Address
    state: str  # ospfNbrState's label: "full", "twoWay", ...
    interface: str = ""


@dataclass(frozen=True, slots=True)
class Ospf:
    router_id: int
    areas: tuple[OspfArea, ...] = ()
    interfaces: tuple[OspfInterface, ...] = ()
    neighbors: tuple[OspfNeighbor, ...] = ()
    rfc1583_compatible: bool | None = None  # decides between external routes; None if not told
    # Why the last packet was refused (ospfConfigErrorType's label), and whose it was.
    refusal: str = ""
    refused_address: IPv4Address | None = None
