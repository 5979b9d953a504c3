"""Each router's first settings, from the topology."""

from collections.abc import Iterator, Sequence
from ipaddress import IPv4Address, IPv4Network
from math import ceil, log10

from netmgr.topology.model import DEFAULT_CAPACITY, Link, Node, Topology
from netmgr.topology.numbering import HOST_NETWORK
from netmgr_agents.lab.provision_protocols import Attachment, as_prefix, bgp, ospf, rip
from netmgr_agents.router.addresses import Prefix, ip
from netmgr_agents.router.settings.router import (
    InterfaceKind,
    InterfaceSettings,
    RouterSettings,
    StaticRoute,
)

HOST_INTERFACE = "host0"


def provision(topology: Topology, host_router: str | None = None) -> dict[str, RouterSettings]:
    """`host_router` gets an interface toward the machine that the lab runs on."""
    links: dict[str, list[Link]] = {name: [] for name in topology.routers}
    for link in topology.links:
        for end in link.ends:
            links[end.router].append(link)
    capacity = _usual_capacity(topology)
    settings = {}
    for name, node in topology.routers.items():
        attachments = list(_attachments(node, links[name], capacity, name == host_router))
        settings[name] = RouterSettings(
            hostname=name,
            router_id=int(node.loopback),
            interfaces=tuple(each.interface for each in attachments),
            static_routes=tuple(_static_routes(node, links[name])),
            ospf=ospf(topology, node, attachments),
            rip=rip(topology, node, attachments),
            bgp=bgp(topology, node, links[name]),
            location=_location(node),
            icmp_rate_limit=node.options.icmp_rate_limit,
        )
    return settings


def routes_via(
    prefix: Prefix, router: str, neighbor: str, links: Sequence[Link], distance: int = 1
) -> list[StaticRoute]:
    """One for each link that the two share."""
    return [
        StaticRoute(prefix, int(end.address), link.end(router).interface, distance)
        for link in links
        for end in link.ends
        if end.router == neighbor
    ]


def _usual_capacity(topology: Topology) -> float:
    """For links that state none: enough that the demands do not swamp them all."""
    share = sum(demand.rate for demand in topology.demands) / 3
    return min(10.0 ** ceil(log10(max(share, DEFAULT_CAPACITY))), 1e9)


def _attachments(
    node: Node, links: Sequence[Link], usual_capacity: float, reaches_host: bool
) -> Iterator[Attachment]:
    yield Attachment(InterfaceSettings("lo", InterfaceKind.LOOPBACK, int(node.loopback), 32))
    for link in links:
        end = link.end(node.name)
        others = [other.router for other in link.ends if other is not end]
        unstated = DEFAULT_CAPACITY if end.cost_from_capacity else usual_capacity
        interface = InterfaceSettings(
            end.interface,
            InterfaceKind.LAN if link.lan else InterfaceKind.POINT_TO_POINT,
            int(end.address),
            link.subnet.prefixlen,
            description=f"to {', '.join(others) or link.options.tap}"[:64],
            speed=max(1, round((link.capacity or unstated) * 1e6)),
            cost=end.cost if link.protocol in ("static", "sdn") else None,
        )
        yield Attachment(interface, link, end)
    for number, network in enumerate(node.options.networks):
        yield _stub(f"net{number}", network)
    if reaches_host:
        yield _stub(HOST_INTERFACE, HOST_NETWORK)


def _stub(name: str, network: IPv4Network) -> Attachment:
    first: IPv4Address = next(iter(network.hosts()))
    return Attachment(InterfaceSettings(name, InterfaceKind.STUB, int(first), network.prefixlen))


def _static_routes(node: Node, links: Sequence[Link]) -> Iterator[StaticRoute]:
    for route in node.options.static:
        prefix = as_prefix(route.prefix)
        if route.via is None:
            yield StaticRoute(prefix, distance=route.distance)
        else:
            yield from routes_via(prefix, node.name, route.via, links, route.distance) or [
                StaticRoute(prefix, ip(route.via), distance=route.distance)
            ]


def _location(node: Node) -> str:
    """With coordinates in the form that LibreNMS reads too."""
    if node.position is None:
        return node.name
    return f"{node.name} [{node.position[0]:.4f}, {node.position[1]:.4f}]"
