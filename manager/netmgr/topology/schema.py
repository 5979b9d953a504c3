"""A topology file, key by key."""

from ipaddress import IPv4Address
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from netmgr.files.schema import Settings, invalid
from netmgr.topology import options
from netmgr.topology.options import Area, Keyword, Network
from netmgr.topology.snmp import SnmpOptions

MAX_ROUTERS = 2000
MAX_LINKS = 10_000
MAX_NAME = 64
MAX_COST = 65535


def _router_name(name: str) -> str:
    name = name.strip()
    if not name or len(name) > MAX_NAME or not name.isprintable():
        raise invalid(
            f"{name[:MAX_NAME]!r} cannot be a router's name",
            f"Use 1 to {MAX_NAME} printable characters.",
        )
    return name


def _costs(value: Any) -> tuple[int | None, ...]:
    """None stands for `auto`."""
    costs: list[int | None] = []
    for written in value if isinstance(value, list | tuple) else [value]:
        text = str(written).strip().lower().removesuffix(".0")
        if text == "auto":
            costs.append(None)
        elif text.isdecimal() and len(text) < 10 and 1 <= int(text) <= MAX_COST:
            costs.append(int(text))
        else:
            cure = f"Write a whole number from 1 to {MAX_COST}, one for each end, or auto."
            raise invalid(f"a cost cannot be '{text[:60]}'", cure)
    return tuple(costs)


Name = Annotated[str, AfterValidator(_router_name)]
Protocol = Literal["ospf", "rip", "static", "sdn"]
Source = Annotated[Literal["connected", "static", "ospf", "rip", "bgp"], Keyword]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]


class RouterOptions(Settings):
    position: tuple[Latitude, Longitude] | None = None
    loopback: IPv4Address | None = None
    networks: tuple[Network, ...] = Field(default=(), max_length=1000)
    static: tuple[options.StaticRoute, ...] = ()
    icmp_rate_limit: float = Field(default=1000, ge=0)
    area: Area | None = None
    priority: int = Field(default=1, ge=0, le=255)
    externals: tuple[options.External, ...] = ()
    redistribute: tuple[Source, ...] = ()
    asn: options.AsNumber | None = Field(default=None, alias="as")
    bgp: options.RouterBgpOptions = Field(default_factory=options.RouterBgpOptions)
    rip: options.RouterRipOptions = Field(default_factory=options.RouterRipOptions)


class LinkOptions(Settings):
    ends: tuple[Name, ...] = Field(max_length=250)
    cost: Annotated[tuple[int | None, ...], BeforeValidator(_costs)] = (1,)
    capacity: float | None = Field(default=None, gt=0, le=1e9)  # megabits a second
    delay: float = Field(default=1, ge=0, le=10_000)  # milliseconds
    loss: float = Field(default=0, ge=0, le=1)
    lan: bool = False
    subnet: Network | None = None
    addresses: tuple[IPv4Address, ...] = ()
    protocol: Annotated[Literal["ospf", "rip", "static"] | None, Keyword] = None
    area: Area = 0
    authentication: options.Authentication | None = None
    tap: str | None = Field(default=None, pattern=r"^[A-Za-z0-9_][A-Za-z0-9_.-]{0,14}$")


class DemandEntry(Settings):
    source: Name
    target: Name
    rate: float = Field(ge=0, le=1e15)  # megabits a second


class TopologyFile(Settings):
    name: Name | None = None
    description: str = ""
    protocol: Annotated[Protocol, Keyword] = "ospf"
    ospf: options.OspfOptions = Field(default_factory=options.OspfOptions)
    rip: options.RipOptions = Field(default_factory=options.RipOptions)
    bgp: options.BgpOptions = Field(default_factory=options.BgpOptions)
    snmp: SnmpOptions = Field(default_factory=SnmpOptions)
    load_costs: options.LoadCosts | None = None
    routers: dict[Name, RouterOptions] = Field(default_factory=dict)
    links: tuple[LinkOptions, ...] = ()
    demands: tuple[DemandEntry, ...] = ()

    @field_validator("links", mode="before")
    @classmethod
    def _within_limit(cls, links: Any) -> Any:
        if isinstance(links, list) and len(links) > MAX_LINKS:
            raise invalid(f"more than {MAX_LINKS:,} links", "Describe a smaller network.")
        return links
