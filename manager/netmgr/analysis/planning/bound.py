"""The lowest highest utilisation that any routing could reach: multi-commodity flow."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from netmgr.analysis.graph import Floats, Numbers
from netmgr.analysis.planning.flows import Flows
from netmgr.analysis.planning.network import Network

MOST_VARIABLES = 30_000
_MOST_PRICINGS = 300
_CELLS_PRICED = 30_000_000
_HIGHEST_PRICE = 10_000


class Bound(NamedTuple):
    utilization: float
    method: str  # "multi-commodity-flow", or "link-prices", which may be lower


def lower_bound(network: Network, demands: Floats, seconds: float) -> Bound:
    """Falls back on a weaker bound where the program is too large to solve in `seconds`."""
    graph = network.graph
    links = np.flatnonzero([link.up for link in graph.links])
    targets = np.flatnonzero(demands.any(axis=0))
    scale = _by_router_capacity(network, demands)
    if not scale:
        return Bound(0, "multi-commodity-flow")
    if len(links) * len(targets) > MOST_VARIABLES:
        return Bound(max(scale, _by_prices(network, demands)), "link-prices")

    def incidence(rows: Numbers, count: int) -> "sparse.csr_array[np.float64]":
        places = rows[links], np.arange(len(links))
        return sparse.csr_array((np.ones(len(links)), places), shape=(count, len(links)))

    # One commodity for each destination; the last variable is the highest utilisation.
    # Both are scaled to near 1, where the solver's tolerances are meant to work.
    routers, ports, unit = len(graph.routers), len(network.ports), demands.max()
    outflow = incidence(graph.tails, routers) - incidence(graph.heads, routers)
    conserved = sparse.kron(sparse.eye_array(len(targets)), outflow)
    supplies = demands[:, targets] / unit
    supplies[targets, np.arange(len(targets))] = -supplies.sum(axis=0)
    carried = sparse.kron(np.ones((1, len(targets))), incidence(network.port_of, ports))
    room = np.nan_to_num(network.capacities) * scale / unit
    solved = linprog(  # type: ignore[call-overload]  # the stubs lack sparse matrices
        np.append(np.zeros(len(links) * len(targets)), 1),
        A_ub=sparse.hstack([carried, sparse.csr_array(-room[:, None])]),
        b_ub=np.zeros(ports),
        A_eq=sparse.hstack([conserved, sparse.csr_array((routers * len(targets), 1))]),
        b_eq=supplies.T.ravel(),
        method="highs-ipm",
        options={"time_limit": seconds},
    )
    if solved.status != 0 or solved.fun is None:
        return Bound(max(scale, _by_prices(network, demands)), "link-prices")
    return Bound(float(solved.fun) * scale, "multi-commodity-flow")


def _by_prices(network: Network, demands: Floats) -> float:
    """The program's dual: at any prices for the links, the cheapest routing costs no more than
    the best one, which costs at most its highest utilisation times the price of all capacity.
    Good prices are found by raising those of the links that have been busy so far.
    """
    graph, capacities = network.graph, np.nan_to_num(network.capacities, nan=np.inf)
    up, known = np.array([link.up for link in graph.links]), np.isfinite(capacities)
    best, busy = 0.0, np.zeros(len(capacities))
    for turn in range(min(_MOST_PRICINGS, 2 + _CELLS_PRICED // (len(up) * len(demands)))):
        prices = np.exp(busy - busy.max()) / capacities
        prices = np.ceil(prices * (_HIGHEST_PRICE / prices.max()))
        priced = graph.with_costs(np.where(up, prices[network.port_of], np.inf))
        loads = Flows(priced, priced.next_hops).loads(demands).sum(axis=1)
        paid = float((loads * prices[network.port_of]).sum())
        best = max(best, paid / float((prices[known] * capacities[known]).sum()))
        utilizations = np.nan_to_num(network.utilizations(loads))
        busy += utilizations / utilizations.max() * 3 / (turn + 1) ** 0.5
    return best


def _by_router_capacity(network: Network, demands: Floats) -> float:
    """What a router sends must fit on its links, and so must what it receives."""
    graph = network.graph
    room = np.nan_to_num(network.capacities)[network.port_of] * [x.up for x in graph.links]
    sides = (graph.tails, demands.sum(axis=1)), (graph.heads, demands.sum(axis=0))
    return max(
        float((rates[rates > 0] / np.bincount(ends, room, len(rates))[rates > 0]).max(initial=0))
        for ends, rates in sides
    )
