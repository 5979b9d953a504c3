"""From a topology document to a numbered Topology."""

from collections import Counter
from ipaddress import IPv4Address, IPv4Network
from itertools import islice
from typing import Any

from netmgr.files.document import Document, Place
from netmgr.files.schema import validate
from netmgr.files.variables import expanded
from netmgr.topology.model import DEFAULT_CAPACITY, Demand, End, Link, Node, Topology
from netmgr.topology.numbering import AddressPlan
from netmgr.topology.references import check_references
from netmgr.topology.schema import MAX_COST, MAX_ROUTERS, LinkOptions, RouterOptions, TopologyFile

_LAN_ROOM = 6


def build_topology(document: Document) -> Topology:
    _fill_in_secrets(document)
    places = _routers_by_name(document)

    def written_at(place: Place) -> Place:
        if place[:1] == ("routers",) and len(place) > 1:
            return ("routers", places.get(str(place[1]), place[1]), *place[2:])
        return place

    file = validate(document, TopologyFile, written_at)
    names = list(dict.fromkeys([*file.routers, *(n for link in file.links for n in link.ends)]))
    if not names:
        raise document.error([], "no links and no routers", "Write links: [{ends: [a, b]}].")
    if len(names) > MAX_ROUTERS:
        problem = f"{len(names):,} routers, and the limit is {MAX_ROUTERS:,}"
        raise document.error([], problem, "Describe a smaller network.")

    plan = AddressPlan(document)
    for name, router in file.routers.items():
        if router.loopback:
            plan.claim(IPv4Network(router.loopback), written_at(("routers", name, "loopback")))
        for number, network in enumerate(router.networks):
            plan.claim(network, written_at(("routers", name, "networks", number)))
    for number, link in enumerate(file.links):
        _check_link(document, link, ("links", number))
        if link.subnet:
            plan.claim(link.subnet, ("links", number, "subnet"))

    plain = RouterOptions()
    routers = {}
    for name in names:
        options = file.routers.get(name, plain)
        routers[name] = Node(name, options.loopback or plan.loopback(()), options)
    ports: Counter[str] = Counter()
    topology = Topology(
        name=file.name or document.path.name.partition(".")[0] or "lab",
        description=file.description.strip(),
        protocol=file.protocol,
        routers=routers,
        links=tuple(_link(file, n, routers, plan, ports) for n in range(len(file.links))),
        demands=tuple(Demand(each.source, each.target, each.rate) for each in file.demands),
        ospf=file.ospf,
        rip=file.rip,
        bgp=file.bgp,
        snmp=file.snmp,
        load_costs=file.load_costs,
    )
    check_references(topology, lambda place, *text: document.error(written_at(place), *text))
    return topology


def _fill_in_secrets(document: Document) -> None:
    """${VARIABLE} and ${file:PATH} work where keys and communities are, and nowhere else."""
    if not isinstance(data := document.data, dict):
        return
    sections: list[tuple[Any, Place]] = [(data.get(key), (key,)) for key in ("ospf", "rip")]
    if isinstance(links := data.get("links"), list):
        sections += [(link, ("links", number)) for number, link in enumerate(links)]
    holders = [(data, (), "snmp"), *((*section, "authentication") for section in sections)]
    for holder, place, key in holders:
        if isinstance(holder, dict) and key in holder:
            holder[key] = expanded(document, holder[key], (*place, key))


def _routers_by_name(document: Document) -> dict[str, int]:
    """`routers:` may also be a list. Make it a mapping, and return where each was written."""
    written = document.data.get("routers") if isinstance(document.data, dict) else None
    if isinstance(written, dict):
        document.data["routers"] = {name: entry or {} for name, entry in written.items()}
    if not isinstance(written, list):
        return {}
    places: dict[str, int] = {}
    by_name: dict[str, Any] = {}
    for number, entry in enumerate(written):
        options = dict(entry) if isinstance(entry, dict) else {"name": entry}
        name = options.pop("name", None)
        if not isinstance(name, str):
            raise document.error(["routers", number], "a router with no name", "Add 'name'.")
        if name in places:
            problem = f"a second router is called '{name}'"
            raise document.error(["routers", number], problem, "Give each its own name.")
        places[name], by_name[name] = number, options
    document.data["routers"] = by_name
    return places


def _check_link(document: Document, link: LinkOptions, place: Place) -> None:
    def require(holds: object, key: str, problem: str, cure: str) -> None:
        if not holds:
            raise document.error((*place, key), problem, cure)

    count = len(link.ends)
    require(count >= (1 if link.tap else 2), "ends", "a link needs two ends", "Write [a, b].")
    require(
        len(set(link.ends)) == count,
        "ends",
        "a link joins a router to itself",
        "Name each router once.",
    )
    require(
        len(link.cost) in (1, count),
        "cost",
        f"{len(link.cost)} costs for {count} ends",
        "Give one cost, or one for each end.",
    )
    if link.subnet:
        require(
            len(list(islice(link.subnet.hosts(), count + 1))) >= count + bool(link.tap),
            "subnet",
            f"{link.subnet} is too small for this link",
            "Give a shorter prefix.",
        )
    if link.addresses:
        require(
            link.subnet
            and len(set(link.addresses)) == len(link.addresses) == count
            and all(_is_host(address, link.subnet) for address in link.addresses),
            "addresses",
            "the addresses do not fit the link",
            "Give 'subnet', and a different host address within it for each end.",
        )


def _is_host(address: IPv4Address, subnet: IPv4Network) -> bool:
    reserved = (subnet.network_address, subnet.broadcast_address) if subnet.prefixlen < 31 else ()
    return address in subnet and address not in reserved


def _link(
    file: TopologyFile,
    number: int,
    routers: dict[str, Node],
    plan: AddressPlan,
    ports: Counter[str],
) -> Link:
    link = file.links[number]
    stations = len(link.ends) + bool(link.tap)
    lan = link.lan or stations > 2
    subnet = link.subnet or plan.subnet(max(stations, _LAN_ROOM) if lan else 2, ("links", number))
    protocol = link.protocol or file.protocol
    by_capacity = file.ospf.reference_bandwidth // (link.capacity or DEFAULT_CAPACITY)
    automatic = 1 if protocol == "rip" else int(min(max(by_capacity, 1), MAX_COST))
    costs = link.cost * len(link.ends) if len(link.cost) == 1 else link.cost
    ends = []
    for name, address, cost in zip(
        link.ends, link.addresses or subnet.hosts(), costs, strict=False
    ):
        ends.append(End(name, f"eth{ports[name]}", address, cost or automatic, cost is None))
        ports[name] += 1
    systems = {routers[name].options.asn for name in link.ends}
    return Link(tuple(ends), subnet, lan, protocol, len(systems) > 1, link)
