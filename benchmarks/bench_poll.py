"""Polling a large lab in full, and again with nothing changed."""

import os
import statistics
import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks.measure import Row
from benchmarks.networks import random_links
from benchmarks.snmp_peers import bulkwalk
from netmgr.collect.mibs import addresses, interfaces, lldp, lsdb, ospf
from netmgr.collect.mibs.route_tables import INET_CIDR
from netmgr.collect.snmp.oids import arcs_of, dotted
from netmgr.service.polling import poll
from tests.support.labs import manager_of, running_lab

ROUTERS = int(os.environ.get("BENCH_ROUTERS", "500"))
RUNS = int(os.environ.get("BENCH_RUNS", "3"))
TABLES = [
    *(interfaces.INTERFACES, interfaces.EXTENSIONS, addresses.OLD, addresses.NEW, INET_CIDR),
    *(ospf.AREAS, ospf.INTERFACES, ospf.METRICS, ospf.NEIGHBORS, lsdb.BY_AREA, lsdb.EXTERNAL),
    *(lldp.PORTS, lldp.NEIGHBORS, lldp.ADDRESSES),
]
SUBTREES = [dotted(arcs_of(next(iter(table.columns.values())))[:-2]) for table in TABLES]


def timed_poll(manager):
    start = time.perf_counter()
    routers = poll(manager)["routers"]
    seconds = time.perf_counter() - start
    assert all(router["status"] == "ok" for router in routers), routers[:3]
    return seconds, sum(router["changed"] for router in routers)


def run():
    links = [
        {"ends": [link.router, link.neighbor], "cost": link.cost}
        for link in random_links(ROUTERS)[::2]
    ]
    with running_lab({"links": links}) as lab:
        ports = [router["snmp_port"] for router in lab.status()["routers"]]
        full, again, walked = [], [], []
        for _ in range(RUNS):
            with manager_of(lab) as manager:
                (first, stored), (second, changed) = timed_poll(manager), timed_poll(manager)
            assert (stored, changed) == (ROUTERS, 0)
            start = time.perf_counter()
            with ThreadPoolExecutor(2 * os.cpu_count()) as pool:
                values = sum(pool.map(lambda port: bulkwalk(port, SUBTREES), ports))
            assert values > 11 * ROUTERS * ROUTERS
            walked.append(time.perf_counter() - start)
            full.append(first)
            again.append(second)
        full, again, walked = map(statistics.median, (full, again, walked))
        work = f"Full poll of a {ROUTERS}-router lab, stored"
        yield Row(work, full, "parallel `snmpbulkwalk`", walked, at_most=0.6)
        yield Row("The next poll, nothing changed", again, "our full poll", full, at_most=0.1)
