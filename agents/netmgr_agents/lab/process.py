"""The lab's own process, which `client.start_lab` starts.

It reads its orders as a line on standard input and answers on standard output once it listens.
It stops when that input ends, unless a second line has told it to stay on alone.
"""

import asyncio
import gc
import json
import logging
import os
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from netmgr.errors import InputError, NetmgrError
from netmgr.topology.load import load_topology
from netmgr.topology.model import Topology
from netmgr_agents.lab import wire
from netmgr_agents.lab.capture import Capture
from netmgr_agents.lab.client import Orders
from netmgr_agents.lab.commands import Commands
from netmgr_agents.lab.control import ControlServer
from netmgr_agents.lab.devices import Tap, attach_host
from netmgr_agents.lab.directory import LabDirectory
from netmgr_agents.lab.management import (
    HOST,
    allow_open_files,
    free_port,
    notify_manager,
    open_faces,
)
from netmgr_agents.lab.manager_config import settings_to_keep, write_manager_config
from netmgr_agents.lab.network import Network
from netmgr_agents.lab.scheduler import RealTimeScheduler
from netmgr_agents.netconf.credentials import create_credentials

_LONGEST_START = 120.0


def main() -> None:
    with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as unbuffered:
        orders = Orders(**json.loads(unbuffered.readline()))
    # A large lab holds millions of small tuples, which the collector need not walk so often.
    gc.set_threshold(100_000, 20, 100)
    try:
        topology = load_topology(orders.topology, orders.changes)
        allow_open_files(len(topology.routers))
        asyncio.run(_run(topology, orders))
    except NetmgrError as error:
        _report(wire.encode_error(error))
    except OSError as error:
        _report(wire.encode_error(InputError(f"The lab cannot start: {error}")))
    os._exit(0)  # freeing those tuples one by one would keep `lab down` waiting


def _report(line: bytes) -> None:
    os.write(sys.stdout.fileno(), line)


async def _run(topology: Topology, orders: Orders) -> None:
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    directory = LabDirectory(Path(orders.directory))
    with ExitStack() as closer:
        await _start(topology, orders, directory, closer, stopping.set)
        _stop_with_parent(stopping.set)
        os.chdir("/")
        _report(wire.encode({}))
        while not stopping.is_set() and directory.still_ours():
            await asyncio.wait([waiting := asyncio.create_task(stopping.wait())], timeout=1)
            waiting.cancel()


async def _start(
    topology: Topology,
    orders: Orders,
    directory: LabDirectory,
    closer: ExitStack,
    stop: Callable[[], None],
) -> None:
    host_router = orders.tun_router or next(iter(topology.routers)) if orders.tun else None
    if host_router:
        topology.router(host_router)
    kept = settings_to_keep(directory.config)
    scheduler = RealTimeScheduler()
    closer.callback(scheduler.close)
    network = Network(topology, scheduler, seed=orders.seed, host_router=host_router)

    state = directory.claim()
    closer.callback(directory.release, state)
    with directory.log.open("w") as log:
        os.dup2(log.fileno(), sys.stderr.fileno())
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")

    if orders.pcap:
        closer.callback(Capture(Path(orders.pcap), network.segments).close)
    if host_router:
        closer.callback(attach_host(network.routers[host_router]).close)
    for segment in network.segments:
        if segment.link.options.tap:
            closer.callback(Tap(segment.link.options.tap, segment).close)

    credentials, trap_port = create_credentials(directory.keys), free_port(socket.SOCK_DGRAM)
    controller_port = free_port(socket.SOCK_STREAM) if topology.protocol == "sdn" else None
    faces = {
        name: await open_faces(router, topology, credentials, closer, controller_port)
        for name, router in network.routers.items()
    }
    credentials.write_known_hosts(HOST, [each.netconf.port for each in faces.values()])
    write_manager_config(
        directory.config, kept, topology, faces, credentials, trap_port, controller_port
    )
    commands = Commands(network, faces, directory.config)
    closer.callback((await ControlServer(commands, stop).listen(state.socket)).close)
    network.start()

    # The manager's traps begin once the lab is up: before, they would cost more than the routing.
    commands.on_convergence = partial(notify_manager, faces.values(), trap_port)
    starting = asyncio.create_task(commands.settle(_LONGEST_START))
    starting.add_done_callback(lambda _: commands.on_convergence())
    closer.callback(starting.cancel)


def _stop_with_parent(stop: Callable[[], None]) -> None:
    loop = asyncio.get_running_loop()

    def read() -> None:
        loop.remove_reader(sys.stdin.fileno())
        if not os.read(sys.stdin.fileno(), 64):
            stop()

    loop.add_reader(sys.stdin.fileno(), read)


if __name__ == "__main__":
    main()
