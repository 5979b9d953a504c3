"""How one router runs OSPF. Router ids and area ids are 32-bit integers."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from netmgr_agents.router.addresses import Prefix, dotted
from netmgr_agents.router.settings.errors import SettingsError, require_range

BACKBONE = 0
MAX_COST = 65535
MAX_METRIC = 0xFFFFFE

NetworkType = Literal["point-to-point", "broadcast"]
Algorithm = Literal["md5", "hmac-sha-1", "hmac-sha-256", "hmac-sha-384", "hmac-sha-512"]


@dataclass(frozen=True, slots=True)
class OspfAuthentication:
    """Keyed MD5 (RFC 2328 D.3) or HMAC-SHA (RFC 5709)."""

    algorithm: Algorithm
    key: str = field(repr=False)
    key_id: int = 1

    def __post_init__(self) -> None:
        if self.algorithm not in get_args(Algorithm):
            raise SettingsError(
                f"OSPF has no authentication by '{self.algorithm}'",
                f"Choose from: {', '.join(get_args(Algorithm))}.",
            )
        longest = 16 if self.algorithm == "md5" else 255
        require_range(f"The length of an {self.algorithm} key", len(self.key.encode()), 1, longest)
        require_range("An OSPF key id", self.key_id, 0, 255)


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

    def __post_init__(self) -> None:
        if self.cost is not None:
            require_range(f"The OSPF cost of {self.name}", self.cost, 1, MAX_COST)
        require_range(f"The OSPF area of {self.name}", self.area, 0, 0xFFFFFFFF)
        require_range(f"The OSPF priority of {self.name}", self.priority, 0, 255)
        require_range(f"The hello interval of {self.name}", self.hello_interval, 1, 65535)
        require_range(
            f"The dead interval of {self.name}",
            self.dead_interval,
            self.hello_interval + 1,
            0x7FFFFFFF,
        )
        require_range(f"The retransmit interval of {self.name}", self.retransmit_interval, 1, 3600)


@dataclass(frozen=True, slots=True)
class OspfRange:
    """A border router advertises this in place of the area's networks inside it."""

    prefix: Prefix
    advertise: bool = True  # False hides them altogether
    cost: int | None = None  # None: the largest cost among them

    def __post_init__(self) -> None:
        if self.cost is not None:
            require_range(f"The cost of the range {self.prefix}", self.cost, 0, MAX_METRIC)


@dataclass(frozen=True, slots=True)
class OspfArea:
    """Only an area that differs from the defaults needs listing."""

    id: int
    stub: bool = False
    summaries: bool = True  # False: a stub area gets the default route and nothing else
    default_cost: int = 1  # of the default route that a border router sends into a stub area
    ranges: tuple[OspfRange, ...] = ()

    def __post_init__(self) -> None:
        if self.stub and self.id == BACKBONE:
            raise SettingsError("The backbone cannot be a stub area", "Choose another area.")
        require_range(
            f"The default cost of area {dotted(self.id)}", self.default_cost, 0, MAX_METRIC
        )


@dataclass(frozen=True, slots=True)
class OspfExternal:
    """A prefix that is advertised as external whether or not the router has a route to it."""

    prefix: Prefix
    metric: int = 20
    metric_type: Literal[1, 2] = 2
    forwarding_address: int = 0
    tag: int = 0

    def __post_init__(self) -> None:
        require_range(f"The metric of {self.prefix}", self.metric, 0, MAX_METRIC)
        require_range(f"The metric type of {self.prefix}", self.metric_type, 1, 2)
        require_range(f"The tag of {self.prefix}", self.tag, 0, 0xFFFFFFFF)


@dataclass(frozen=True, slots=True)
class OspfRedistribution:
    """Advertise as external the routes that `source` has won in the route table."""

    source: Literal["connected", "static", "rip", "bgp"]
    metric: int = 20
    metric_type: Literal[1, 2] = 2

    def __post_init__(self) -> None:
        require_range(f"The metric of {self.source} routes", self.metric, 0, MAX_METRIC)
        require_range(f"The metric type of {self.source} routes", self.metric_type, 1, 2)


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

    def __post_init__(self) -> None:
        if len({each.name for each in self.interfaces}) < len(self.interfaces):
            raise SettingsError("An interface is in OSPF twice", "Give each one area.")
        require_range("The reference bandwidth", self.reference_bandwidth, 1, 0xFFFFFFFF)
        require_range("The SPF delay", self.spf_delay, 0, 600)
        require_range("The SPF jitter", self.spf_jitter, 0, 600)
        require_range("The SPF hold time", self.spf_hold, 0, 600)
        require_range("The LSA interval", self.lsa_interval, 0, 600)
        require_range("The refresh interval", self.refresh_interval, 1, 1800)

    def interface(self, name: str) -> OspfInterface | None:
        return next((each for each in self.interfaces if each.name == name), None)

    def area(self, area_id: int) -> OspfArea:
        return next((each for each in self.areas if each.id == area_id), OspfArea(area_id))
