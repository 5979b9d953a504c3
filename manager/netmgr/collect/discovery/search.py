"""The search itself. Every packet goes to an address that `is_allowed` has passed."""

import asyncio
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from ipaddress import IPv4Address, ip_address

import numpy as np

from netmgr.collect.memory import Plan
from netmgr.collect.mibs import ospf
from netmgr.collect.mibs.interfaces import read_interfaces
from netmgr.collect.mibs.objects import NETMGR_MIB
from netmgr.collect.mibs.system import read_identity
from netmgr.collect.mibs.visit import Visit
from netmgr.collect.reader import Reader
from netmgr.collect.snmp.errors import SnmpError
from netmgr.collect.snmp.session import Session
from netmgr.config.snmp import SnmpSettings
from netmgr.model.routes import Address, Prefix, address_from_columns
from netmgr.model.snapshot import Reading, RouterState

_AT_ONCE = 64
_TRIES_FOR_EACH_ROUTER = 10


@dataclass(frozen=True, slots=True)
class Identity:
    """Routers may share a name, and some addresses, but hardly the name and all of them."""

    system_name: str
    addresses: frozenset[Address]
    router_id: int | None
    loopbacks: tuple[Address, ...]

    def is_same(self, other: "Identity") -> bool:
        if self.system_name != other.system_name:
            return False
        if self.addresses == other.addresses:
            return bool(self.addresses or self.system_name)
        shared = 2 * len(self.addresses & other.addresses) > len(self.addresses | other.addresses)
        return bool(self.router_id and self.router_id == other.router_id and shared)


@dataclass(slots=True)
class Found:
    host: Address
    identity: Identity
    reading: Reading | None = None


@dataclass
class Search:
    within: Sequence[Prefix]
    settings_for: Callable[[Address], SnmpSettings]
    most_routers: int
    on_found: Callable[[], None] = lambda: None

    found: list[Found] = field(default_factory=list)
    failures: dict[Address, str] = field(default_factory=dict)
    named_by: dict[Address, Found] = field(default_factory=dict)  # who first told of an address
    truncated: bool = False
    _tried: set[Address] = field(default_factory=set)
    _owned: set[Address] = field(default_factory=set)

    def is_allowed(self, address: Address) -> bool:
        special = address.is_multicast or address.is_unspecified or address.is_reserved
        if address.version == 6:
            special = (
                address.is_link_local
                or address.is_multicast
                or (special and not address.is_loopback)
            )
        return not special and any(address in prefix for prefix in self.within)

    def run(self, seeds: Sequence[Address]) -> None:
        asyncio.run(self._run(list(seeds)))

    def unreached(self) -> list[Address]:
        """Neighbours that belong to no router found."""
        return sorted(self.named_by.keys() - self._owned, key=lambda a: (a.version, int(a)))

    async def _run(self, wave: list[Address]) -> None:
        turns = asyncio.Semaphore(_AT_ONCE)

        async def visit(address: Address) -> None:
            async with turns:
                if address not in self._owned and address not in self._tried:
                    await self._visit(address)

        while wave and not self.truncated:
            await asyncio.gather(*map(visit, wave))
            wave = [a for a in self.unreached() if a not in self._tried and self.is_allowed(a)]

    async def _visit(self, address: Address) -> None:
        if len(self._tried) >= self.most_routers * _TRIES_FOR_EACH_ROUTER:
            self.truncated = True
            return
        if (identity := await self._identify(address)) is None:
            return
        if any(identity.is_same(router.identity) for router in self.found):
            self._owned.add(address)
            return
        if len(self.found) >= self.most_routers:
            self.truncated = True
            return
        self.found.append(router := Found(address, identity))
        self._owned |= identity.addresses | {address}
        # A loopback stays reachable when a link fails.
        for loopback in identity.loopbacks[:3]:
            if loopback == address:
                break
            if (there := await self._identify(loopback, like=address)) and there.is_same(identity):
                router.host = loopback
                break
        with Session(str(router.host), self.settings_for(address)) as session:
            unknown, plan = RouterState(name=str(address)), Plan(max_bgp_prefixes=0)
            router.reading = await Reader(session, unknown, plan, time.time()).read()
        for neighbor in _neighbors(router.reading):
            self.named_by.setdefault(neighbor, router)
        self.on_found()

    async def _identify(self, address: Address, like: Address | None = None) -> Identity | None:
        if not self.is_allowed(address):
            return None
        self._tried.add(address)
        with Session(str(address), self.settings_for(like or address)) as session:
            visit = Visit(session)
            try:
                system, _ = await read_identity(visit)
                interfaces = await read_interfaces(visit)
            except SnmpError as error:
                self.failures[address] = str(error)
                return None
            try:
                router_id = (await visit.get(ospf.GENERAL)).quad("ospfRouterId")
            except SnmpError:
                router_id = None
        if system.object_id.startswith(f"{NETMGR_MIB}."):
            self.failures[address] = (
                "it is an emulated router. `netmgr lab up` writes its inventory."
            )
            return None  # a lab's addresses must not be tried on the real network
        loopbacks = [own.ip for each in interfaces if each.loopback for own in each.addresses]
        loopbacks = [own for own in loopbacks if self.is_allowed(own)]
        loopbacks.sort(key=lambda own: (int(own) != router_id, own.version))
        addresses = frozenset(own.ip for each in interfaces for own in each.addresses)
        return Identity(system.name, addresses, router_id, tuple(loopbacks))


def _neighbors(reading: Reading) -> Iterator[Address]:
    for address in _named_addresses(reading):
        if not (address.is_link_local or address.is_loopback or address.is_unspecified):
            yield address


def _named_addresses(reading: Reading) -> Iterator[Address]:
    for neighbor in reading.ospf.neighbors if reading.ospf else ():
        # A router id need not be an address, but it mostly is, and may be the only one in range.
        yield from (neighbor.address, IPv4Address(neighbor.router_id))
    for seen in reading.lldp:
        yield from map(ip_address, seen.addresses)
    yield from reading.rip.peers if reading.rip else ()
    yield from (peer.address for peer in (reading.bgp.peers if reading.bgp else ()))
    for columns in np.unique(reading.routes.rows[["via_family", "via_high", "via_low"]]).tolist():
        if next_hop := address_from_columns(*columns):
            yield next_hop
