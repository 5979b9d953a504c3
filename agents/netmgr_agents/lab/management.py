"""Each router's faces toward a manager: SNMP, NETCONF and a probe endpoint, all on loopback."""

import random
import resource
import socket
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, NamedTuple

from netmgr.errors import InputError
from netmgr.topology.model import Topology
from netmgr_agents.lab.probe_endpoint import ProbeEndpoint
from netmgr_agents.netconf.credentials import Credentials
from netmgr_agents.netconf.emulated.agent import RouterAgent as NetconfAgent
from netmgr_agents.router.router import Router
from netmgr_agents.snmp.access import agent_settings
from netmgr_agents.snmp.emulated import RouterAgent as SnmpAgent
from netmgr_agents.snmp.settings import Target

if TYPE_CHECKING:
    from netmgr_agents.openflow.connections import ControlAgent

HOST = "127.0.0.1"
_FILES_PER_ROUTER = 6  # four ports, a NETCONF session and a controller's
_BELOW_EPHEMERAL = range(20_000, 32_000)


class Faces(NamedTuple):
    snmp: SnmpAgent
    netconf: NetconfAgent
    probe: ProbeEndpoint
    openflow: "ControlAgent | None" = None


async def open_faces(
    router: Router,
    topology: Topology,
    credentials: Credentials,
    closer: ExitStack,
    controller_port: int | None = None,
) -> Faces:
    probe = ProbeEndpoint(router)
    closer.callback(probe.close)
    netconf = NetconfAgent(router, credentials)
    await netconf.start(port=0)
    closer.callback(netconf.close)
    snmp = SnmpAgent(
        router,
        agent_settings(topology.snmp),
        probe_port=probe.port,
        contexts=topology.snmp.contexts,
        apply=netconf.set_from_snmp,
    )
    await snmp.start()
    closer.callback(snmp.stop)
    if controller_port is None:
        return Faces(snmp, netconf, probe)
    from netmgr_agents.openflow.connections import ControlAgent

    openflow = ControlAgent(router, controller_port)
    await openflow.start()
    closer.callback(openflow.close)
    return Faces(snmp, netconf, probe, openflow)


def notify_manager(faces: Iterable[Faces], trap_port: int) -> None:
    target = Target(HOST, trap_port)
    for each in faces:
        if target not in each.snmp.settings.targets:
            each.snmp.set_targets([*each.snmp.settings.targets, target])


def allow_open_files(routers: int) -> None:
    needed = 64 + _FILES_PER_ROUTER * routers
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= needed:
        return
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
    except (ValueError, OSError):
        problem = f"{routers} routers need {needed} open files, and this system allows {hard}"
        raise InputError(problem, "Raise the limit with `ulimit -n`.") from None


def free_port(kind: socket.SocketKind) -> int:
    """For a manager to bind later, so one that the system will not hand out meanwhile."""
    for port in random.sample(_BELOW_EPHEMERAL, 100):
        with socket.socket(socket.AF_INET, kind) as trial, suppress(OSError):
            trial.bind((HOST, port))
            return port
    raise InputError(f"Cannot bind a port on {HOST}", "Is the loopback interface up?")
