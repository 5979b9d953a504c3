"""snmpbulkwalk of one 10,000-route table from our agent, net-snmp's snmpd and snmpsim.

All three run in one network namespace, so this needs root.
"""

import asyncio
import statistics
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

from benchmarks.measure import Row
from netmgr_agents.router.addresses import Prefix, ip
from netmgr_agents.router.settings.router import StaticRoute
from netmgr_agents.snmp.emulated import RouterAgent, router_views
from netmgr_agents.snmp.objects import Syntax, oid
from netmgr_agents.snmp.settings import Settings
from netmgr_agents.snmp.tree import Tree
from tests.support import needs
from tests.support.labs import virtual_lab
from tests.support.netns import Namespaces
from tests.support.snmp_agents import net_snmp_environment
from tests.support.waiting import wait_for

ROUTES = 10_000
COLUMNS = 11
TABLE = "1.3.6.1.2.1.4.24.7"
OURS, SNMPD, SNMPSIM = 1161, 1162, 1163
PREFIXES = [Prefix(ip("10.0.0.0") + (n << 8), 24) for n in range(ROUTES)]


def big_router():
    network = virtual_lab({"protocol": "static", "links": [{"ends": ["a", "b"]}]})
    router, neighbor = network.routers["a"], network.routers["b"].interface("eth0").address
    routes = tuple(StaticRoute(prefix, neighbor, "eth0") for prefix in PREFIXES)
    router.apply(replace(router.settings, static_routes=routes))
    return router


async def serve():
    router = big_router()
    started = time.monotonic() - router.now
    router.clock = lambda: time.monotonic() - started
    await RouterAgent(router, Settings(port=OURS)).start()
    await asyncio.Event().wait()


def start_snmpd(spaces, space, **options):
    spaces.link(space, "eth0", "198.19.0.1/30", spaces.add("far"), "eth0", "198.19.0.2/30")
    space.ip(*(f"route add {prefix} via 198.19.0.2" for prefix in PREFIXES))
    config = spaces.folder / "agent.conf"
    config.write_text("rocommunity public\ndontLogTCPWrappersConnects yes\n")
    argv = [needs.program("snmpd"), "-f", "-Ln", "-C", "-c", config, f"udp:127.0.0.1:{SNMPD}"]
    space.start(argv, **options)


def start_snmpsim(spaces, space, **options):
    data = spaces.folder / "recordings"
    data.mkdir()
    with open(data / "public.snmprec", "w") as recording:
        for each in Tree(router_views(big_router())).walk(oid(TABLE)):
            print(
                ".".join(map(str, each.oid)), each.syntax.value, each.value, sep="|", file=recording
            )
        print("1.3.6.1.2.1.4.24.8.0", Syntax.COUNTER32.value, 0, sep="|", file=recording)
    argv = [
        Path(sys.executable).with_name("snmpsim-command-responder"),
        f"--data-dir={data}",
        f"--cache-dir={spaces.folder}/index",
        f"--agent-udpv4-endpoint=127.0.0.1:{SNMPSIM}",
        "--logging-method=null",
    ]
    space.start(argv, **options)


def run():
    with Namespaces() as spaces, net_snmp_environment() as environment:
        space = spaces.add("agents")
        quiet = {"env": environment | {"SNMPSIM_ALLOW_ROOT": "true"}, "stdout": subprocess.DEVNULL}
        space.start([sys.executable, "-m", __name__], **quiet)
        start_snmpd(spaces, space, **quiet)
        start_snmpsim(spaces, space, **quiet)

        def ask(tool, port, *options):
            argv = [needs.program(tool), "-v2c", "-c", "public", "-On", *options]
            return space.run([*argv, f"127.0.0.1:{port}", TABLE], env=environment, timeout=900)

        def walk(port, repetitions):
            start = time.perf_counter()
            done = ask("snmpbulkwalk", port, "-t30", f"-Cr{repetitions}")
            seconds = time.perf_counter() - start
            assert done.returncode == 0 and done.stdout.count("\n") >= ROUTES * COLUMNS, done.stderr
            return seconds

        for port in (OURS, SNMPD, SNMPSIM):
            wait_for(lambda p=port: ask("snmpgetnext", p).returncode == 0, f"port {port}", 300)
        work = f"`snmpbulkwalk` of our agent's {ROUTES:,}-route table"
        for repetitions in (10, 25):
            # In turns, so that other load on the machine falls on both alike.
            turns = [(walk(OURS, repetitions), walk(SNMPD, repetitions)) for _ in range(7)]
            ours, snmpd = map(statistics.median, zip(*turns, strict=True))
            yield Row(f"{work}, {repetitions} repetitions", ours, "snmpd", snmpd, at_most=1.5)
        yield Row(f"{work}, 25 repetitions", ours, "snmpsim", walk(SNMPSIM, 25), at_most=1)


if __name__ == "__main__":
    asyncio.run(serve())
