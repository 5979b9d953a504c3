"""The agent of an emulated router: all its views, answering only while the router runs."""

from collections.abc import Sequence
from typing import Any

from netmgr_agents.router.events import Event, Started, Stopped
from netmgr_agents.router.router import Router
from netmgr_agents.snmp.agent import Agent
from netmgr_agents.snmp.objects import NETMGR, Apply, Scalar, Syntax, View
from netmgr_agents.snmp.settings import Settings
from netmgr_agents.snmp.views import (
    bgp,
    changes,
    interfaces,
    ip,
    lldp,
    ospf,
    ospf_traps,
    rip,
    routes,
    system,
)

_PROBE_PORT: Scalar[int | None] = Scalar(
    "netmgrProbePort", (*NETMGR, 1, 2, 1), Syntax.INTEGER, lambda port: port
)


def router_views(router: Router, probe_port: int | None = None) -> list[View[Any]]:
    """A protocol's objects are absent while it is off, so every router has the same views."""
    return [
        View(system.OBJECTS, router),
        View(interfaces.OBJECTS, router, interfaces.watch),
        View(ip.OBJECTS, router),
        View(routes.OBJECTS, router),
        View(lldp.OBJECTS, router),
        View(ospf.OBJECTS, router),
        View(ospf_traps.OBJECTS, router, ospf_traps.watch),
        View(rip.OBJECTS, router),
        View(bgp.OBJECTS, router, bgp.watch),
        View(changes.OBJECTS, router, changes.watch),
        View((ospf_traps.REJECTS,), router),
        View((_PROBE_PORT,), probe_port),
    ]


class RouterAgent(Agent):
    """The router has one route table, so each of `contexts` is another name for the default."""

    def __init__(
        self,
        router: Router,
        settings: Settings,
        *,
        probe_port: int | None = None,
        contexts: Sequence[str] = (),
        apply: Apply | None = None,
    ) -> None:
        views = router_views(router, probe_port)
        super().__init__(settings, views, contexts=dict.fromkeys(contexts, views), apply=apply)
        self.router = router

    async def start(self) -> None:
        self.silent = not self.router.running
        await super().start()
        if self._follow not in self.router.listeners:
            self.router.listeners.append(self._follow)

    def stop(self) -> None:
        if self._follow in self.router.listeners:
            self.router.listeners.remove(self._follow)
        super().stop()

    def _follow(self, event: Event) -> None:
        if isinstance(event, Started):
            self.reboot()
        elif isinstance(event, Stopped):
            self.silent = True
