from netmgr_agents.ospf import envelope, packets
from netmgr_agents.router.packets import OSPF
from tests.support.protocols import deliver, facing


def core(network, name):
    return network.routers[name].cores["ospf"]


def port(network, name, other):
    return core(network, name).ports[facing(network, name, other).index]


def state(network, name, other):
    """The name of the state in which `name` holds its neighbour."""
    neighbor = port(network, name, other).neighbors.get(facing(network, other, name).address)
    return neighbor.state.name if neighbor else "DOWN"


def instances(network, name, area=0):
    entries = core(network, name).areas[area].database.entries
    return {key: entry.lsa.raw for key, entry in entries.items()}


def send(network, name, other, kind, body):
    """A sound packet around any body, from `other`."""
    sender = port(network, other, name)
    content = envelope.Envelope(kind, sender.core.router_id, sender.area.id, 0, body)
    deliver(network, name, other, OSPF, envelope.seal(content, None))


def send_lsa(network, name, other, lsa, age=1):
    (body,) = packets.encode_updates([age.to_bytes(2) + lsa.raw], 1400)
    send(network, name, other, packets.UPDATE, body)
