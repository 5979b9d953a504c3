from tests.support.labs import virtual_lab
from tests.support.protocols import facing, links, prefix_for


def lab(text, systems, seed=0, **policies):
    """`systems` gives each router's AS number; `policies` its options for each neighbour."""
    routers = {
        name: {"as": asn, "bgp": {"neighbors": policies.get(name, {})}}
        for name, asn in systems.items()
    }
    return virtual_lab({"links": links(text), "routers": routers}, seed=seed)


def core(network, name):
    return network.routers[name].cores["bgp"]


def peer(network, name, other):
    peers = core(network, name).peers
    internal = peers.get(network.loopback(other).network)
    return internal or peers[facing(network, other, name).address]


def as_path(network, name, target):
    best = core(network, name).rib.best.get(prefix_for(network, target))
    return best and [number for segment in best.attributes.as_path for number in segment.numbers]
