"""RIP routers that advertise costs which cannot be true, and the traffic that they draw.

A route's metric, less the cost of its link, is what the next hop advertised.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netmgr.analysis.graph import Floats
from netmgr.analysis.phrases import listed
from netmgr.analysis.ports import Ports
from netmgr.analysis.prefix_keys import Flags, Observed, network_of, places_in
from netmgr.analysis.rip.vectors import Vectors
from netmgr.model.findings import Evidence, Finding, Severity
from netmgr.model.snapshot import Part

_MOST_EVIDENCE = 6


class Lie(NamedTuple):
    finding: Finding
    places: Flags  # the prefixes that it concerns


class Claims:
    def __init__(self, ports: Ports, vectors: Vectors) -> None:
        self._routers, self._vectors = ports.snapshot.routers, vectors
        graph, size = vectors.graph, len(vectors.keys)
        self._claimed = np.full((len(graph.links), size), np.inf, dtype=np.float32)
        # Each router's own metric. A route from another source may be passed on at any metric.
        self._held = np.full((len(graph.routers), size), np.inf, dtype=np.float32)
        for number, name in enumerate(graph.routers):
            if self._routers[name].stale(Part.ROUTES):
                self._held[number] = 0
            else:
                self._read(number, Observed.of(self._routers[name].routes))

    def lies(self, settled: bool, slack: int) -> Iterator[Lie]:
        """`slack` allows for makers who count a router's own networks differently."""
        graph = self._vectors.graph
        lowest = np.full(self._held.shape, np.inf, dtype=np.float32)
        for link, head in enumerate(graph.heads.tolist()):
            np.minimum(lowest[head], self._claimed[link], out=lowest[head])
        # An honest router that passes a lie on does hold the metric that it advertises.
        false = (lowest + slack < self._vectors.distances) & (lowest + slack < self._held)
        for liar in np.flatnonzero(false.any(axis=1)).tolist():
            claims, truths = lowest[liar, false[liar]], self._vectors.distances[liar, false[liar]]
            if settled or _never_true(claims, truths, graph.costs[graph.tails == liar]):
                yield Lie(self._finding(liar, false[liar], claims), false[liar])

    def _read(self, number: int, observed: Observed) -> None:
        graph = self._vectors.graph
        places, metrics = places_in(self._vectors.keys, observed.keys), observed.column("metric")
        by_rip = observed.learned_by("rip") & (metrics > 0)
        known, vias = places >= 0, observed.column("via_low")
        self._held[number, places[known]] = np.where(by_rip, metrics, 0)[known]
        for link in graph.links_from(number):
            rows = known & by_rip & (vias == int(graph.links[link].neighbor_address or 0))
            self._claimed[link, places[rows]] = metrics[rows] - graph.costs[link]

    def _drawn(self, liar: int, places: Flags) -> Flags:
        """[router, prefix]: its traffic goes to the liar, who is on none of its shortest paths."""
        vectors, graph = self._vectors, self._vectors.graph
        used = np.isfinite(self._claimed[:, places])
        arrives = np.zeros((len(graph.routers), used.shape[1]), dtype=bool)
        arrives[liar] = True
        while (added := used & arrives[graph.heads] & ~arrives[graph.tails]).any():
            links, columns = np.nonzero(added)
            arrives[graph.tails[links], columns] = True
        truths = vectors.distances[:, places]
        drawn: Flags = arrives & (vectors.between_routers[:, [liar]] + truths[liar] > truths)
        return drawn

    def _finding(self, liar: int, places: Flags, claims: Floats) -> Finding:
        vectors, graph = self._vectors, self._vectors.graph
        name, drawn = graph.routers[liar], self._drawn(liar, places)
        prefixes = tuple(map(network_of, vectors.keys[places].tolist()))
        victims = np.flatnonzero(drawn.any(axis=1)).tolist()
        worst = int(np.argmax(vectors.distances[liar, places] - claims))
        truth = vectors.distances[liar, places][worst]
        real = f"its true cost is {truth:.0f}" if np.isfinite(truth) else "it has no path"
        evidence = [Evidence(name, f"advertises {prefixes[worst]} at {claims[worst]:.0f}; {real}")]
        for victim in victims[:_MOST_EVIDENCE]:
            taken = [prefixes[column] for column in np.flatnonzero(drawn[victim]).tolist()]
            router = self._routers[graph.routers[victim]]
            text = f"is drawn toward {name} for {listed(taken)}"
            evidence.append(Evidence(router.name, text, router.routes.exactly(taken[0])))
        message = f"{name} advertises RIP costs that cannot be true for {listed(prefixes)}"
        if victims:
            message += f", and draws traffic from {listed([graph.routers[x] for x in victims], 5)}"
        severity = Severity.CRITICAL if victims else Severity.WARNING
        return Finding(
            "false-advertisement", severity, (name,), f"{message}.", prefixes, tuple(evidence)
        )


def _never_true(claims: Floats, truths: Floats, link_costs: Floats) -> bool:
    """Old news also looks too good, but not as one figure for networks near and far alike."""
    finite = truths[np.isfinite(truths)]
    if len(finite) < 2 or np.ptp(claims) > 0:
        return False
    return bool(np.ptp(finite) > 0 or claims[0] < link_costs.min(initial=np.inf))
