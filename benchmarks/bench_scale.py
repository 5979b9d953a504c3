"""The store and the service's loop with ten times as many routers, from made-up readings.

The network is regions of 50 routers. Each router has about six interfaces, a route to its region's
200 prefixes, and a default route. Times are this process's CPU time, so with BENCH_POSTGRESQL=1
they leave out the server's. Each step runs in a new process, as after a restart.
"""

import os
import resource
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache, partial
from ipaddress import IPv4Interface
from multiprocessing import get_context

import numpy as np

from benchmarks.measure import Row, median_seconds
from benchmarks.networks import routed_network
from netmgr.config.settings import Config
from netmgr.model.device import InterfaceCounters
from netmgr.model.findings import Report
from netmgr.model.routes import RouteTable, RouteType
from netmgr.model.snapshot import Reading
from netmgr.service import polling
from netmgr.service.checking import report
from netmgr.service.garbage import collect_less_often
from netmgr.service.manager import Manager
from netmgr.service.schedule import BATCHES_AN_INTERVAL
from netmgr.service.shift import Shift

LARGE = int(os.environ.get("BENCH_ROUTERS", "10000"))
REGION, PREFIXES, INTERVAL, BATCH = 50, 200, 30, 500
LINEAR = 15  # ten times, and room for deeper indexes and colder caches


@cache
def region():
    return list(routed_network(REGION, PREFIXES).routers.values())


def made_up(number):
    state, shift = region()[number % REGION], number // REGION << 16
    interfaces = [
        replace(each, addresses=(IPv4Interface((int(own.ip) + shift, own.network.prefixlen)),))
        for each in state.interfaces
        for own in each.addresses
    ]
    rows = state.routes.rows.copy()
    rows["low"] += shift
    rows["via_low"][rows["type"] == RouteType.REMOTE] += shift
    default = rows[rows["type"] == RouteType.REMOTE][:1]
    default["low"] = default["length"] = 0
    default["via_low"] = int(interfaces[-1].addresses[0].ip) + 1
    default["interface"] = state.routes.interfaces.index(interfaces[-1].name)
    names = state.routes.interfaces, state.routes.protocols
    routes = RouteTable.from_rows(np.concatenate([rows, default], dtype=rows.dtype), *names)
    return Reading(name=f"r{number}", at=0, interfaces=tuple(interfaces), routes=routes)


def polled(state, *, rerouted=False):
    """The next reading: its counters have moved, and perhaps the metric of one route."""
    routes, at = state.routes, max(time.time(), (getattr(state, "polled_at", 0) or 0) + 1)
    if rerouted:
        rows = routes.rows.copy()
        rows["metric"][np.flatnonzero(rows["type"] == RouteType.REMOTE)[-1]] += 1
        routes = RouteTable.from_rows(rows, routes.interfaces, routes.protocols)
    octets = int(at * 1e6)
    counters = tuple(
        InterfaceCounters(each.name, octets, octets, 0, 0) for each in state.interfaces
    )
    return Reading(
        name=state.name, at=at, interfaces=state.interfaces, routes=routes, counters=counters
    )


def cpu(work, runs=1):
    return median_seconds(work, runs, time.process_time)


def store(manager, readings):
    """As the service does, a batch at a time."""
    for start in range(0, len(readings), BATCH):
        batch = readings[start : start + BATCH]
        polling.record(manager, batch, polling.previous_states(manager, [r.name for r in batch]))


def megabytes(manager):
    query = "SELECT pg_database_size(current_database())"
    if manager.store.database.path:
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    with manager.store.database.read() as connection:
        return connection.exec_driver_sql(query).scalar() / 1e6


def storing(manager):
    first = [polled(made_up(number)) for number in range(len(manager.config.routers))]
    manager.store.database.open()
    yield "Store the first poll", cpu(lambda: store(manager, first)), "s"
    yield "Database after it", (size := megabytes(manager)), "MB"
    times = []
    for _ in range(5):
        again = [polled(state) for state in manager.store.states()]
        times.append(cpu(partial(store, manager, again)))
    yield "Store a poll with no change", statistics.median(times), "s"
    growth = (megabytes(manager) - size) / len(times) * 86_400 / INTERVAL / 1000
    yield f"A day of those, every {INTERVAL} s, before `retention`", growth, "GB"
    changed = [polled(state, rerouted=True) for state in manager.store.states()]
    yield (
        "Store a poll with a changed route on every router",
        cpu(lambda: store(manager, changed)),
        "s",
    )


class NoRunner:
    """The polls are stored by the benchmark."""

    def __init__(self, *_):
        self.poll = self.start_probe_round = self.close = lambda *_: None
        self.busy, self.probe_report = tuple, Report


def watching(manager):
    yield "Load every router", cpu(manager.snapshots), "s"
    yield "Load them again", cpu(manager.snapshots, 3), "s"
    with closing(Shift(manager, NoRunner, lambda _: None)) as shift:

        def turn():
            shift.turn(time.time())

        yield "The service's first turn, with a full check", cpu(turn), "s"
        assert report(manager).verdict == "ok", report(manager)
        yield "A turn with nothing new", cpu(turn, 3), "s"
        states = manager.store.states()

        def turn_after(readings):
            store(manager, readings)
            return cpu(turn)

        batches = (states[start::BATCHES_AN_INTERVAL] for start in range(5))
        times = [turn_after([polled(state) for state in batch]) for batch in batches]
        yield "A turn after a batch of polls", statistics.median(times), "s"
        times = [turn_after([polled(state, rerouted=True)]) for state in states[5:10]]
        yield "A turn after one route has changed", statistics.median(times), "s"
    yield (
        "The service's peak memory",
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "MB",
    )


def step(work, url, routers):
    collect_less_often()  # as `serve` and `worker` do
    listed = [{"name": f"r{number}", "host": "127.0.0.1"} for number in range(routers)]
    with closing(Manager(Config(database=url, routers=listed, poll_interval=3600))) as manager:
        return list(work(manager))


def figures(routers):
    with ExitStack() as stack:
        url = f"sqlite:///{stack.enter_context(tempfile.TemporaryDirectory())}/netmgr.db"
        if os.environ.get("BENCH_POSTGRESQL"):
            from tests.support.postgres import Postgres

            url = stack.enter_context(Postgres()).new_database()
        for work in (storing, watching):
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                yield from process.submit(step, work, url, routers).result()


def run():
    small = list(figures(LARGE // 10))
    for (work, large, unit), (_, tenth, _) in zip(figures(LARGE), small, strict=True):
        yield Row(
            f"{work}, {LARGE:,} routers", large, f"{LARGE // 10:,} routers", tenth, LINEAR, unit
        )
