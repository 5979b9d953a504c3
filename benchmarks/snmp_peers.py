"""Walks of agents on loopback ports, by netmgr's client and by its peers. Each counts values."""

import asyncio
import statistics
import subprocess
import time

from gufo.snmp.aio import SnmpSession

from netmgr.collect.snmp.oids import arcs_of, dotted
from netmgr.collect.snmp.session import Session
from netmgr.config.snmp import SnmpSettings
from tests.support import needs

PATIENCE = 120


def in_turns(*works, runs=5, clock=time.perf_counter):
    """The median of each. They take turns, so that other load on the machine falls on all alike."""
    times = [[] for _ in works]
    for _ in range(runs):
        for work, taken in zip(works, times, strict=True):
            start = clock()
            work()
            taken.append(clock() - start)
    return [statistics.median(taken) for taken in times]


def bulkwalk(port, subtrees, repetitions=25):
    argv = [needs.program("snmpbulkwalk"), "-v2c", "-cpublic", "-On", f"-t{PATIENCE}"]
    argv += [f"-Cr{repetitions}", f"127.0.0.1:{port}"]
    options = {"capture_output": True, "check": True, "env": {"MIBS": "", "MIBDIRS": ""}}
    return sum(subprocess.run([*argv, tree], **options).stdout.count(b" = ") for tree in subtrees)


def our_walk(ports, tables):
    async def router(port):
        with Session("127.0.0.1", SnmpSettings(port=port, timeout=PATIENCE)) as session:
            walks = [await session.walk(list(table.columns.values())) for table in tables]
        return sum(len(column) for walk in walks for column in walk.columns)

    return asyncio.run(_total(map(router, ports)))


def gufo_walk(ports, tables):
    """A table's columns are walked at once, each on a socket of its own."""

    async def column(port, name):
        async with SnmpSession("127.0.0.1", port=port, timeout=PATIENCE) as session:
            return len([cell async for cell in session.getbulk(dotted(arcs_of(name)), 25)])

    async def router(port):
        async with few:
            return sum([await _total(column(port, c) for c in t.columns.values()) for t in tables])

    few = asyncio.Semaphore(100)  # routers at a time, to stay within the usual limit on open files
    return asyncio.run(_total(map(router, ports)))


async def _total(counts):
    return sum(await asyncio.gather(*counts))
