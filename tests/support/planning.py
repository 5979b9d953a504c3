"""Networks and demands to ask what-if, optimize and explain about."""

from pathlib import Path

from netmgr.files.demands import parse_demands
from netmgr.model.changes import LinkRequest
from netmgr.service.planning import Changes, described_network
from netmgr.topology.load import load_topology, topology_from


def subject(topology="textbook"):
    """`topology` is a name, or a dict of what a file would hold."""
    load = topology_from if isinstance(topology, dict) else load_topology
    return described_network(load(topology))


def demands(*rows):
    lines = [",".join(map(str, row)) for row in rows]
    return parse_demands("\n".join(["source,target,rate", *lines]), Path("demands.csv"))


def new_cost(a, b, cost):
    return Changes(costs=[LinkRequest(a, b, cost, cost)])


def random_topology(rng, routers=7, protocol="ospf", lan=True):
    """Connected, with one-way costs, ties, perhaps parallel links, and a LAN."""
    names = [f"r{number}" for number in range(routers)]
    pairs = [(name, rng.choice(names[:place])) for place, name in enumerate(names) if place]
    pairs += [rng.sample(names, 2) for _ in range(routers * 2 // 3)]
    links = [{"ends": list(ends), "cost": [rng.randint(1, 3), rng.randint(1, 3)]} for ends in pairs]
    if lan:
        links.append({"ends": rng.sample(names, 3), "cost": 2})
    return {"protocol": protocol, "routers": names, "links": links}
