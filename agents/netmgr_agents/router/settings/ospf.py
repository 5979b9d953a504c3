"""How one router runs OSPF. Router ids and area ids are 32-bit integers."""

from dataclasses import dataclass, field
from ipaddress import IPv4Network
from typing import Literal

BACKBONE = 0
MAX_COST = 65535

NetworkType = Literal["point-to-point", "broadcast"]
Algorithm = Literal["md5", "hmac-sha-1", "hmac-sha-256", "hmac-sha-384", "hmac-sha-512"]


@dataclass(frozen=True, slots=True)
class OspfAuthentication:
    """Keyed MD5 (RFC 2328 D.3) or HMAC-SHA (RFC 5709)."""

    algorithm: Algorithm
    key: str = field(repr=False)
    key_id: int = 1


@dataclass(frozen=True, slots=True)
class OspfInterface:
    name: str
    area: int = BACKBONE
    cost: int | None = None  # None: the reference bandwidth over the interface's speed
    network_type: NetworkType = "point-to-point"
    passive: bool = False  # advertised, but sends and hears nothing; a loopback always is
    priority: int = 1  # in the election on a broadcast network; 0 never stands
    hello_interval: int = 10
    dead_interval: int = 40
    retransmit_interval: int = 5
    authentication: OspfAuthentication | None = None


@dataclass(frozen=True, slots=True)
class OspfRange:
    """A border router advertises this in place of the area's networks inside it."""

    prefix: IPv4Network
    advertise: bool = True  # False hides them altogether
    cost: int | None = None  # None: the largest cost among them


@dataclass(frozen=True, slots=True)
class OspfArea:
    """Only an area that differs from the defaults needs listing."""

    id: int
    stub: bool = False
    summaries: bool = True  # False: a stub area gets the default route and nothing else
    default_cost: int = 1  # of the default route that a border router sends into a stub area
    ranges: tuple[OspfRange, ...] = ()


@dataclass(frozen=True, slots=True)
class OspfExternal:
    """A prefix that is advertised as external whether or not the router has a route to it."""

    prefix: IPv4Network
    metric: int = 20
    metric_type: Literal[1, 2] = 2
    forwarding_address: int = 0
    tag: int = 0


@dataclass(frozen=True, slots=True)
class OspfRedistribution:
    """Advertise as external the routes that `source` has won in the route table."""

    source: Literal["connected", "static", "rip", "bgp"]
    metric: int = 20
    metric_type: Literal[1, 2] = 2


@dataclass(frozen=True, slots=True)
class OspfSettings:
    interfaces: tuple[OspfInterface, ...] = ()
    areas: tuple[OspfArea, ...] = ()
    externals: tuple[OspfExternal, ...] = ()
    redistribute: tuple[OspfRedistribution, ...] = ()
    reference_bandwidth: int = 100_000  # megabits a second that cost 1
    # New routes take effect spf_delay, plus a random part of spf_jitter, after the database
    # changes. Routers that differ in this forward in circles for a moment.
    spf_delay: float = 0.05
    spf_jitter: float = 0.0
    spf_hold: float = 1.0  # the least time between two computations
    lsa_interval: float = 1.0  # the least time between two instances of one of our LSAs
    refresh_interval: float = 1800.0

    def interface(self, name: str) -> OspfInterface | None:
        return next((each for each in self.interfaces if each.name == name), None)

    def area(self, area_id: int) -> OspfArea:
        return next((each for each in self.areas if each.id == area_id), OspfArea(area_id))
