"""The lowest highest utilisation that any routing could reach: multi-commodity flow."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from netmgr.analysis.graph import Floats, Numbers
from netmgr.analysis.planning.network import Network

MOST_VARIABLES = 150_000


class Bound(NamedTuple):
    utilization: float
    method: str  # "multi-commodity-flow", or the weaker "router-capacity"


def lower_bound(network: Network, demands: Floats, seconds: float) -> Bound:
    """Falls back on a weaker bound where the program is too large to solve in `seconds`."""
    graph = network.graph
    links = np.flatnonzero([link.up for link in graph.links])
    targets = np.flatnonzero(demands.any(axis=0))
    weak = Bound(_by_router_capacity(network, demands), "router-capacity")
    if not 0 < len(links) * len(targets) <= MOST_VARIABLES or not weak.utilization:
        return weak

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
    room = np.nan_to_num(network.capacities) * weak.utilization / unit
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
        return weak
    return Bound(float(solved.fun) * weak.utilization, "multi-commodity-flow")


def _by_router_capacity(network: Network, demands: Floats) -> float:
    """What a router sends must fit on its links, and so must what it receives."""
    graph = network.graph
    room = np.nan_to_num(network.capacities)[network.port_of] * [x.up for x in graph.links]
    sides = (graph.tails, demands.sum(axis=1)), (graph.heads, demands.sum(axis=0))
    return max(
        float((rates[rates > 0] / np.bincount(ends, room, len(rates))[rates > 0]).max(initial=0))
        for ends, rates in sides
    )
