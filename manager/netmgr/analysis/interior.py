"""The interior routing of a whole network, as polled or under a scenario. Computed on demand."""

from functools import cached_property
from ipaddress import IPv4Address
from typing import NamedTuple

from netmgr.analysis.comparison import UNTOLD
from netmgr.analysis.computed import EXTERNAL_2, ComputedTable, Hop
from netmgr.analysis.links import links_between
from netmgr.analysis.ospf.changes import changed
from netmgr.analysis.ospf.domain import Domain
from netmgr.analysis.ospf.holdings import Holdings
from netmgr.analysis.ports import Ports
from netmgr.analysis.prefix_keys import network_of
from netmgr.analysis.rip.vectors import Vectors
from netmgr.analysis.scenario import Scenario
from netmgr.model.links import Link
from netmgr.model.routes import RouteType
from netmgr.model.snapshot import Snapshot


class Way(NamedTuple):
    """How a router reaches an address."""

    cost: int | None  # None: by a route whose cost cannot be compared
    hops: tuple[Hop, ...]  # none for the router's own address


class Interior:
    def __init__(self, snapshot: Snapshot, polled: "Interior | None" = None) -> None:
        self.snapshot = snapshot
        self.polled: Interior = polled or self
        self.ports: Ports = polled.ports if polled else Ports(snapshot)
        self.scenario = Scenario()
        self._tables: dict[str, tuple[ComputedTable, ...]] = {}
        self._ways: dict[tuple[str, IPv4Address], Way | None] = {}

    def under(self, scenario: Scenario) -> "Interior":
        if not scenario:
            return self
        other = Interior(self.snapshot, self)
        other.scenario = scenario.spread(self.ports, self.links)
        return other

    @cached_property
    def links(self) -> tuple[Link, ...]:
        """As polled."""
        return links_between(self.ports) if self.polled is self else self.polled.links

    @cached_property
    def holdings(self) -> Holdings:
        return Holdings(self.ports) if self.polled is self else self.polled.holdings

    @cached_property
    def ospf(self) -> Domain:
        if self.polled is self:
            return Domain.polled(self.holdings)
        return changed(self.polled.ospf, self.scenario)

    @cached_property
    def rip(self) -> Vectors:
        both = any(router.rip and router.ospf for router in self.snapshot.routers.values())
        return Vectors(
            self.ports, links_between(self.ports, "rip") if both else self.links, self.scenario
        )

    def tables(self, name: str) -> tuple[ComputedTable, ...]:
        """In the usual order of trust: OSPF, then RIP."""
        if name not in self._tables:
            router = self.snapshot.routers[name]
            ospf = self.ospf.table(router.ospf.router_id) if router.ospf else None
            rip = self.rip.table(name) if router.rip and name in self.rip.settings else None
            self._tables[name] = tuple(table for table in (ospf, rip) if table)
        return self._tables[name]

    def way(self, name: str, address: IPv4Address) -> Way | None:
        """As BGP resolves a next hop: without BGP's own routes, or a default route."""
        if (name, address) not in self._ways:
            self._ways[name, address] = self._attached(name, address) or self._routed(name, address)
        return self._ways[name, address]

    def _hop(self, interface: str, address: IPv4Address) -> Hop:
        owner = self.ports.owner(address)
        return Hop(owner.router.name if owner else None, interface, address)

    def _attached(self, name: str, address: IPv4Address) -> Way | None:
        for port in self.ports.of[name].values():
            working = port.up and port.key not in self.scenario.failed_interfaces
            for own in port.interface.addresses if working else ():
                if address in own.network:
                    return Way(
                        0, () if own.ip == address else (self._hop(port.interface.name, address),)
                    )
        return None

    def _routed(self, name: str, address: IPv4Address) -> Way | None:
        length, best = 0, None
        for table in self.tables(name):
            place = table.longest_match(int(address))
            if place is not None and (own := network_of(int(table.keys[place])).prefixlen) > length:
                cost = None if table.kinds[place] == EXTERNAL_2 else int(table.costs[place])
                length, best = own, Way(cost, table.hops_at(place))
        recomputed = {"bgp", *(table.protocol for table in self.polled.tables(name))}
        if len(recomputed) > 1:
            recomputed.update(UNTOLD)
        others = [
            route
            for route in self.snapshot.routers[name].routes.longest_match(address)
            if route.protocol not in recomputed and route.prefix.prefixlen >= max(length, 1)
            if route.type is RouteType.REMOTE and isinstance(route.next_hop, IPv4Address)
            if (name, route.interface) not in self.scenario.failed_interfaces
        ]
        hops = tuple(self._hop(x.interface, IPv4Address(x.next_hop)) for x in others)
        return Way(None, hops) if hops else best
