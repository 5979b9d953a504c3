"""Looking into, and reaching into, the OSPF and BGP of a lab in virtual time."""

from dataclasses import replace

from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.packets import ETHERNET_HEADER, ETHERTYPE_IP, decode_ip, encode_ip
from netmgr_agents.snmp.objects import oid
from netmgr_agents.snmp.tree import Tree


def links(text, **options):
    """`a-b:3 b-c a-c-d` as the links of a topology. Three ends or more make a LAN."""
    parts = (word.partition(":") for word in text.split())
    return [{"ends": ends.split("-"), "cost": cost or 1, **options} for ends, _, cost in parts]


def prefix_for(network, target):
    return Prefix.parse(target) if "/" in target else network.loopback(target)


def route(network, name, target):
    """The winning route to a prefix, or to a router's loopback."""
    return network.routers[name].table.best.get(prefix_for(network, target))


def way(network, name, target):
    """The metric of that route and the routers that it leads to, or None."""
    found = route(network, name, target)
    return found and (found.metric, network.next_routers(name, found.prefix.network))


def facing(network, name, other):
    link = network.topology.links_between(name, other)[0]
    return network.routers[name].interface(link.end(name).interface)


def change(network, name, protocol, **changes):
    router = network.routers[name]
    section = replace(getattr(router.settings, protocol), **changes)
    router.apply(replace(router.settings, **{protocol: section}))


def change_port(network, name, other, **changes):
    wanted = facing(network, name, other).name
    ports = network.routers[name].settings.ospf.interfaces
    ports = tuple(replace(each, **changes) if each.name == wanted else each for each in ports)
    change(network, name, "ospf", interfaces=ports)


def change_peer(network, name, other, **changes):
    """`other` is an external neighbour."""
    wanted = facing(network, other, name).address
    peers = network.routers[name].settings.bgp.neighbors
    peers = tuple(replace(each, **changes) if each.address == wanted else each for each in peers)
    change(network, name, "bgp", neighbors=peers)


def record_packets(network, protocol):
    """A list that grows by each datagram of that IP protocol on any link."""
    seen = []

    def capture(frame):
        if frame[12:14] == ETHERTYPE_IP:
            datagram = decode_ip(frame[ETHERNET_HEADER:])
            if datagram.protocol == protocol:
                seen.append(datagram)

    for segment in network.segments:
        segment.capture = capture
    return seen


def deliver(network, name, other, protocol, payload):
    """Hand `name` a packet as if its neighbour `other` had sent it."""
    ours, theirs = facing(network, name, other), facing(network, other, name)
    packet = encode_ip(theirs.address, ours.address, protocol, payload)
    network.routers[name].receive_frame(ours, ours.mac + theirs.mac + ETHERTYPE_IP + packet)


def mutated(data, random):
    data = bytearray(data)
    for _ in range(random.choice((1, 1, 2, 5))):
        at = random.randrange(len(data) + 1)
        filler = random.choice((b"\0", b"\1", b"\xff", b"\xff" * 4, b"\0" * 4, random.randbytes(1)))
        match random.randrange(8):
            case 0:
                del data[at : at + random.choice((1, 4, 12, 999))]
            case 1:
                data[at:at] = data[max(at - 12, 0) : at]
            case _:
                data[at : at + len(filler)] = filler
    return bytes(data)


def mib_column(view, dotted):
    """{index: value} under an OID."""
    start = oid(dotted)
    return {each.oid[len(start) :]: each.value for each in Tree([view]).walk(start)}


def record_notifications(router, watch):
    """A list that grows by the name and the values of each notification."""
    sent = []
    watch(router, lambda kind, bindings: sent.append((kind.name, [b.value for b in bindings])))
    return sent
