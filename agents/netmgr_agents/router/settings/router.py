"""The settings of a router as a whole, of its interfaces and of its static routes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from netmgr_agents.router.addresses import Prefix, dotted
from netmgr_agents.router.settings.errors import SettingsError, require_range
from netmgr_agents.router.settings.rip import RipSettings

if TYPE_CHECKING:
    from netmgr_agents.router.settings.bgp import BgpSettings
    from netmgr_agents.router.settings.ospf import OspfSettings


class InterfaceKind(StrEnum):
    LOOPBACK = "loopback"
    POINT_TO_POINT = "point-to-point"
    LAN = "lan"
    STUB = "stub"  # a network of hosts, with no other router on it


@dataclass(frozen=True, slots=True)
class InterfaceSettings:
    name: str
    kind: InterfaceKind
    address: int
    prefix_length: int
    enabled: bool = True
    description: str = ""
    speed: int = 1_000_000_000  # bits a second
    mtu: int = 1500
    cost: int | None = None  # only where no interior protocol holds the link's cost

    def __post_init__(self) -> None:
        require_range(f"The prefix length of {self.name}", self.prefix_length, 1, 32)
        require_range(f"The MTU of {self.name}", self.mtu, 576, 65535)
        if self.cost is not None:
            require_range(f"The cost of {self.name}", self.cost, 1, 65535)
        if not 0 < self.address >> 24 < 224 or self.address >> 24 == 127:
            raise SettingsError(
                f"{self.name} cannot have the address {dotted(self.address)}",
                "Give a unicast address.",
            )


@dataclass(frozen=True, slots=True)
class StaticRoute:
    """Several for one prefix share the traffic. One with no next hop discards."""

    prefix: Prefix
    next_hop: int | None = None
    interface: str | None = None  # without it, the next hop is looked up in the table
    distance: int = 1
    metric: int = 0

    def __post_init__(self) -> None:
        require_range(f"The distance of the route to {self.prefix}", self.distance, 1, 255)

    @property
    def discards(self) -> bool:
        return self.next_hop is None and self.interface is None


@dataclass(frozen=True, slots=True)
class RouterSettings:
    hostname: str
    router_id: int
    interfaces: tuple[InterfaceSettings, ...] = ()
    static_routes: tuple[StaticRoute, ...] = ()
    ospf: OspfSettings | None = None
    rip: RipSettings | None = None
    bgp: BgpSettings | None = None
    location: str = ""
    contact: str = ""
    icmp_rate_limit: float = 1000.0  # errors a second

    def __post_init__(self) -> None:
        names = {each.name for each in self.interfaces}
        if len(names) < len(self.interfaces):
            raise SettingsError(f"Two interfaces of {self.hostname} have the same name")
        if len({each.address for each in self.interfaces}) < len(self.interfaces):
            raise SettingsError(f"Two interfaces of {self.hostname} have the same address")
        used = [route.interface for route in self.static_routes if route.interface]
        used += [each.name for each in self.rip.interfaces] if self.rip else []
        for name in used:
            if name not in names:
                raise self._no_such_interface(name)

    def interface(self, name: str) -> InterfaceSettings:
        for each in self.interfaces:
            if each.name == name:
                return each
        raise self._no_such_interface(name)

    def with_interface(self, name: str, /, **changes: Any) -> RouterSettings:
        changed = replace(self.interface(name), **changes)
        return replace(
            self, interfaces=tuple(changed if i.name == name else i for i in self.interfaces)
        )

    def with_cost(self, name: str, cost: int) -> RouterSettings:
        """Set an interface's cost in each interior protocol that runs on it."""
        if self.interface(name).cost is not None:
            return self.with_interface(name, cost=cost)
        changes: dict[str, Any] = {}
        for protocol in ("ospf", "rip"):
            if (section := getattr(self, protocol)) is not None:
                before = section.interfaces
                costed = (replace(i, cost=cost) if i.name == name else i for i in before)
                changes[protocol] = replace(section, interfaces=tuple(costed))
        return replace(self, **changes)

    def _no_such_interface(self, name: str) -> SettingsError:
        known = ", ".join(each.name for each in self.interfaces)
        return SettingsError(f"{self.hostname} has no interface '{name}'", f"It has {known}.")
