"""The topology's demands as a fluid that follows the route tables.

No packets are sent for them. They move the interface counters and, if the topology asks for it,
the link costs.
"""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

from netmgr.topology.options import LoadCosts
from netmgr.topology.schema import MAX_COST
from netmgr_agents.lab.segment import Port
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.router import Router

if TYPE_CHECKING:
    from netmgr_agents.lab.network import Network

_COUNT_INTERVAL = 1.0
_PACKET_BYTES = 1000
_TTL = 64


class Traffic:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._versions: list[int] = []
        self._loads: dict[tuple[Interface, Interface], float] = {}

    def start(self) -> None:
        if self._network.topology.demands:
            self._network.scheduler.after(_COUNT_INTERVAL, self._count)
        if rule := self._network.topology.load_costs:
            for router in self._network.routers.values():
                self._plan_costs(router, rule)

    def loads(self) -> dict[tuple[Interface, Interface], float]:
        """Megabits a second, by sending and receiving interface."""
        versions = [router.table.version for router in self._network.routers.values()]
        if versions != self._versions:
            self._versions, self._loads = versions, defaultdict(float)
            by_target: dict[str, dict[Router, float]] = defaultdict(lambda: defaultdict(float))
            for source, target, rate in self._network.topology.demands:
                by_target[target][self._network.routers[source]] += rate
            for target, sources in by_target.items():
                self._spread(sources, self._network.loopback(target).network)
        return self._loads

    def _spread(self, holding: dict[Router, float], address: int) -> None:
        for _ in range(_TTL):
            onward: dict[Router, float] = defaultdict(float)
            for router, rate in holding.items():
                route = router.table.lookup(address)
                hops = router.table.forwarding_hops(route) if route else ()
                for hop in hops:
                    port: Port | None = self._network.port_behind(router, hop, address)
                    if port:
                        share = rate / len(hops)
                        self._loads[router.interfaces[hop.interface], port.interface] += share
                        onward[port.router] += share
            holding = onward

    def _count(self) -> None:
        self._network.scheduler.after(_COUNT_INTERVAL, self._count)
        for (sender, receiver), rate in self.loads().items():
            offered = round(rate * 1e6 / 8 * _COUNT_INTERVAL)
            carried = min(offered, round(sender.settings.speed / 8 * _COUNT_INTERVAL))
            sender.counters.out_octets += carried
            sender.counters.out_unicast += carried // _PACKET_BYTES
            sender.counters.out_discards += (offered - carried) // _PACKET_BYTES
            receiver.counters.in_octets += carried
            receiver.counters.in_unicast += carried // _PACKET_BYTES

    def _plan_costs(self, router: Router, rule: LoadCosts) -> None:
        if rule.staggered:
            due = self._network.now + rule.interval * router.random.uniform(0.5, 1.5)
        else:
            due = (round(self._network.now / rule.interval) + 1) * rule.interval
        self._network.scheduler.at(due, self._set_costs, router, rule)

    def _set_costs(self, router: Router, rule: LoadCosts) -> None:
        self._plan_costs(router, rule)
        sent: dict[Interface, float] = defaultdict(float)
        for (sender, _), rate in self.loads().items():
            sent[sender] += rate
        settings = router.settings
        for interface in router.interfaces.values():
            if interface.has_neighbors:
                cost = min(1 + round(sent[interface] * rule.scale), MAX_COST)
                settings = settings.with_cost(interface.name, cost)
        router.apply(settings)
