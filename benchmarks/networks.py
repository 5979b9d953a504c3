"""Large made-up networks, whose routers hold the routes that OSPF would give them."""

import random
from ipaddress import IPv4Interface

import networkx as nx
import numpy as np

from netmgr.analysis.graph import Graph
from netmgr.model.device import Interface
from netmgr.model.links import Link
from netmgr.model.routes import ROW, RouteTable, RouteType
from netmgr.model.snapshot import RouterState, Snapshot

LOOPBACKS, LINKS, LANS = 10 << 24, 11 << 24, 12 << 24


def random_links(routers: int, seed: int = 1) -> list[Link]:
    """Four links a router on average, at costs from 1 to 3, so that many paths tie."""
    rng = random.Random(seed)
    mesh = nx.connected_watts_strogatz_graph(routers, 4, 0.3, seed=seed)
    links = []
    for number, (a, b) in enumerate(mesh.edges):
        cost, interface = rng.randint(1, 3), f"eth{number}"
        links += [Link(f"r{a:04}", f"r{b:04}", interface, interface, cost)]
        links += [Link(f"r{b:04}", f"r{a:04}", interface, interface, cost)]
    return links


def routed_network(routers: int, prefixes: int) -> Snapshot:
    """Every router has a route to each loopback, each link, and as many LANs as make up the sum."""
    graph = Graph(random_links(routers))
    subnets = LINKS + 4 * np.array([int(link.interface[3:]) for link in graph.links])
    upward = graph.tails < graph.heads
    lans = np.arange(prefixes - routers - upward.sum())
    networks = np.concatenate([LOOPBACKS + np.arange(routers), subnets[upward], LANS + 256 * lans])
    lengths = np.repeat([32, 30, 24], [routers, upward.sum(), len(lans)])
    homes = np.concatenate([np.arange(routers), graph.tails[upward], lans % routers])
    states = {}
    for number, name in enumerate(graph.routers):
        links = np.array(graph.links_from(number))
        own = {"lo": (LOOPBACKS + number, 32)}
        own |= {graph.links[x].interface: (subnets[x] + 2 - upward[x], 30) for x in links}
        own |= {f"lan{n}": (LANS + 256 * n + 1, 24) for n in lans[number::routers]}
        attached = [int(address) >> 32 - length << 32 - length for address, length in own.values()]
        link, prefix = np.nonzero(graph.next_hops[links][:, homes] & ~np.isin(networks, attached))
        rows = np.zeros(len(own) + len(link), dtype=ROW)
        rows["family"] = 4
        connected, remote = rows[: len(own)], rows[len(own) :]
        connected["low"], connected["length"] = attached, [length for _, length in own.values()]
        connected["type"], connected["interface"] = RouteType.CONNECTED, np.arange(len(own))
        remote["low"], remote["length"] = networks[prefix], lengths[prefix]
        remote["type"], remote["via_family"], remote["protocol"] = RouteType.REMOTE, 4, 1
        remote["via_low"], remote["interface"] = (subnets + 1 + upward)[links[link]], link + 1
        remote["metric"] = graph.distances[number, homes[prefix]]
        states[name] = RouterState(
            name=name,
            polled_at=0,
            interfaces=tuple(
                Interface(label, addresses=(IPv4Interface((int(address), length)),))
                for label, (address, length) in own.items()
            ),
            routes=RouteTable.from_rows(rows, list(own), ["connected", "ospf"]),
        )
    return Snapshot(states)
