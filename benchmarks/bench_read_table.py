"""Reading and storing a 10,000-route table from net-snmp's snmpd. It needs root, for a namespace."""

import asyncio
import itertools
import subprocess
import time
import urllib.request
from contextlib import closing, suppress

import yaml
from pysnmp.hlapi.v3arch import asyncio as pysnmp

from benchmarks.measure import Row, median_seconds
from benchmarks.snmp_peers import bulkwalk, gufo_walk, in_turns, our_walk
from netmgr.collect.mibs.route_tables import INET_CIDR
from netmgr.config.loading import load_config
from netmgr.service.manager import Manager
from netmgr.service.polling import poll
from tests.support import needs
from tests.support.netns import Namespaces
from tests.support.snmpd import snmpd_in
from tests.support.waiting import wait_for

ROUTES = 10_000
VALUES = 11 * ROUTES
TABLE = "1.3.6.1.2.1.4.24.7"
REPETITIONS = 25
EXPORTER = "127.0.0.1:9116"


def start_exporter(space, folder):
    module = {"walk": [TABLE], "max_repetitions": REPETITIONS, "timeout": "30s", "metrics": []}
    (folder / "snmp.yml").write_text(yaml.safe_dump({"routes": module}))
    argv = [needs.program("prometheus-snmp-exporter"), f"--web.listen-address={EXPORTER}"]
    space.start([*argv, f"--config.file={folder}/snmp.yml"], stderr=subprocess.DEVNULL)

    def answers():
        with suppress(OSError):
            return fetch("metrics")

    wait_for(answers, "snmp_exporter")


def fetch(path):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{EXPORTER}/{path}") as page:
        return page.read().decode()


def scrape():
    """With no metrics to make of the values, which is the least that it can do."""
    page = fetch("snmp?module=routes&target=127.0.0.1")
    assert float(page.split("\nsnmp_scrape_pdus_returned ")[1].split()[0]) >= VALUES


async def pysnmp_walk():
    target = await pysnmp.UdpTransportTarget.create(("127.0.0.1", 161), timeout=30)
    agent = (pysnmp.SnmpEngine(), pysnmp.CommunityData("public"), target, pysnmp.ContextData())
    table = pysnmp.ObjectType(pysnmp.ObjectIdentity(TABLE))
    walk = pysnmp.bulk_walk_cmd(
        *agent, 0, REPETITIONS, table, lexicographicMode=False, lookupMib=False
    )
    assert sum([len(bindings) async for *_, bindings in walk]) >= VALUES


def run():
    with Namespaces() as spaces:
        space = spaces.add("router")
        spaces.link(space, "eth0", "198.19.0.1/30", spaces.add("far"), "eth0", "198.19.0.2/30")
        space.ip(*(f"route add 10.{n >> 8}.{n & 255}.0/24 via 198.19.0.2" for n in range(ROUTES)))
        names = (f"router{n}" for n in itertools.count())
        snmp = {"timeout": 30, "max_repetitions": REPETITIONS}
        routers = [{"name": f"router{n}", "host": "127.0.0.1", "snmp": snmp} for n in range(20)]
        path = spaces.folder / "netmgr.yaml"
        path.write_text(yaml.safe_dump({"routers": routers}))
        with snmpd_in(space), space.entered(), closing(Manager(load_config(path))) as manager:
            start_exporter(space, spaces.folder)

            def ours():
                """Under a new name each time, so that every row is stored."""
                (result,) = poll(manager, [next(names)])["routers"]
                assert result["status"] == "ok" and result["routes"] > ROUTES, result

            def walk():
                assert bulkwalk(161, [TABLE], REPETITIONS) >= VALUES

            ours()
            work = f"Read and store a {ROUTES:,}-route table from snmpd"
            seconds, walked, scraped = in_turns(ours, walk, scrape, runs=7)
            yield Row(work, seconds, "`snmpbulkwalk`", walked, at_most=0.6)
            yield Row(work, seconds, "snmp_exporter", scraped, at_most=0.6)
            cpu = median_seconds(ours, 5, time.process_time)
            theirs = median_seconds(lambda: asyncio.run(pysnmp_walk()), 1, time.process_time)
            yield Row(f"{work}, CPU", cpu, "pysnmp's high-level walk", theirs, at_most=1 / 20)

            tables = [INET_CIDR]
            walks = (lambda: our_walk([161], tables), lambda: gufo_walk([161], tables))
            assert walks[0]() == walks[1]()
            for label, clock in (("", time.perf_counter), (", CPU", time.process_time)):
                own, gufo = in_turns(*walks, clock=clock)
                yield Row(f"Walk its four columns{label}", own, "gufo-snmp, all at once", gufo)
