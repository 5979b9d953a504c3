"""Routers' interfaces, each with what the routing protocols say of it, grouped by subnet."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from netmgr.analysis.ospf.own_links import interface_costs
from netmgr.model.device import Interface, InterfaceAddress
from netmgr.model.ospf import OspfInterface, OspfNeighbor
from netmgr.model.rip import RipInterface
from netmgr.model.routes import Address, Prefix
from netmgr.model.snapshot import Part, RouterState, Snapshot


@dataclass(frozen=True, eq=False)
class Port:
    router: RouterState
    interface: Interface
    ospf: OspfInterface | None = None
    rip: RipInterface | None = None

    @property
    def key(self) -> tuple[str, str]:
        return self.router.name, self.interface.name

    @property
    def up(self) -> bool:
        return self.interface.enabled and self.interface.up

    @property
    def fresh(self) -> bool:
        return not self.router.stale(Part.INTERFACES)

    def __str__(self) -> str:
        return " ".join(self.key).strip()

    @cached_property
    def ospf_neighbors(self) -> list[OspfNeighbor]:
        neighbors = self.router.ospf.neighbors if self.router.ospf else ()
        return [neighbor for neighbor in neighbors if self._reaches(neighbor)]

    def ospf_neighbor(self, other: "Port") -> OspfNeighbor | None:
        """This port's entry for the router at `other`."""
        far = other.router.ospf
        return next((n for n in self.ospf_neighbors if far and n.router_id == far.router_id), None)

    def is_passive_toward(self, other: "Port") -> bool:
        """OSPF often carries a link between two systems without speaking on it."""
        ours, theirs = self.router.bgp, other.router.bgp
        if not ours or not theirs or self.ospf_neighbor(other) or other.ospf_neighbor(self):
            return False
        if ours.local_as or theirs.local_as:
            return ours.local_as != theirs.local_as
        return any(x.address == y.ip for x in ours.peers for y in other.interface.addresses)

    def _reaches(self, neighbor: OspfNeighbor) -> bool:
        if neighbor.interface:
            return neighbor.interface == self.interface.name
        return any(neighbor.address in own.network for own in self.interface.addresses)


class Ports:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.of: dict[str, dict[str, Port]] = {
            name: _ports_of(router) for name, router in snapshot.routers.items()
        }
        self._ospf_costs: dict[str, dict[str, int]] = {}
        self.holders: dict[Address, list[Port]] = defaultdict(list)
        for ports in self.of.values():
            for port in ports.values():
                for address in port.interface.addresses:
                    self.holders[address.ip].append(port)

    def named(self, router: str, interface: str) -> Port:
        """Route lists name interfaces of which nothing else is known."""
        known = self.of[router].get(interface)
        return known or Port(self.snapshot.routers[router], Interface(interface))

    def ospf_cost(self, port: Port) -> int | None:
        if port.router.name not in self._ospf_costs:
            self._ospf_costs[port.router.name] = interface_costs(port.router)
        return self._ospf_costs[port.router.name].get(port.interface.name)

    def owner(self, address: Address) -> Port | None:
        """Where `address` is, unless several routers have it."""
        holders = self.holders.get(address, [])
        return holders[0] if len({port.router.name for port in holders}) == 1 else None

    @cached_property
    def subnets(self) -> dict[Prefix, dict[Port, InterfaceAddress]]:
        """IPv4 first. A shared address (VRRP, one private bridge on every host) joins nobody."""
        found: dict[Prefix, dict[Port, InterfaceAddress]] = defaultdict(dict)
        for ports in self.of.values():
            for port in ports.values():
                for address in () if port.interface.loopback else port.interface.addresses:
                    if _can_link(address) and self.owner(address.ip):
                        found[address.network].setdefault(port, address)
        return dict(sorted(found.items(), key=lambda item: item[0].version))

    @cached_property
    def ospf_routers(self) -> dict[int, list[str]]:
        names: dict[int, list[str]] = defaultdict(list)
        for name, router in self.snapshot.routers.items():
            if router.ospf and router.ospf.router_id:
                names[router.ospf.router_id].append(name)
        return dict(names)


def _can_link(address: InterfaceAddress) -> bool:
    if address.network.prefixlen == address.max_prefixlen or address.ip.is_loopback:
        return False
    return address.version == 4 or not address.ip.is_link_local


def _ports_of(router: RouterState) -> dict[str, Port]:
    listed = router.ospf.interfaces if router.ospf else ()
    ospf = {entry.interface: entry for entry in reversed(listed) if entry.enabled}
    rip = {entry.interface: entry for entry in (router.rip.interfaces if router.rip else ())}
    return {
        each.name: Port(router, each, ospf.get(each.name), rip.get(each.name))
        for each in router.interfaces
    }
