"""Next hops between routers where OSPF areas, BGP or several protocols decide them."""

from contextlib import suppress

import numpy as np

from netmgr.analysis.forwarding.next_hops import DELIVER, Resolver
from netmgr.analysis.forwarding.owners import Owners
from netmgr.analysis.graph import Flags, Floats, Graph
from netmgr.analysis.prediction import predict
from netmgr.analysis.scenario import Scenario
from netmgr.errors import UnknownError
from netmgr.model.routes import Address
from netmgr.model.snapshot import Snapshot


class LayeredRouting:
    """Looks each router's address up in the route tables that are predicted for a scenario."""

    def __init__(self, snapshot: Snapshot, graph: Graph) -> None:
        self._graph = graph
        self._prediction = predict(snapshot)
        owners = Owners(snapshot)
        self._addresses: dict[int, Address] = {}
        for number, name in enumerate(graph.routers):
            with suppress(UnknownError):
                self._addresses[number] = owners.address_of(name, 4)

    def __call__(self, scenario: Scenario) -> tuple[Flags, Floats]:
        graph, predicted = self._graph, self._prediction.under(scenario).snapshot()
        owners = Owners(predicted)
        used = np.zeros((len(graph.links), len(graph.routers)), dtype=bool)
        for name, router in predicted.routers.items():
            resolver = Resolver(name, router.routes, owners)
            links = [(x, graph.links[x]) for x in graph.links_from(graph.index[name])]
            for destination, address in self._addresses.items():
                routes, action = resolver.decide(address)
                onward = (graph.routers[destination],) if action == DELIVER else action.successors
                toward = [(x, link) for x, link in links if link.up and link.neighbor in onward]
                interfaces = {route.interface for route in routes}
                named = [x for x, link in toward if link.interface in interfaces]
                used[named or [x for x, _ in toward], destination] = True
        costs = [scenario.costs.get((x.router, x.interface), x.cost or 0) for x in graph.links]
        distances = _distances_along(graph, used, np.array(costs, dtype=float))
        return used & np.isfinite(distances[graph.heads]), distances


def _distances_along(graph: Graph, used: Flags, costs: Floats) -> Floats:
    """The sum of the link costs on the cheapest of the used paths."""
    distances = np.where(np.eye(len(graph.routers), dtype=bool), 0.0, np.inf)
    while True:
        shorter = distances.copy()
        through = np.where(used, distances[graph.heads] + costs[:, None], np.inf)
        np.minimum.at(shorter, graph.tails, through)
        if np.array_equal(shorter, distances):
            return distances
        distances = shorter
