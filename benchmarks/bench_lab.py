"""A lab of 500 OSPF routers beside FRR with snmpd. The peer needs root."""

import statistics
import time

import psutil

from benchmarks.measure import Row
from netmgr.service.polling import all_answered, poll
from tests.support.frr import FrrNetwork
from tests.support.labs import manager_of, running_lab

ROUTERS, FRR_ROUTERS, RUNS = 500, 5, 3
LIMIT = 2000
PEER = f"FRR with snmpd, a ring of {FRR_ROUTERS}"


def megabytes(pid):
    """Proportional set size, so that a library that FRR's daemons share counts once."""
    return psutil.Process(pid).memory_full_info().pss / 1e6


def lab_figures():
    began = time.perf_counter()
    with running_lab(f"topohub:gabriel/{ROUTERS}/0") as lab, manager_of(lab) as manager:
        seconds = time.perf_counter() - began
        result = poll(manager)  # memory counts once every agent has built its tables
        assert all_answered(result)
        assert len({router["routes"] for router in result["routers"]}) == 1
        return seconds, megabytes(lab.status()["pid"])


def frr_figures():
    with FrrNetwork() as network:
        for number in range(FRR_ROUTERS):
            network.link(f"r{number}", f"r{(number + 1) % FRR_ROUTERS}")
        began = time.perf_counter()
        network.start().settle()
        seconds = time.perf_counter() - began
        daemons = [p for router in network.routers.values() for p in router.processes.values()]
        return seconds, sum(megabytes(daemon.pid) for daemon in daemons)


def medians(measure):
    return map(statistics.median, zip(*(measure() for _ in range(RUNS)), strict=True))


def run():
    seconds, memory = medians(lab_figures)
    frr_seconds, frr_memory = medians(frr_figures)
    lab = f"Lab of {ROUTERS} OSPF routers"
    yield Row(f"{lab}: from start to converged", seconds, PEER, frr_seconds)
    yield Row(f"{lab}: memory after a full poll", memory, "the limit", LIMIT, 1, "MB")
    each, frr_each = memory / ROUTERS, frr_memory / FRR_ROUTERS
    yield Row(f"{lab}: memory for each router", each, PEER, frr_each, 0.1, "MB")
