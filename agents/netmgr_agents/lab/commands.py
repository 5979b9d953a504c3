"""What the control socket can ask of a running lab. Each answer is ready for JSON."""

import asyncio
import os
from collections.abc import Callable, Mapping
from ipaddress import IPv4Network
from pathlib import Path

from netmgr.errors import InputError, did_you_mean
from netmgr_agents.lab.management import Faces
from netmgr_agents.lab.network import Network
from netmgr_agents.lab.provision_protocols import as_prefix
from netmgr_agents.lab.wire import Json
from netmgr_agents.router.addresses import DEFAULT_ROUTE, Prefix, dotted
from netmgr_agents.router.events import Event, RoutesChanged
from netmgr_agents.router.router import Router
from netmgr_agents.router.table import Route
from netmgr_agents.snmp.access import walk_command


class Commands:
    def __init__(self, network: Network, faces: Mapping[str, Faces], config: Path) -> None:
        self._network = network
        self._faces = faces
        self._config = config
        self.on_convergence: Callable[[], None] = lambda: None

    async def status(self) -> Json:
        network = self._network
        first_port = next(iter(self._faces.values())).snmp.port
        return {
            "name": network.topology.name,
            "pid": os.getpid(),
            "config": str(self._config),
            "converged": (await self.settle(0.3))["converged"],
            "snmpwalk": walk_command(network.topology.snmp, first_port),
            "routers": [self._describe_router(router) for router in network.routers.values()],
            "links": [
                {
                    "ends": [port.router.name for port in segment.ports],
                    "interfaces": [port.interface.name for port in segment.ports],
                    "addresses": [dotted(port.interface.address) for port in segment.ports],
                    "cost": [network.cost_of(port) for port in segment.ports],
                    "subnet": str(segment.link.subnet),
                    "up": not segment.muted and all(port.interface.up for port in segment.ports),
                    "delay_ms": segment.delay * 1000,
                    "loss": segment.loss,
                }
                for segment in network.segments
            ],
        }

    async def settle(self, timeout: float) -> Json:
        clock = asyncio.get_running_loop().time
        began = clock()
        while not (converged := self._network.converged()) and clock() - began < timeout:
            await asyncio.sleep(0.06)
        if converged:
            self.on_convergence()
        return {"converged": converged, "seconds": round(clock() - began, 2)}

    async def link(self, one: str, other: str, up: bool, silent: bool) -> Json:
        self._network.set_link(one, other, up, silent=silent)
        return {"ends": [one, other], "up": up}

    async def cost(self, one: str, other: str, cost: int, one_way: bool) -> Json:
        self._network.set_cost(one, other, cost, one_way=one_way)
        return {"ends": [one, other], "cost": cost, "one_way": one_way}

    async def impair(self, one: str, other: str, delay: float | None, loss: float | None) -> Json:
        if not (0 <= (delay or 0) <= 10_000 and 0 <= (loss or 0) <= 1):
            raise InputError("A delay is 0 to 10000 milliseconds, and a loss is 0 to 1")
        self._network.impair(one, other, None if delay is None else delay / 1000, loss)
        return {"ends": [one, other], "delay_ms": delay, "loss": loss}

    async def router(self, name: str, running: bool) -> Json:
        self._network.set_running(name, running)
        return {"router": name, "running": running}

    async def route(self, name: str, prefix: str, via: str | None) -> Json:
        parsed = self._prefix(prefix)
        self._network.add_route(name, parsed, via)
        return {"router": name, "prefix": str(parsed), "via": via}

    async def remove_route(self, name: str, prefix: str) -> Json:
        parsed = self._prefix(prefix)
        self._network.remove_route(name, parsed)
        return {"router": name, "prefix": str(parsed)}

    async def fault(self, name: str, prefix: str | None, via: str | None) -> Json:
        parsed = DEFAULT_ROUTE if prefix is None else self._prefix(prefix)
        self._network.add_fault(name, parsed, via)
        return {"router": name, "prefix": str(parsed), "via": via}

    async def clear_faults(self, name: str) -> Json:
        self._network.clear_faults(name)
        return {"router": name}

    async def routes(self, name: str) -> Json:
        router = self._network.router(name)
        routes = [self._describe_route(router, r) for _, r in sorted(router.table.best.items())]
        return {"router": name, "routes": routes}

    def watch(self, destination: str | None, tell: Callable[[Json], None]) -> Callable[[], None]:
        """Tell of each change of route from now on. Returns what ends that."""
        network = self._network
        wanted = DEFAULT_ROUTE if destination is None else self._prefix(destination)
        began = network.now

        def listener(router: Router, event: Event) -> None:
            for prefix, _, route in (
                sorted(event.changes) if isinstance(event, RoutesChanged) else ()
            ):
                if wanted.covers(prefix) or prefix.covers(wanted):
                    tell(
                        {
                            "seconds": round(network.now - began, 3),
                            "router": router.name,
                            "prefix": str(prefix),
                            "route": route and self._describe_route(router, route),
                        }
                    )

        network.listeners.append(listener)
        return lambda: network.listeners.remove(listener)

    def _prefix(self, text: str) -> Prefix:
        """A router's name stands for its loopback."""
        if text in self._network.routers:
            return self._network.loopback(text)
        try:
            return as_prefix(IPv4Network(text))
        except ValueError:
            pass
        try:
            cure = f"Did you mean {IPv4Network(text, strict=False)}?"
        except ValueError:
            cure = did_you_mean(text, list(self._network.routers), or_list=False)
        problem = f"'{text}' is neither an IPv4 prefix nor a router"
        raise InputError(problem, cure or "Write one such as 198.18.0.6/32.")

    def _describe_router(self, router: Router) -> Json:
        faces = self._faces[router.name]
        switch = faces.openflow
        return {
            "name": router.name,
            "loopback": dotted(router.interfaces[1].address),
            "running": router.running,
            "routes": len(router.table.best),
            "static_routes": sorted({str(each.prefix) for each in router.settings.static_routes}),
            "faults": sorted(map(str, router.forwarder.faults)),
            "snmp_port": faces.snmp.port,
            "netconf_port": faces.netconf.port,
            "probe_port": faces.probe.port,
            **({"openflow_port": switch.port, "controlled": switch.connected} if switch else {}),
        }

    def _describe_route(self, router: Router, route: Route) -> Json:
        next_hops = []
        for hop in router.table.forwarding_hops(route):
            port = self._network.port_behind(router, hop)
            next_hops.append(
                {
                    "address": dotted(hop.address) if hop.address else None,
                    "interface": router.interfaces[hop.interface].name,
                    "router": port.router.name if port else None,
                }
            )
        return {
            "prefix": str(route.prefix),
            "protocol": route.protocol,
            "metric": route.metric,
            "next_hops": next_hops,
        }
