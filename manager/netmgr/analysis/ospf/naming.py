"""From the ids and addresses in LSAs to the names of routers and interfaces."""

from ipaddress import IPv4Address

from netmgr.analysis.computed import Hop
from netmgr.analysis.ospf.lsa import dotted
from netmgr.analysis.ospf.own_links import interface_of
from netmgr.analysis.ospf.trees import FirstHop
from netmgr.analysis.ports import Ports
from netmgr.model.snapshot import RouterFacts


def router_name(ports: Ports, router_id: int) -> str:
    """A router that is not managed goes by its id."""
    return next(iter(ports.ospf_routers.get(router_id, ())), None) or dotted(router_id)


def named_hop(ports: Ports, router: RouterFacts | None, hop: FirstHop) -> Hop:
    interface = interface_of(router, hop.own_end) if router and hop.own_end else None
    name = interface.name if interface else ""
    address = IPv4Address(hop.address) if hop.address else _neighbor_address(router, name, hop)
    neighbors = ports.ospf_routers.get(hop.neighbor or 0, [])
    if len(neighbors) == 1:
        return Hop(neighbors[0], name, address)
    owner = ports.owner(address) if address else None
    return Hop(owner.router.name if owner else None, name, address)


def _neighbor_address(
    router: RouterFacts | None, interface: str, hop: FirstHop
) -> IPv4Address | None:
    if not router or not router.ospf:
        return None
    entries = [entry for entry in router.ospf.neighbors if entry.router_id == hop.neighbor]
    subnets = [own.network for each in router.interfaces for own in each.addresses]
    entries.sort(key=lambda x: (x.interface != interface, any(x.address in s for s in subnets)))
    return entries[0].address if entries else None
