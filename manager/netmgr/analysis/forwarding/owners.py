"""Which router an address belongs to, and which address stands for a router."""

from collections import defaultdict
from functools import cached_property
from ipaddress import ip_address

from netmgr.analysis.forwarding.attachments import (
    Attachments,
    Ip,
    Names,
    Subnet,
    add_name,
    address_from,
    ip_of,
    is_link_local,
    is_loopback_interface,
    is_routable,
)
from netmgr.analysis.forwarding.keys import FAMILIES
from netmgr.errors import NotFoundError, UnknownError, did_you_mean, require_router
from netmgr.model.routes import Address, Route
from netmgr.model.snapshot import Snapshot

Port = tuple[str, str]  # router and interface


class Owners:
    def __init__(self, snapshot: Snapshot) -> None:
        self._routers = snapshot.routers
        self.attachments = {name: Attachments(state) for name, state in snapshot.routers.items()}
        self.holders: dict[Ip, Names] = {}
        self.members: dict[Subnet, Names] = {}
        for name, attached in sorted(self.attachments.items()):
            for ip in attached.hosts:
                add_name(self.holders, ip, name)
            for subnet in attached.subnets:
                add_name(self.members, subnet, name)

    def of(self, address: Address) -> tuple[str, ...]:
        """The routers that hold an address: several if they share it."""
        return self.holders.get(ip_of(address), ())

    def next_router(self, router: str, route: Route) -> str | None:
        """Who holds a route's next hop; None if no other router does, or several might."""
        if route.next_hop is None:
            return None
        found = self.seen_from((router, route.interface), ip_of(route.next_hop))
        return found[0] if len(found) == 1 else None

    def address_of(self, name: str, version: int | None = None) -> Address:
        """The address that stands for a router: its own alone, and by choice a loopback's."""
        router, attached = self._routers[name], self.attachments[name]
        loopbacks = {interface.name for interface in router.interfaces if interface.loopback}
        router_ids = {(4, protocol.router_id) for protocol in (router.ospf, router.bgp) if protocol}

        def demerits(ip: Ip) -> tuple[bool, int, bool, bool, bool, Ip]:
            interfaces, subnet = attached.hosts[ip], attached.subnet_of(ip)
            on_loopback = any(at in loopbacks or is_loopback_interface(at) for at in interfaces)
            on_link = subnet is not None and subnet[1] & 255 < FAMILIES[ip[0]].bits
            shared = len(self.holders[ip]) > 1
            return shared, ip[0], not on_loopback, ip not in router_ids, on_link, ip

        usable = [ip for ip in attached.hosts if is_routable(ip) and version in (None, ip[0])]
        if not usable:
            raise UnknownError(
                f"No {f'IPv{version} ' if version else ''}address of {name} is known",
                "Poll it, add its `local` rows to the route list, or give an address instead.",
            )
        return address_from(min(usable, key=demerits))

    def seen_from(self, port: Port, ip: Ip) -> tuple[str, ...]:
        """The other routers that may answer to an address on one link."""
        holders = [name for name in self.holders.get(ip, ()) if name != port[0]]
        if not holders or not (is_link_local(ip) or is_routable(ip)):
            return ()
        if is_link_local(ip):
            return self._link_local_holders(port, ip, holders)
        if len(holders) == 1:
            return (holders[0],)
        for near in (self._lldp_peers.get(port, set()), {name for name, _ in self.peers(port)}):
            if found := tuple(name for name in holders if name in near):
                return found
        return tuple(holders)

    def peers(self, port: Port) -> set[Port]:
        """The other routers' interfaces in the subnets of this one."""
        return {
            (name, interface)
            for subnet in self._subnets.get(port, ())
            for name in self.members[subnet]
            if name != port[0]
            for interface in self.attachments[name].subnets[subnet]
        }

    def neighbors(self, router: str) -> set[str]:
        interfaces = set().union(*self.attachments[router].subnets.values())
        return {name for interface in interfaces for name, _ in self.peers((router, interface))}

    def far_end(self, port: Port) -> str | None:
        """The one router at the other end of a point-to-point link."""
        subnets = self._subnets.get(port, ())
        if not port[1]:
            return None
        if not subnets:
            ends = self._lldp_peers.get(port) or self._ospf_peers(port)
        elif any(FAMILIES[version].bits - (key & 255) <= 2 for version, key in subnets):
            ends = {name for name, _ in self.peers(port)}
        else:
            return None
        return next(iter(ends)) if len(ends) == 1 else None

    def lists_link_local(self, router: str) -> bool:
        return any(map(is_link_local, self.attachments[router].hosts))

    def _ospf_peers(self, port: Port) -> set[str]:
        ospf = self._routers[port[0]].ospf
        ids = {x.router_id for x in ospf.neighbors if x.interface == port[1]} if ospf else ()
        others = self._routers.values() if ids else ()
        return {x.name for x in others if x.ospf and x.ospf.router_id in ids} - {port[0]}

    def _link_local_holders(self, port: Port, ip: Ip, holders: list[str]) -> tuple[str, ...]:
        """The same link-local address may be in use on every link (RFC 4291, section 2.5.6)."""
        ports = [(name, at) for name in holders for at in self.attachments[name].hosts[ip]]
        peers = self.peers(port)
        near = {name for name, _ in peers}
        found = {name for name, at in ports if (name, at) in peers or (not at and name in near)}
        found = found or self._lldp_peers.get(port, set()).intersection(holders)
        if not found and len(holders) == 1 and ip[0] == 6 and ip[1] >> 32 & 0xFFFFFFFF:
            found = set(holders)  # made from a MAC address or at random, so unique
        if not found and port not in self._subnets and port not in self._lldp_peers:
            found = {name for name, at in ports if (name, at) not in self._subnets}
        return tuple(sorted(found))

    @cached_property
    def _subnets(self) -> dict[Port, list[Subnet]]:
        """Those that tell one link from another."""
        subnets = defaultdict(list)
        for name, attached in self.attachments.items():
            for (version, key), interfaces in attached.subnets.items():
                if key & 255 < FAMILIES[version].bits and is_routable((version, key >> 8)):
                    for interface in interfaces:
                        subnets[name, interface].append((version, key))
        return dict(subnets)

    @cached_property
    def _lldp_peers(self) -> dict[Port, set[str]]:
        known_as = defaultdict(set)
        for name, state in self._routers.items():
            for label in filter(None, (name, state.system.name, state.system.chassis_id)):
                known_as[label].add(name)
        peers = defaultdict(set)
        for name, state in self._routers.items():
            for neighbor in state.lldp:
                found = known_as.get(neighbor.chassis_id) or known_as.get(neighbor.system_name)
                if found and len(found) == 1 and name not in found:
                    peers[name, neighbor.interface].update(found)
        return dict(peers)


def address_of(snapshot: Snapshot, name: str, version: int | None = None) -> Address:
    """For many routers, make one `Owners` and ask that."""
    require_router(name, snapshot.routers)
    return Owners(snapshot).address_of(name, version)


def resolve_destination(snapshot: Snapshot, text: str) -> Address:
    """A router's name or an address."""
    if text in snapshot.routers:
        return address_of(snapshot, text)
    try:
        return ip_address(text.strip().partition("%")[0])
    except ValueError:
        raise NotFoundError(
            f"'{text}' is neither a router's name nor an address",
            did_you_mean(text, list(snapshot.routers)),
        ) from None
