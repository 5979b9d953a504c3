"""What what-if, optimize and explain share: the network asked about, its demands, and changes."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, isfinite

import numpy as np

from netmgr.analysis.graph import Floats
from netmgr.analysis.planning.failures import link_failure, together
from netmgr.analysis.planning.gravity import estimate_demands
from netmgr.analysis.planning.network import (
    Network,
    Routing,
    network_of_snapshot,
    network_of_topology,
)
from netmgr.analysis.scenario import End, Scenario
from netmgr.analysis.transition.requests import citing, require_costs_in_range
from netmgr.errors import FileError, InputError, did_you_mean
from netmgr.files.demands import DemandFile
from netmgr.model.changes import LinkRequest
from netmgr.model.samples import InterfaceRate
from netmgr.service.manager import Json, Manager
from netmgr.service.times import iso
from netmgr.topology.model import Demand, Topology

_RATES_WITHIN = 2 * 3600  # seconds before the last poll; old samples are kept by the hour
_CAPACITIES = 1e-6, 1e15


@dataclass(frozen=True)
class Subject:
    """The network that a question is about."""

    network: Network
    topology: str | None = None  # its name; None for the stored network
    as_of: float | None = None
    demands: Sequence[Demand] = ()
    rates: Sequence[InterfaceRate] = ()

    @cached_property
    def routing(self) -> Routing:
        return self.network.route()

    def with_capacity(self, capacity: float | None) -> "Subject":
        if capacity is None:
            return self
        if not _CAPACITIES[0] <= capacity <= _CAPACITIES[1]:
            raise InputError(
                f"A capacity cannot be {capacity:g}", "Give megabits a second, above 0."
            )
        return replace(self, network=replace(self.network, capacity=capacity))

    def as_json(self) -> Json:
        return {
            "topology": self.topology,
            "as_of": iso(self.as_of),
            "notes": list(self.network.notes),
        }


def stored_network(manager: Manager, at: float | None = None, vrf: str = "") -> Subject:
    snapshot = manager.snapshot(at, vrf)
    polled = [router.polled_at for router in snapshot.routers.values() if router.polled_at]
    end = time.time() if at is None else at
    # Two polls are enough for a rate, however long ago they were.
    since = min(max(polled, default=end), end) - _RATES_WITHIN
    rates = manager.store.samples.latest_rates(since, end)
    return Subject(network_of_snapshot(snapshot), as_of=min(polled, default=None), rates=rates)


def described_network(topology: Topology) -> Subject:
    return Subject(network_of_topology(topology), topology.name, demands=topology.demands)


@dataclass(frozen=True)
class Traffic:
    matrix: Floats  # [source, destination]
    source: str  # "file", "topology" or "estimate"

    def as_json(self) -> Json:
        return {
            "source": self.source,
            "estimated": self.source == "estimate",
            "pairs": int(np.count_nonzero(self.matrix)),
            "total": rounded(self.matrix.sum()),
        }


def traffic_of(subject: Subject, file: DemandFile | None, both_ways: bool) -> Traffic | None:
    """From the file, else from the topology, else estimated from interface counters."""
    graph, distances = subject.network.graph, subject.routing.distances
    if not file and not subject.demands:
        estimate = estimate_demands(subject.network, subject.routing, subject.rates)
        return None if estimate is None else Traffic(estimate, "estimate")
    path = file.path if file else subject.topology or ""
    rows = file.rows if file else [(None, *demand) for demand in subject.demands]
    matrix = np.zeros(distances.shape)
    for line, source, target, rate in rows:
        for name in (source, target):
            if name not in graph.index:
                cure = did_you_mean(name, graph.routers)
                raise FileError(path, line, f"there is no router '{name[:80]}'", cure)
        for ends in [(source, target), (target, source)][: 1 + both_ways]:
            pair = graph.index[ends[0]], graph.index[ends[1]]
            if rate and distances[pair] == inf:
                cure = "Remove that demand, or mend the links between them."
                raise FileError(path, line, f"no path leads from {ends[0]} to {ends[1]}", cure)
            matrix[pair] += rate
    np.fill_diagonal(matrix, 0)
    return Traffic(matrix, "file" if file else "topology")


@dataclass(frozen=True)
class Changes:
    """A link is its two routers, then if need be the first one's interface: else all between them."""

    fail_links: Sequence[tuple[str, str] | tuple[str, str, str]] = ()
    fail_routers: Sequence[str] = ()
    costs: Sequence[LinkRequest] = ()

    def __bool__(self) -> bool:
        return bool(self.fail_links or self.fail_routers or self.costs)

    def scenario(self, network: Network) -> Scenario:
        for name in self.fail_routers:
            network.graph.number(name)
        failures = [
            link_failure(x) for ends in self.fail_links for x in network.links_between(*ends)
        ]
        others = Scenario(
            _port_costs(network, self.costs), frozenset(), frozenset(self.fail_routers)
        )
        return together(others, *failures)

    def as_json(self) -> Json:
        return {
            "fail_links": [list(link[:2]) for link in self.fail_links],
            "fail_routers": list(self.fail_routers),
            "links": [
                {"ends": [x.router, x.neighbor], "cost": [x.cost, x.cost_back]} for x in self.costs
            ],
        }


def _port_costs(network: Network, requests: Sequence[LinkRequest]) -> dict[End, int]:
    require_costs_in_range(requests)
    costs: dict[End, int] = {}
    for request in requests:
        origin = f"{request.origin}: " if request.origin else ""
        with citing(request):
            links = network.links_between(request.router, request.neighbor, request.interface)
        if all(link.cost is None for link in links):
            raise InputError(
                f"{origin}No cost is known for the link between {request.router} and {request.neighbor}",
                "Only links that run OSPF or RIP have one.",
            )
        for link in links:
            far = link.neighbor, link.neighbor_interface
            for port, cost in (
                ((link.router, link.interface), request.cost),
                (far, request.cost_back),
            ):
                if cost is not None and costs.setdefault(port, cost) != cost:
                    problem = (
                        f"{origin}{' '.join(port)} is given two costs, {costs[port]} and {cost}"
                    )
                    raise InputError(problem, "Keep one.")
    return costs


def whole(cost: float) -> int | None:
    """JSON has no infinity."""
    return int(cost) if isfinite(cost) else None


def rounded(number: float) -> float | None:
    """Without the last digits, which hang on the order of summing."""
    return float(f"{number:.12g}") if isfinite(number) else None
