"""Checks between the parts of a topology: every name must stand for something."""

from collections.abc import Callable
from ipaddress import IPv4Address

from netmgr.errors import FileError, did_you_mean
from netmgr.files.document import Place
from netmgr.topology.model import Link, Node, Topology

Fault = Callable[[Place, str, str], FileError]


def as_address(text: str) -> IPv4Address | None:
    try:
        return IPv4Address(text)
    except ValueError:
        return None


def check_references(topology: Topology, fault: Fault) -> None:
    links: dict[str, list[Link]] = {name: [] for name in topology.routers}
    for link in topology.links:
        for end in link.ends:
            links[end.router].append(link)
    linked = [name for name in links if links[name]]
    for name, node in topology.routers.items():
        if linked and not links[name]:
            cure = did_you_mean(name, linked, or_list=False) or "Add a link to it, or remove it."
            raise fault(("routers", name), f"no link reaches the router '{name}'", cure)
        _check_router(topology, node, links[name], fault)
    _check_links(topology, fault)
    for number, demand in enumerate(topology.demands):
        for key, name in (("source", demand.source), ("target", demand.target)):
            if name not in topology.routers:
                cure = did_you_mean(name, list(topology.routers))
                raise fault(("demands", number, key), f"there is no router '{name}'", cure)
    if topology.load_costs and not topology.demands:
        raise fault(("load_costs",), "costs follow load, but there is none", "Add 'demands'.")


def _check_links(topology: Topology, fault: Fault) -> None:
    taps = set()
    for number, link in enumerate(topology.links):
        options = link.options
        if options.tap and options.tap in taps:
            problem = f"two links have the device {options.tap}"
            raise fault(("links", number, "tap"), problem, "Give each its own.")
        taps.add(options.tap)
        key = options.authentication or topology.ospf.authentication
        if link.protocol == "ospf" and key and key.algorithm == "simple":
            place = ("links", number) if options.authentication else ("ospf",)
            problem = "the lab's OSPF has no simple passwords"
            raise fault((*place, "authentication"), problem, "Use md5 or hmac-sha-256.")
    areas = sorted({link.options.area for link in topology.links if link.protocol == "ospf"})
    for area in topology.ospf.areas.keys() - {0, *areas}:
        cure = f"Write area: {area} on its links."
        raise fault(("ospf", "areas", str(area)), f"no link is in area {area}", cure)


def _check_router(topology: Topology, node: Node, links: list[Link], fault: Fault) -> None:
    place: Place = ("routers", node.name)
    options = node.options
    neighbors = sorted({end.router for link in links for end in link.ends} - {node.name})
    for number, route in enumerate(options.static):
        if route.via and route.via not in neighbors and not as_address(route.via):
            problem = f"'{route.via}' is neither a neighbour of {node.name} nor an address"
            raise fault((*place, "static", number), problem, did_you_mean(route.via, neighbors))
    protocols = {link.protocol for link in links} or {topology.protocol}
    if options.externals and "ospf" not in protocols:
        problem = f"externals are OSPF's, which {node.name} does not run"
        raise fault((*place, "externals"), problem, "Use 'static' with 'redistribute'.")
    if options.asn is None:
        if options.bgp.model_fields_set or any(link.between_systems for link in links):
            problem = f"{node.name} is in no autonomous system"
            raise fault(place, problem, f"Write {node.name}: {{as: 65001}} under 'routers'.")
        return
    if not options.bgp.neighbors:
        return
    peers = [
        other.name
        for other in topology.routers.values()
        if other is not node and (other.name in neighbors or other.options.asn == options.asn)
    ]
    for name, neighbor in options.bgp.neighbors.items():
        at = (*place, "bgp", "neighbors", name)
        if name in peers:
            if neighbor.asn not in (None, topology.routers[name].options.asn):
                raise fault(at, f"{name} is not in AS {neighbor.asn}", "Remove 'as' here.")
        elif not as_address(name):
            raise fault(at, f"{node.name} has no session with '{name}'", did_you_mean(name, peers))
        elif neighbor.asn is None:
            raise fault(at, f"the system of {name} is not known", "Add 'as'.")
