"""Distance vectors, by Bellman-Ford: d(x, y) = min over neighbours v of c(x, v) + d(v, y)."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from ipaddress import IPv4Address

import numpy as np

from netmgr.analysis.comparison import UNTOLD
from netmgr.analysis.computed import (
    ATTACHED,
    NO_ROUTE,
    RIP,
    UNREACHABLE,
    ComputedTable,
    Hop,
    HopSets,
    hop_set_type,
)
from netmgr.analysis.graph import Floats, Graph
from netmgr.analysis.ports import Ports
from netmgr.analysis.prefix_keys import Integers, Observed, key_of_network
from netmgr.analysis.scenario import Scenario
from netmgr.model.links import Link
from netmgr.model.routes import RouteType


def bellman_ford(graph: Graph, start: Floats) -> Floats:
    """Relax [router, destination] round by round, until no vector changes."""
    vectors = start.copy()
    links = np.flatnonzero(np.isfinite(graph.costs))
    # Each layer holds at most one link of a router, so that it can be applied in one step.
    turn = np.arange(len(links)) - np.searchsorted(graph.tails[links], graph.tails[links])
    layers = [links[turn == number] for number in range(turn.max(initial=-1) + 1)]
    while True:
        previous = vectors.copy()
        for layer in layers:
            tails = graph.tails[layer]
            offered = vectors[graph.heads[layer]] + graph.costs[layer, None]
            vectors[tails] = np.minimum(vectors[tails], offered)
        if np.array_equal(previous, vectors):
            return vectors


class Vectors:
    """What RIP converges to. A router's own networks are at distance 0."""

    def __init__(self, ports: Ports, links: Iterable[Link], scenario: Scenario) -> None:
        self._ports = ports
        self._scenario = scenario
        routers = ports.snapshot.routers
        self.settings = {
            name: router.rip
            for name, router in routers.items()
            if router.rip and router.rip.interfaces and name not in scenario.failed_routers
        }
        self.graph = Graph(
            (
                replace(link, cost=scenario.costs.get((link.router, link.interface), link.cost))
                for link in links
                if link.protocol == "rip" and link.up and self._survives(link)
            ),
            self.settings,
        )
        self._origins = self._find_origins()
        self.keys: Integers = np.array(sorted(self._origins), dtype=np.int64)

    @cached_property
    def between_routers(self) -> Floats:
        start = np.full((len(self.graph.routers),) * 2, np.inf)
        np.fill_diagonal(start, 0)
        return bellman_ford(self.graph, start)

    @cached_property
    def distances(self) -> Floats:
        """[router, prefix], with no regard to RIP's infinity."""
        origins = [sorted(self._origins[key]) for key in self.keys.tolist()]
        if not origins:
            return np.empty((len(self.graph.routers), 0))
        starts = np.cumsum([0, *map(len, origins[:-1])])
        return np.minimum.reduceat(self.between_routers[:, np.concatenate(origins)], starts, axis=1)

    def table(self, name: str) -> ComputedTable:
        number = self.graph.index[name]
        own, links = self.distances[number], self.graph.links_from(number)
        reachable = own < self.settings[name].infinity
        hop_sets: HopSets = np.zeros(len(own), dtype=hop_set_type(len(links)))
        hop_sets[own == 0] = ATTACHED
        for bit, link in enumerate(links):
            onward = self.distances[self.graph.heads[link]] + self.graph.costs[link]
            hop_sets[reachable & (onward == own)] |= 2 << bit
        costs = np.where(reachable, own, UNREACHABLE).astype(np.int64)
        return ComputedTable(
            "rip",
            self.keys,
            kinds=np.where(reachable, RIP, NO_ROUTE),
            costs=costs,
            metrics=costs,
            hop_sets=hop_sets,
            hops=tuple(hop_over(self.graph.links[link]) for link in links),
            areas=np.full(len(own), -1),
            allowed_hop_sets=hop_sets,
            other_metrics=costs,
            doubtful=np.zeros(len(own), dtype=bool),
        )

    def _survives(self, link: Link) -> bool:
        ends = {(link.router, link.interface), (link.neighbor, link.neighbor_interface)}
        return ends.isdisjoint(self._scenario.failed_interfaces)

    def _carried(self) -> set[int]:
        """Where tables do not name a route's source, one that most routers have is RIP's."""
        named: set[int] = set()
        unnamed: Counter[int] = Counter()
        for name in self.settings:
            router = self._ports.snapshot.routers[name]
            observed = Observed.of(router.routes)
            named.update(observed.keys[observed.learned_by("rip")].tolist())
            if not router.ospf:
                remote = observed.column("type") == RouteType.REMOTE
                unnamed.update(set(observed.keys[remote & observed.learned_by(*UNTOLD)].tolist()))
        return named | {key for key, count in unnamed.items() if 2 * count > len(self.settings)}

    def _find_origins(self) -> dict[int, set[int]]:
        """Subnets that RIP runs on, and other attached ones that it is seen to carry."""
        announced = self._carried()
        origins: dict[int, set[int]] = defaultdict(set)
        for name in self.settings:
            for port in self._ports.of[name].values():
                if not port.up or port.key in self._scenario.failed_interfaces:
                    continue
                for address in port.interface.addresses:
                    if address.version == 4 and not address.is_loopback:
                        key = key_of_network(address.network)
                        if (
                            port.rip and port.rip.address in (address.ip, None)
                        ) or key in announced:
                            origins[key].add(self.graph.index[name])
        return origins


def hop_over(link: Link) -> Hop:
    address = link.neighbor_address
    return Hop(link.neighbor, link.interface, address if isinstance(address, IPv4Address) else None)
