"""Recomputing every router's OSPF routes and comparing them with its table."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from ipaddress import IPv4Address

import networkx as nx
import numpy as np

from benchmarks.measure import Row, median_seconds
from benchmarks.networks import LOOPBACKS, random_links, routed_network
from netmgr.analysis.control_plane import check_control_plane
from netmgr.model.findings import Report
from netmgr.model.ospf import Ospf, OspfInterface, OspfNeighbor
from netmgr.model.routes import RouteTable
from netmgr.model.snapshot import Snapshot
from tests.support.ospf_snapshots import POINT_TO_POINT, router_lsa, stub

ROUTERS = 1000


def ospf_network(routers: int) -> Snapshot:
    """Each link's subnet is announced by one end, as the tables of `routed_network` assume."""
    plain = routed_network(routers, prefixes=3 * routers)
    ids = {name: LOOPBACKS + number for number, name in enumerate(plain.routers)}
    address = {
        (name, interface.name): interface.addresses[0]
        for name, router in plain.routers.items()
        for interface in router.interfaces
    }
    links, interfaces, neighbors = defaultdict(list), defaultdict(list), defaultdict(list)
    for link in random_links(routers):
        own, far = address[link.router, link.interface], address[link.neighbor, link.interface]
        links[link.router].append((POINT_TO_POINT, ids[link.neighbor], own.ip, link.cost))
        if own < far:
            links[link.router].append(stub(own.network))
        interfaces[link.router].append(
            OspfInterface(link.interface, IPv4Address(own.ip), 0, link.cost, state="pointToPoint")
        )
        neighbors[link.router].append(
            OspfNeighbor(ids[link.neighbor], IPv4Address(far.ip), "full", link.interface)
        )
    lsdb = tuple(router_lsa(ids[x], stub(address[x, "lo"].network), *links[x]) for x in ids)
    return Snapshot(
        {
            name: replace(
                router,
                ospf=Ospf(ids[name], (), tuple(interfaces[name]), tuple(neighbors[name])),
                lsdb=lsdb,
            )
            for name, router in plain.routers.items()
        }
    )


def run() -> Iterator[Row]:
    snapshot = ospf_network(ROUTERS)
    assert check_control_plane(snapshot) == Report()
    name, router = next(iter(snapshot.routers.items()))
    table = router.routes
    rows = table.rows[np.not_equal(table.rows["low"], LOOPBACKS + ROUTERS - 1)]
    lacking = replace(router, routes=RouteTable.from_rows(rows, table.interfaces, table.protocols))
    (finding,) = check_control_plane(Snapshot({**snapshot.routers, name: lacking})).findings
    assert finding.kind == "missing-route"

    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_weighted_edges_from((x.router, x.neighbor, x.cost) for x in random_links(ROUTERS))

    def trees() -> None:
        for root in graph:
            nx.dijkstra_predecessor_and_distance(graph, root)

    yield Row(
        f"recompute and compare OSPF: {ROUTERS:,} routers, {3 * ROUTERS:,} prefixes each",
        median_seconds(lambda: check_control_plane(snapshot), 3, time.process_time),
        "networkx, the shortest-path trees alone",
        median_seconds(trees, 1, time.process_time),
        at_most=1.0,
    )
