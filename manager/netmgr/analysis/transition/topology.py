"""The domains of a polled network, and which destinations in them a plan must protect.

An OSPF area is taken from its link-state database, so that routers which are not managed count too.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from ipaddress import IPv4Network

from netmgr.analysis.interior import Interior
from netmgr.analysis.ospf.area import Area
from netmgr.analysis.ospf.lsa import LS_INFINITY, LinkType, RouterLink, dotted, stub_prefix
from netmgr.analysis.ospf.naming import router_name
from netmgr.analysis.ospf.own_links import interface_of
from netmgr.analysis.prefix_keys import key_of_network, network_of
from netmgr.analysis.transition.domain import Domain, Network
from netmgr.analysis.transition.requests import way_back
from netmgr.analysis.transition.steps import Move
from netmgr.model.changes import CostChange, Port
from netmgr.model.links import Link

_NO_ROOM_FOR_HOSTS = 30  # a prefix length


class Topology:
    """The subnet of a link between two routers holds no hosts, and is protected only on request.

    That of a changed link never is: its two ends' costs could only rise by turns, one at a time.
    """

    def __init__(self, interior: Interior, changed: Collection[Port], link_subnets: bool) -> None:
        self._interior = interior
        self._links = {(link.router, link.interface): link for link in interior.links}
        self._domains: dict[tuple[str, int | None], Domain] = {}
        cables = [link for link in interior.links if self.is_cable(link)]
        own = {_subnet_key(x) for x in cables if (x.router, x.interface) in changed}
        self._link_subnets = link_subnets
        self.unprotected = (own if link_subnets else set(map(_subnet_key, cables))) - {-1}

    @cached_property
    def layered(self) -> bool:
        """Whether a cost can move traffic outside its own domain: in other areas, or BGP's."""
        routers = self._interior.snapshot.routers.values()
        return len(self._interior.ospf.areas) > 1 or any(r.bgp and r.bgp.paths for r in routers)

    def is_cable(self, link: Link) -> bool:
        ospf = self._interior.ports.named(link.router, link.interface).ospf
        roomy = link.subnet is not None and link.subnet.num_addresses > 4
        return not link.shared and (not roomy or bool(ospf and ospf.network == "point-to-point"))

    def link_at(self, port: Port) -> Link:
        return self._links[port]

    def sees_whole_area(self, port: Port) -> bool:
        link = self._links[port]
        return link.protocol != "ospf" or link.area in self._interior.ospf.areas

    def domain_of(self, port: Port) -> Domain:
        link = self._links[port]
        key = link.protocol, link.area
        if key not in self._domains:
            if link.protocol == "ospf" and link.area is not None and self.sees_whole_area(port):
                self._domains[key] = self._of_area(self._interior.ospf.areas[link.area])
            else:
                self._domains[key] = self._of_links(*key)
        return self._domains[key]

    def moves(self, costs: Sequence[CostChange]) -> Iterator[Move]:
        left = {cost.port: cost.after for cost in costs}
        for port in list(left):
            if port not in left:
                continue
            link, goals = self._links[port], {port: left.pop(port)}
            back = way_back(link, self._interior.links) if self.is_cable(link) else None
            if back and (far := (back.router, back.interface)) in left:
                goals[far] = left.pop(far)
            domain = self.domain_of(port)
            stepped = link.protocol != "sdn" and all(each in domain for each in goals)
            yield Move(goals, domain if stepped else None)

    def _of_links(self, protocol: str, area: int | None) -> Domain:
        links = [x for x in self._interior.links if (x.protocol, x.area) == (protocol, area)]
        attached: dict[int, dict[Port, int]] = defaultdict(dict)
        for link in links:
            if link.up and link.cost is not None and _subnet_key(link) >= 0:
                # RIP announces a router's own networks at no cost, whatever the interface's is.
                port, cost = (link.interface, link.cost) if protocol == "ospf" else ("", 0)
                attached[_subnet_key(link)][link.router, port] = cost
        told = (router.rip for router in self._interior.snapshot.routers.values())
        return Domain(
            links,
            self._networks(attached),
            distance_vector=protocol == "rip",
            split_horizon=all(rip.split_horizon != "none" for rip in told if rip),
        )

    def _of_area(self, area: Area) -> Domain:
        links = []
        attached: dict[int, dict[Port, int]] = defaultdict(dict)
        for router, lsa in area.routers.items():
            for link in lsa.links:
                name, interface = self._port(router, link)
                neighbors = []
                if link.type == LinkType.STUB:
                    attached[stub_prefix(link)][name, interface] = link.cost
                elif link.type == LinkType.TRANSIT:
                    for _, network in area.networks_at(router, link):
                        attached[network.prefix][name, interface] = link.cost
                        neighbors += [x for x, _ in area.members(network) if x != router]
                elif area.links_back(router, link):
                    neighbors = [link.id]
                links += [Link(name, self._name(x), interface, cost=link.cost) for x in neighbors]
        if not self.layered:
            attached = self._offered(area) | attached
        return Domain(links, self._networks(attached))

    def _offered(self, area: Area) -> dict[int, dict[Port, int]]:
        """Prefixes beyond the area. Traffic goes to the nearest of the best kind of offer."""
        offers: dict[int, list[tuple[tuple[int, int], int, int]]] = defaultdict(list)
        for summary in area.summaries:
            if not summary.to_boundary and summary.cost < LS_INFINITY:
                offers[summary.destination].append(((0, 0), summary.router, summary.cost))
        for lsa in (*area.externals, *self._interior.ospf.externals):
            if lsa.cost < LS_INFINITY:  # RFC 2328 16.4: a type 2 metric outweighs any distance
                rank, cost = ((2, lsa.cost), 0) if lsa.type_2 else ((1, 0), lsa.cost)
                offers[lsa.prefix].append((rank, lsa.router, cost))
        best = {}
        for prefix, every in offers.items():
            if near := [offer for offer in every if offer[1] in area.routers]:
                first = min(near)[0]
                best[prefix] = {(self._name(r), ""): c for rank, r, c in near if rank == first}
        return best

    def _networks(self, attached: dict[int, dict[Port, int]]) -> Iterator[Network]:
        """A network at one router is reached as that router is; those that are alike count once."""
        seen = set()
        for key, ports in sorted(attached.items()):
            prefix, alike = network_of(key), frozenset(ports.items())
            cable = _NO_ROOM_FOR_HOSTS <= prefix.prefixlen < 32 and not self._link_subnets
            if len(ports) > 1 and not cable and key not in self.unprotected and alike not in seen:
                seen.add(alike)
                yield Network(str(prefix), ports)

    def _name(self, router_id: int) -> str:
        return router_name(self._interior.ports, router_id)

    def _port(self, router_id: int, link: RouterLink) -> Port:
        router, name = self._interior.ospf.managed(router_id), self._name(router_id)
        if router and link.type == LinkType.STUB:
            members = self._interior.ports.subnets.get(network_of(stub_prefix(link)), {})
            return next((port.key for port in members if port.router is router), (name, ""))
        if router and link.type != LinkType.VIRTUAL and (own := interface_of(router, link.data)):
            return name, own.name
        return name, f"toward {dotted(link.id)}"


def _subnet_key(link: Link) -> int:
    return key_of_network(link.subnet) if isinstance(link.subnet, IPv4Network) else -1
