"""A checked and numbered topology."""

from collections.abc import Mapping
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

from netmgr.errors import NotFoundError, did_you_mean
from netmgr.topology.options import BgpOptions, LoadCosts, OspfOptions, RipOptions
from netmgr.topology.schema import LinkOptions, Protocol, RouterOptions
from netmgr.topology.snmp import SnmpOptions

DEFAULT_CAPACITY = 1000.0  # megabits a second


@dataclass(frozen=True, slots=True)
class Node:
    name: str
    loopback: IPv4Address
    options: RouterOptions

    @property
    def position(self) -> tuple[float, float] | None:
        """Latitude and longitude."""
        return self.options.position


@dataclass(frozen=True, slots=True)
class End:
    router: str
    interface: str
    address: IPv4Address
    cost: int  # of leaving by this end
    cost_from_capacity: bool = False


@dataclass(frozen=True, slots=True)
class Link:
    ends: tuple[End, ...]
    subnet: IPv4Network
    lan: bool
    protocol: Protocol
    between_systems: bool  # then no interior protocol speaks on it
    options: LinkOptions

    @property
    def capacity(self) -> float | None:
        """Megabits a second, each way."""
        return self.options.capacity

    @property
    def name(self) -> str:
        return "-".join(end.router for end in self.ends)

    def end(self, router: str) -> End:
        return next(end for end in self.ends if end.router == router)


class Demand(NamedTuple):
    source: str
    target: str
    rate: float


@dataclass(frozen=True)
class Topology:
    name: str
    description: str
    protocol: Protocol
    routers: Mapping[str, Node]
    links: tuple[Link, ...]
    demands: tuple[Demand, ...]
    ospf: OspfOptions
    rip: RipOptions
    bgp: BgpOptions
    snmp: SnmpOptions
    load_costs: LoadCosts | None

    def router(self, name: str) -> Node:
        if name not in self.routers:
            cure = did_you_mean(name, list(self.routers))
            raise NotFoundError(f"There is no router '{name}' in {self.name}", cure)
        return self.routers[name]

    def links_of(self, name: str) -> list[Link]:
        return [link for link in self.links if any(end.router == name for end in link.ends)]

    def links_between(self, one: str, other: str) -> list[Link]:
        """At least one, or NotFoundError."""
        self.router(one)
        self.router(other)
        own = self.links_of(one)
        neighbors = {end.router for link in own for end in link.ends} - {one}
        if other not in neighbors:
            cure = f"The neighbours of {one} are: {', '.join(sorted(neighbors)) or 'none'}."
            raise NotFoundError(f"No link joins {one} and {other}", cure)
        return [link for link in own if any(end.router == other for end in link.ends)]
