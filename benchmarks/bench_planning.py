"""How near optimize comes to the bound, and how fast every single failure is tried."""

import time
from collections import Counter
from collections.abc import Iterator
from functools import partial

import networkx as nx

from benchmarks.measure import Row, median_seconds
from netmgr.service.optimize import optimize
from netmgr.service.planning import described_network
from netmgr.service.what_if import what_if
from netmgr.topology.load import load_topology
from netmgr.topology.model import Topology


def run() -> Iterator[Row]:
    for name in ("abilene", "geant", "nobel-us", "germany50", "cost266"):
        subject = described_network(load_topology(f"topohub:sndlib/{name}"))
        # Equal capacities, such that the costs of 1 just fill the busiest link.
        busiest = max(link["load"] for link in what_if(subject)["links"])
        start = time.perf_counter()
        highest = optimize(subject.with_capacity(busiest), seconds=60)["max_utilization"]
        seconds = time.perf_counter() - start
        work = f"Highest utilisation on {name} after {seconds:.0f} s (100 % with costs of 1)"
        yield Row(work, 100 * highest["after"], "LP bound", 100 * highest["lower_bound"], 1.05, "%")
    yield each_link(load_topology("topohub:topozoo/TataNld"))


def each_link(topology: Topology) -> Row:
    def ours() -> Counter[tuple[int, int]]:
        failures = what_if(described_network(topology), each_link=True)["failures"]
        return Counter((failure["changed"], failure["unreachable"]) for failure in failures)

    def theirs() -> None:
        assert networkx_each_link(topology) == expected

    expected = ours()
    work = f"`what-if --each-link`, {len(topology.routers)} routers"
    return Row(work, median_seconds(ours), "networkx", median_seconds(theirs, runs=1), 1 / 10)


def networkx_each_link(topology: Topology) -> Counter[tuple[int, int]]:
    """For each link, how many pairs change path and how many are cut off."""
    graph = nx.Graph(
        (a.router, b.router, {"weight": a.cost}) for a, b in (x.ends for x in topology.links)
    )
    search = partial(nx.dijkstra_predecessor_and_distance, graph)
    before = {target: search(target) for target in graph}
    harms: Counter[tuple[int, int]] = Counter()
    for a, b, data in list(graph.edges(data=True)):
        graph.remove_edge(a, b)
        changed = unreachable = 0
        for target, (old_hops, nearest_first) in before.items():
            new_hops, moved = search(target)[0], set()
            for source in nearest_first:
                old = old_hops[source]
                if source not in new_hops:
                    unreachable += 1
                elif set(old) != set(new_hops[source]) or not moved.isdisjoint(old):
                    moved.add(source)
            changed += len(moved)
        graph.add_edge(a, b, **data)
        harms[changed, unreachable] += 1
    return harms
