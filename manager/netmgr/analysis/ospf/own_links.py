"""The links in a router's own LSAs, matched to its interfaces."""

from collections.abc import Iterator
from contextlib import suppress
from ipaddress import IPv4Address
from typing import NamedTuple

from netmgr.analysis.ospf.lsa import (
    LinkType,
    LsaType,
    MalformedLsa,
    RouterLink,
    RouterLsa,
    parse,
    stub_prefix,
)
from netmgr.analysis.prefix_keys import holds, key_of_network
from netmgr.model.device import Interface
from netmgr.model.snapshot import RouterFacts

# An unnumbered link's data is an interface index (RFC 2328 12.4.1.1), so it lies in 0.0.0.0/8.
LOWEST_ADDRESS = 1 << 24


class UnnumberedEnd(NamedTuple):
    interface: str
    neighbor: int
    address: IPv4Address | None  # the neighbour's
    cost: int
    area: int


def interface_of(router: RouterFacts, link_data: int) -> Interface | None:
    if link_data < LOWEST_ADDRESS:
        return next((each for each in router.interfaces if each.index == link_data), None)
    holders = [
        each for each in router.interfaces if any(int(own) == link_data for own in each.addresses)
    ]
    return min(holders, key=lambda each: each.loopback, default=None)


def interface_behind(router: RouterFacts, link: RouterLink) -> Interface | None:
    if link.type != LinkType.STUB:
        return None if link.type == LinkType.VIRTUAL else interface_of(router, link.data)
    # A stub is the interface's subnet, or one address in it (RFC 2328 12.4.1.1).
    holders = [
        interface
        for interface in router.interfaces
        for address in interface.addresses
        if address.version == 4
        if key_of_network(address.network) == stub_prefix(link)
        or (link.data == 0xFFFFFFFF and holds(key_of_network(address.network), link.id))
    ]
    return max(holders, key=lambda interface: interface.loopback, default=None)


def own_links(router: RouterFacts) -> Iterator[tuple[int, RouterLink, Interface]]:
    """The area, link and interface of each link that has an interface."""
    own_id = router.ospf.router_id if router.ospf else None
    for lsa in router.lsdb:
        if lsa.advertising_router != own_id or lsa.type != LsaType.ROUTER or lsa.aged:
            continue
        with suppress(MalformedLsa):  # the check of the database reports it
            parsed = parse(lsa)
            for link in parsed.links if isinstance(parsed, RouterLsa) else ():
                if interface := interface_behind(router, link):
                    yield lsa.area or 0, link, interface


def interface_costs(router: RouterFacts) -> dict[str, int]:
    """FRR's table of metrics says 1 for every interface, so then only the LSAs are believed."""
    listed = router.ospf.interfaces if router.ospf else ()
    told = {each.interface: each.cost for each in listed if each.cost is not None}
    if len(told) == len(listed) and set(told.values()) != {1}:
        return told
    advertised: dict[str, int] = {}
    for _, link, interface in own_links(router):
        if not interface.loopback and (
            link.type != LinkType.STUB or interface.name not in advertised
        ):
            advertised[interface.name] = link.cost
    return (
        advertised
        if set(told.values()) == {1} and set(advertised.values()) - {1}
        else advertised | told
    )


def unnumbered_ends(router: RouterFacts) -> Iterator[UnnumberedEnd]:
    neighbors = router.ospf.neighbors if router.ospf else ()
    for area, link, interface in own_links(router):
        addresses = [each.address for each in neighbors if each.router_id == link.id]
        if link.type == LinkType.POINT_TO_POINT and not any(
            address in own.network for address in addresses for own in interface.addresses
        ):
            strangers = (
                address
                for address in addresses
                if not any(address in own.network for i in router.interfaces for own in i.addresses)
            )
            yield UnnumberedEnd(interface.name, link.id, next(strangers, None), link.cost, area)
