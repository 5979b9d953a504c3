"""The topology and its costs, from what routers report."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from netmgr.analysis.ospf.own_links import unnumbered_ends
from netmgr.analysis.ports import Port, Ports
from netmgr.model.device import LldpNeighbor
from netmgr.model.links import Link
from netmgr.model.routes import Address, Prefix, RouteTable, RouteType
from netmgr.model.snapshot import Part, Snapshot

# Without a protocol to vouch for it, a larger subnet is taken for a management LAN.
_LARGEST_SILENT_LAN = 16


class _Sighting(NamedTuple):
    """A reason to think that `near` reaches `far` directly."""

    near: Port
    far: Port
    address: Address | None = None  # that of `far`
    subnet: Prefix | None = None
    shared: bool = False


def derive_links(snapshot: Snapshot) -> tuple[Link, ...]:
    """Each direction of each link."""
    return links_between(Ports(snapshot))


def links_between(ports: Ports, prefer: str = "ospf") -> tuple[Link, ...]:
    """`prefer` says whose cost counts where both protocols run."""
    links: dict[tuple[str, str, str], Link] = {}

    def add(link: Link) -> None:
        if link.router != link.neighbor:
            links.setdefault((link.router, link.neighbor, link.interface), link)

    if any(router.flows for router in ports.snapshot.routers.values()):
        from netmgr.analysis.flows.links import stored_links

        for link in stored_links(ports.snapshot):
            add(link)
    for sighting in _on_subnets(ports):
        add(_link(ports, sighting, prefer))
    for link in _unnumbered(ports):
        add(link)
    for sighting in _by_lldp(ports):
        add(_link(ports, sighting, prefer))
    joined = {key[:2] for key in links}
    for sighting in _by_next_hops(ports):
        if (sighting.near.router.name, sighting.far.router.name) not in joined:
            add(_link(ports, sighting, prefer))
    joined = {key[:2] for key in links}
    for link in list(links.values()):
        if (link.neighbor, link.router) not in joined:
            add(
                Link(
                    link.neighbor, link.router, link.neighbor_interface, link.interface, up=link.up
                )
            )
    return tuple(links[key] for key in sorted(links))


def _plain(sighting: _Sighting) -> Link:
    near, far = sighting.near, sighting.far
    witnesses = [port for port in (near, far) if port.fresh] or [near, far]
    return Link(
        near.router.name,
        far.router.name,
        near.interface.name,
        far.interface.name,
        up=all(port.up for port in witnesses),
        subnet=sighting.subnet,
        neighbor_address=sighting.address,
        shared=sighting.shared,
        speed=near.interface.speed,
    )


def _link(ports: Ports, sighting: _Sighting, prefer: str) -> Link:
    link, near, far = _plain(sighting), sighting.near, sighting.far
    runs_rip = near.rip and far.rip
    if near.is_passive_toward(far) and not (runs_rip and _hears(near, far)):
        return link
    if near.ospf and far.ospf and not (runs_rip and prefer == "rip"):
        return replace(
            link,
            protocol="ospf",
            cost=ports.ospf_cost(near),
            area=near.ospf.area,
            up=link.up and _adjacent(near, far),
        )
    if near.rip and far.rip:
        # A peer may stay listed after it has fallen silent; a route through it proves more.
        up = link.up and _hears(near, far) is not False
        if up and _hears(far, near) is False:
            up = bool((near.router.routes.rows["via_low"] == int(sighting.address or 0)).any())
        return replace(link, protocol="rip", cost=near.rip.cost or 1, up=up)
    return link


def _adjacent(near: Port, far: Port) -> bool:
    views = [(near, far), (far, near)]
    views = [view for view in views if not view[0].router.stale(Part.OSPF)] or views
    entries = [one.ospf_neighbor(other) for one, other in views]
    return all(entry and entry.state in ("full", "twoWay") for entry in entries)


def _hears(near: Port, far: Port) -> bool | None:
    """None if `near` does not tell: RIP's peer table is optional."""
    if not near.router.rip or not near.router.rip.peers or not near.router.trusted(Part.RIP):
        return None
    return any(address.ip in near.router.rip.peers for address in far.interface.addresses)


def _on_subnets(ports: Ports) -> Iterator[_Sighting]:
    for subnet, members in ports.subnets.items():
        routed = [port for port in members if port.ospf or port.rip]
        tiny = subnet.max_prefixlen - subnet.prefixlen <= 3
        silent = not any(port.router.ospf or port.router.rip for port in members)
        believed = tiny or (silent and len(members) <= _LARGEST_SILENT_LAN)
        for near, far in permutations(members if believed else routed, 2):
            yield _Sighting(near, far, members[far].ip, subnet, shared=len(members) > 2)


def _unnumbered(ports: Ports) -> Iterator[Link]:
    """Point-to-point OSPF links whose ends share no subnet, from each router's own LSA."""
    ends = defaultdict(list)
    for name, router in ports.snapshot.routers.items():
        neighbors = router.ospf.neighbors if router.ospf else ()
        on_a_subnet = [
            neighbor
            for port in ports.of[name].values()
            for neighbor in port.ospf_neighbors
            if any(neighbor.address in own.network for own in port.interface.addresses)
        ]
        if len(on_a_subnet) < len(neighbors):
            for end in unnumbered_ends(router):
                for other in ports.ospf_routers.get(end.neighbor, [])[:1]:
                    ends[name, other].append(end)
    for (name, other), near_ends in ends.items():
        # Nothing tells which of several parallel ends face each other: pair them in order.
        far_ends = ends.get((other, name), [])
        for place, end in enumerate(near_ends):
            faced = place < len(far_ends)
            far = ports.named(other, far_ends[place].interface if faced else "")
            link = _plain(_Sighting(ports.named(name, end.interface), far, end.address))
            yield replace(link, protocol="ospf", cost=end.cost, area=end.area, up=link.up and faced)


def _by_lldp(ports: Ports) -> Iterator[_Sighting]:
    called: dict[str, set[str]] = defaultdict(set)
    for name, router in ports.snapshot.routers.items():
        for label in (name, router.system.name, router.system.chassis_id):
            called[label.casefold()].add(name)
    for name, router in ports.snapshot.routers.items():
        for entry in router.lldp:
            labels = (entry.chassis_id, entry.system_name, entry.system_name.partition(".")[0])
            matches = (called.get(label.casefold(), ()) for label in labels if label)
            for other in next((names for names in matches if len(names) == 1), ()):
                yield _Sighting(ports.named(name, entry.interface), _lldp_port(ports, other, entry))


def _lldp_port(ports: Ports, router: str, entry: LldpNeighbor) -> Port:
    if entry.port and entry.port not in ports.of[router]:
        for port in ports.of[router].values():
            if entry.port in (port.interface.description, port.interface.mac):
                return port
    return ports.named(router, entry.port)


def _by_next_hops(ports: Ports) -> Iterator[_Sighting]:
    """For routers that tell of no routing protocol, such as those of a route list."""
    routers = ports.snapshot.routers
    silent = [router for router in routers.values() if not router.ospf and not router.rip]
    listed = defaultdict(list)
    for router in silent:
        for row in np.flatnonzero(router.routes.rows["type"] == RouteType.LOCAL).tolist():
            (own,) = router.routes.between(row, row + 1)
            if own.prefix.num_addresses == 1:
                listed[own.prefix.network_address].append(ports.named(router.name, own.interface))
    for router in silent:
        for address, interface in _direct_next_hops(router.routes):
            holders = ports.holders.get(address) or listed.get(address, [])
            if len({port.router.name for port in holders}) == 1:
                yield _Sighting(ports.named(router.name, interface), holders[0], address)


def _direct_next_hops(table: RouteTable) -> Iterator[tuple[Address, str]]:
    rows = table.rows
    remote = np.flatnonzero((rows["type"] == RouteType.REMOTE) & (rows["via_family"] != 0))
    columns = [
        rows[name][remote].astype(np.uint64) for name in ("via_low", "via_high", "interface")
    ]
    order = np.lexsort(columns)
    distinct = np.arange(len(order)) == 0
    for column in columns:
        distinct[1:] |= np.diff(column[order]) != 0
    for row in remote[order[distinct]].tolist():
        (route,) = table.between(row, row + 1)
        if route.next_hop:
            toward = table.longest_match(route.next_hop)
            attached = [each for each in toward if each.type is RouteType.CONNECTED]
            if attached or (route.interface and route.protocol != "bgp"):
                yield route.next_hop, route.interface or attached[0].interface
