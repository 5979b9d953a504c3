"""What other costs on one interface would do to the loads, without starting from nothing.

Once the distances *without* an interface are known, those under any cost of it follow in one
step, and only the destinations whose next hops move need their traffic spread again.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netmgr.analysis.graph import Floats, Numbers
from netmgr.analysis.planning.flows import Flows
from netmgr.analysis.planning.network import Network

_FAR = 1e12  # stands for no path, and keeps sums and differences finite


@dataclass(frozen=True)
class Setting:
    """Costs, and what comes of them."""

    costs: Floats  # by port
    distances: Floats  # [source, destination]
    loads: Floats  # [link, destination]
    utilizations: Floats  # by port


class Pivot(NamedTuple):
    """At a cost c for the port, a pair's distance is the lesser of `around` and `through + c`."""

    port: int
    around: Floats
    through: Floats
    ties: Floats  # the cost at which the two are equal


class Trial(NamedTuple):
    pivot: Pivot
    costs: Floats  # those tried
    utilizations: Floats  # [port, cost tried]
    tried: Numbers  # for each column of `loads`, the cost that it is for,
    destinations: Numbers  # and its destination
    loads: Floats


class Moves:
    def __init__(self, network: Network, demands: Floats) -> None:
        self._network = network
        self._graph = graph = network.graph
        self._demands = demands
        self._wanted = demands.any(axis=0)
        self._usable = np.isfinite(graph.costs)
        self._links_of = [
            np.flatnonzero(self._usable & (network.port_of == port))
            for port in range(len(network.ports))
        ]
        self._by_port = np.argsort(network.port_of, kind="stable")
        self._port_starts = np.searchsorted(
            network.port_of[self._by_port], range(len(network.ports))
        )
        self._room = np.nan_to_num(network.capacities, nan=np.inf)[:, None]
        self._senders, self._first_links = np.unique(graph.tails, return_index=True)
        self.work = 0  # cells of [link, destination] arrays gone through

    def setting(self, costs: Floats) -> Setting:
        graph = self._graph.with_costs(self._link_costs(costs))
        loads = Flows(graph, graph.next_hops).loads(self._demands)
        self.work += loads.size
        utilizations = self._utilizations(loads.sum(axis=1, keepdims=True))[:, 0]
        return Setting(costs, np.minimum(graph.distances, _FAR), loads, utilizations)

    def pivot(self, now: Setting, port: int) -> Pivot:
        links, distances, heads = self._links_of[port], now.distances, self._graph.heads
        to_port = distances[:, self._graph.tails[links[0]], None]
        crossing = to_port + (distances[heads[links]].min(axis=0) + now.costs[port]) == distances
        columns = crossing.any(axis=0).nonzero()[0]
        around = distances
        if len(columns):
            costs = self._link_costs(now.costs)
            costs[links] = np.inf
            around = distances.copy()
            around[:, columns] = self._relaxed(
                np.where(crossing, _FAR, distances).take(columns, axis=1), costs
            )
        through = to_port + around[heads[links]].min(axis=0)
        return Pivot(port, around, through, around - through)

    def try_costs(self, now: Setting, pivot: Pivot, costs: Floats) -> Trial:
        # A destination's next hops change only if the cost meets or passes one of its ties.
        cost, ties = now.costs[pivot.port], pivot.ties
        above = np.where(ties >= cost, ties, np.inf).min(axis=0)
        below = np.where(ties <= cost, ties, -np.inf).max(axis=0)
        others = costs[:, None]
        moves = ((others >= above) | (others <= below)) & (others != cost) & self._wanted
        tried, destinations = moves.nonzero()

        distances = pivot.through.take(destinations, axis=1) + costs.take(tried)
        np.minimum(distances, pivot.around.take(destinations, axis=1), out=distances)
        slack = distances.take(self._graph.tails, axis=0) - distances.take(
            self._graph.heads, axis=0
        )
        used = slack == self._link_costs(now.costs)[:, None]
        links = self._links_of[pivot.port]
        used[links] = slack[links] == costs.take(tried)
        loads = Flows(self._graph, used).loads(self._demands.take(destinations, axis=1))
        self.work += loads.size

        totals = np.zeros((len(loads), len(costs)))
        if len(tried):
            moved = moves.any(axis=1).nonzero()[0]
            change = loads - now.loads.take(destinations, axis=1)
            totals[:, moved] = np.add.reduceat(change, tried.searchsorted(moved), axis=1)
        totals += now.loads.sum(axis=1, keepdims=True)
        return Trial(pivot, costs, self._utilizations(totals), tried, destinations, loads)

    def take(self, now: Setting, trial: Trial, choice: int) -> Setting:
        pivot, cost = trial.pivot, trial.costs[choice]
        costs, loads, chosen = now.costs.copy(), now.loads.copy(), trial.tried == choice
        costs[pivot.port] = cost
        loads[:, trial.destinations[chosen]] = trial.loads[:, chosen]
        distances = np.minimum(pivot.around, pivot.through + cost)
        return Setting(costs, distances, loads, trial.utilizations[:, choice])

    def with_cost(self, now: Setting, port: int, cost: float) -> Setting:
        return self.take(now, self.try_costs(now, self.pivot(now, port), np.array([cost])), 0)

    def longest_path(self, now: Setting) -> float:
        return float(now.distances[now.distances < _FAR].max())

    def keeps_routes(self, now: Setting) -> bool:
        """False if some path has grown to RIP's infinity."""
        if self._network.infinity == np.inf:
            return True
        reachable = self._graph.distances < self._network.infinity
        return bool((now.distances[reachable] < self._network.infinity).all())

    def _link_costs(self, costs: Floats) -> Floats:
        return np.where(self._usable, costs.take(self._network.port_of), np.inf)

    def _utilizations(self, loads: Floats) -> Floats:
        by_port = loads.take(self._by_port, axis=0)
        if len(self._port_starts) < len(loads):
            by_port = np.add.reduceat(by_port, self._port_starts)
        return np.maximum(by_port, 0) / self._room

    def _relaxed(self, distances: Floats, costs: Floats) -> Floats:
        """Bellman-Ford, from distances that are right or too long."""
        while True:
            offers = distances.take(self._graph.heads, axis=0) + costs[:, None]
            best = np.minimum.reduceat(offers, self._first_links)
            known = distances[self._senders]
            self.work += offers.size // 8
            if not (best < known).any():
                return distances
            distances[self._senders] = np.minimum(best, known)
