"""A guess at the demands from interface counters: the gravity model.

Traffic from s to t is taken to be proportional to what enters the network at s times what leaves
it at t. Counters cannot tell more, so single demands may be far off.
"""

from collections.abc import Iterable

import numpy as np

from netmgr.analysis.graph import Floats
from netmgr.analysis.planning.network import MEGABIT, Network, Routing
from netmgr.model.samples import InterfaceRate


def estimate_demands(
    network: Network, routing: Routing, rates: Iterable[InterfaceRate]
) -> Floats | None:
    """[source, destination], scaled to give the links their measured total; None if that is 0."""
    graph, inner = network.graph, set(network.ports)
    entering, leaving, sent, received = np.zeros((4, len(graph.routers)))
    for rate in rates:
        if (router := graph.index.get(rate.router)) is not None:
            is_inner = (rate.router, rate.interface) in inner
            (received if is_inner else entering)[router] += (rate.in_bps or 0) / MEGABIT
            (sent if is_inner else leaving)[router] += (rate.out_bps or 0) / MEGABIT
    if min(entering.sum(), leaving.sum()) * len(graph.routers) <= sent.sum():
        # The edge interfaces cannot account for the traffic, so the links' counters must do.
        entering, leaving = sent, received
    demands: Floats = np.outer(entering, leaving) * np.isfinite(routing.distances)
    np.fill_diagonal(demands, 0)
    carried = float(routing.loads(demands).sum())
    return demands * (float(sent.sum()) / carried) if carried and sent.any() else None
