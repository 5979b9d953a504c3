"""Loops and black holes in a large network, checking again, and one very large table."""

import gc
import multiprocessing
import random
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np

from benchmarks.measure import Row, median_seconds
from benchmarks.networks import routed_network
from netmgr.analysis.forwarding.checker import ForwardingChecker, check_forwarding
from netmgr.config.settings import Config
from netmgr.model.routes import RouteTable, RouteType
from netmgr.model.snapshot import Reading, Snapshot
from netmgr.service import checking
from netmgr.service.importing import import_files
from netmgr.service.manager import Manager

ROUTERS, PREFIXES = 1000, 5000
SIZE = f"{ROUTERS:,} routers by {PREFIXES:,} prefixes"


def run() -> Iterator[Row]:
    snapshot = routed_network(ROUTERS, PREFIXES)
    for number in range(0, ROUTERS, ROUTERS // 5):
        snapshot = rerouted(snapshot, random.Random(number), until_it_loops=True)
    start = time.perf_counter()
    looping = networkx_check(snapshot)
    theirs = time.perf_counter() - start
    found = {
        prefix for finding in check_forwarding(snapshot).findings for prefix in finding.prefixes
    }
    assert {(int(p.network_address), p.prefixlen) for p in found} == looping
    full = median_seconds(lambda: check_forwarding(snapshot))
    yield Row(f"Loops and black holes, {SIZE}", full, "networkx", theirs, 1 / 30)
    yield from checking_again(snapshot, full)

    with tempfile.TemporaryDirectory() as folder:
        manager = open_manager(folder)
        for state in snapshot.routers.values():
            facts = {"name": state.name, "interfaces": state.interfaces, "routes": state.routes}
            manager.store.record([Reading(at=time.time(), **facts)])
        manager.close()
        seconds, megabytes = in_new_process(load_and_check, folder)
    yield Row(
        "The whole check of that, loaded from SQLite by a new process", seconds, "networkx", theirs
    )
    yield Row("Its peak memory", megabytes, "the limit", 1500, 1, "MB")
    yield from one_large_table()


def networkx_check(snapshot: Snapshot) -> set[tuple[int, int]]:
    """A graph for each listed prefix. It is spared longest matching and recursive next hops."""
    owners = {
        int(address): name
        for name, router in snapshot.routers.items()
        for interface in router.interfaces
        for address in interface.addresses
    }
    edges = defaultdict(lambda: ([], []))
    for name, router in snapshot.routers.items():
        columns = (router.routes.rows[column].tolist() for column in ("low", "length", "via_low"))
        for network, length, via in zip(*columns, strict=True):
            senders, receivers = edges[network, length]
            senders.append(name)
            receivers.append(owners.get(via, "attached"))
    faulty = set()
    gc.freeze()  # or the collector's passes over those lists would be most of the time
    for prefix, (senders, receivers) in edges.items():
        graph = nx.DiGraph()
        graph.add_edges_from(zip(senders, receivers, strict=True))
        dead_ends = [name for name, degree in graph.out_degree if not degree]
        if dead_ends != ["attached"] or not nx.is_directed_acyclic_graph(graph):
            faulty.add(prefix)
    gc.unfreeze()
    return faulty


def rerouted(snapshot: Snapshot, rng: random.Random, until_it_loops: bool = False) -> Snapshot:
    """With one route of one router turned to another neighbour."""
    router = snapshot.routers[rng.choice(list(snapshot.routers))]
    rows = router.routes.rows.copy()
    remote = np.flatnonzero(rows["type"] == RouteType.REMOTE)
    while True:
        changed, model = rng.choice(remote), rng.choice(remote)
        prefix = router.routes.between(changed, changed + 1)[0].prefix
        via = router.routes.between(model, model + 1)[0].next_hop
        if rows["via_low"][changed] == rows["via_low"][model] or prefix.prefixlen == 30:
            continue
        if not until_it_loops or _sends_back(snapshot, router.name, via, prefix):
            break
    for column in ("via_low", "interface"):
        rows[column][changed] = rows[column][model]
    table = RouteTable.from_rows(rows, router.routes.interfaces, router.routes.protocols)
    return replace(
        snapshot, routers={**snapshot.routers, router.name: replace(router, routes=table)}
    )


def _sends_back(snapshot, name, via, prefix) -> bool:
    def addresses(router):
        return {address.ip for interface in router.interfaces for address in interface.addresses}

    neighbor = next(router for router in snapshot.routers.values() if via in addresses(router))
    own = addresses(snapshot.routers[name])
    return any(route.next_hop in own for route in neighbor.routes.exactly(prefix))


def checking_again(snapshot: Snapshot, full: float) -> Iterator[Row]:
    checker, rng = ForwardingChecker(), random.Random(1)
    standing = checker.check(snapshot)
    times: dict[bool, list[float]] = {False: [], True: []}
    for number in range(200):
        changed = rerouted(snapshot, rng)
        start = time.perf_counter()
        report = checker.check(changed)
        times[report != standing].append(time.perf_counter() - start)
        assert number % 50 or report == check_forwarding(changed)
        assert checker.check(snapshot) == standing
    every = statistics.median(times[False] + times[True])
    yield Row(
        "Checking again after one route changes", every, "our full loop check", full, 1 / 1000
    )
    looping = statistics.median(times[True])
    yield Row("Of those changes, the ones that make a loop", looping, "our full loop check", full)


def one_large_table() -> Iterator[Row]:
    figures = []
    for routes in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as folder:
            with (Path(folder) / "routes.csv").open("w") as file:
                file.write("router,prefix,type,next_hop,interface\n")
                file.write("edge,10.0.0.1/32,local,,eth0\nedge,10.0.0.0/24,connected,,eth0\n")
                for number in range((11 << 16), (11 << 16) + routes):
                    network = ".".join(map(str, number.to_bytes(3)))
                    file.write(f"edge,{network}.0/24,remote,10.0.0.{2 + number % 7},eth0\n")
            figures.append(in_new_process(import_and_check, folder))
    (few_seconds, few_megabytes), (seconds, megabytes) = figures
    work = "Import and check one router with a million routes"
    yield Row(work, seconds, "a tenth of the routes", few_seconds, 12)
    yield Row("Its peak memory", megabytes, "a tenth of the routes", few_megabytes, 10, "MB")


def open_manager(folder: str) -> Manager:
    return Manager(Config.model_validate({"database": f"sqlite:///{folder}/netmgr.db"}))


def load_and_check(folder: str) -> None:
    assert checking.check(open_manager(folder))["verdict"] == "faults"


def import_and_check(folder: str) -> None:
    manager = open_manager(folder)
    import_files(manager, [Path(folder) / "routes.csv"])
    assert checking.check(manager)["verdict"] == "ok"


def in_new_process(work, folder: str) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_seconds_and_megabytes, work, folder).result()


def _seconds_and_megabytes(work, folder: str) -> tuple[float, float]:
    seconds = median_seconds(lambda: work(folder), runs=1)
    # getrusage would count the parent's memory, which the process had until it was replaced.
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return seconds, int(status["VmHWM"].split()[0]) / 1000
