"""What failures and new costs would do."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from netmgr.analysis.graph import Flags, Floats
from netmgr.analysis.planning.failures import Impact, each_cable, link_failure, together
from netmgr.analysis.planning.network import Network, Routing
from netmgr.analysis.scenario import Scenario
from netmgr.files.demands import DemandFile
from netmgr.service.manager import Json
from netmgr.service.planning import Changes, Subject, Traffic, rounded, traffic_of, whole

MOST_PAIRS_WITH_PATHS = 500
MOST_PATHS_OF_A_PAIR = 8
MOST_ROUTES = 25_000

_COUNTING = (
    "RIP can also count to infinity after a failure or a higher cost; "
    "`netmgr explain dv` shows those loops."
)


def what_if(
    subject: Subject,
    changes: Changes | None = None,
    *,
    demands: DemandFile | None = None,
    both_ways: bool = False,
    each_link: bool = False,
    each_router: bool = False,
    on_progress: Callable[[float], None] = lambda done: None,
) -> Json:
    """With `each_link` or `each_router`, each single failure is tried on top of the changes."""
    network, changes = subject.network, changes or Changes()
    scenario = changes.scenario(network)
    traffic = traffic_of(subject, demands, both_ways)
    after = network.route(scenario) if scenario else subject.routing
    impact = Impact(network, scenario, subject.routing, after)
    moved = impact.changed | impact.cut_off
    result: Json = subject.as_json() | {
        "scenario": changes.as_json(),
        "changed_pairs": _pairs(network, impact.changed),
        "unreachable_pairs": _pairs(network, impact.cut_off),
        "paths": list(islice(_paths(impact, moved), MOST_PAIRS_WITH_PATHS)),
        "routes": list(islice(_routes(impact), MOST_ROUTES)),
        "truncated": bool(
            moved.sum() > MOST_PAIRS_WITH_PATHS or impact.rerouted.sum() > MOST_ROUTES
        ),
        "transient_loops": [
            {"destination": loop.destination, "routers": list(loop.routers)}
            for loop in impact.transient_loops()
        ],
        "demands": traffic and traffic.as_json() | {"lost": rounded(impact.lost(traffic.matrix))},
        **loads_json(impact, traffic),
        "failures": None,
    }
    if network.infinity < np.inf and (after.distances > subject.routing.distances).any():
        result["notes"].append(_COUNTING)
    if each_link or each_router:
        singles = list(_single_failures(network, scenario, each_link, each_router))
        failures = []
        for number, (entry, failure) in enumerate(singles):
            on_progress(number / len(singles))
            both = together(scenario, failure)
            failures.append(
                entry | _harm(Impact(network, both, after, network.route(both)), traffic)
            )
        result["failures"] = sorted(failures, key=_severity, reverse=True)
    return result


def loads_json(impact: Impact, traffic: Traffic | None) -> Json:
    """`links`, one for each direction, and `max_utilization`."""
    network = impact.network
    unknown = np.full(len(network.graph.links), np.nan)
    before, after = (
        routing.loads(traffic.matrix) if traffic else unknown
        for routing in (impact.before, impact.after)
    )
    used_before, used_after = network.utilizations(before), network.utilizations(after)
    failed = network.failed(impact.scenario)
    links = [
        {
            "from": link.router,
            "to": link.neighbor,
            "interface": link.interface,
            "up": bool(link.up and not failed[number]),
            "cost": whole(impact.after.graph.costs[number]),
            "capacity": rounded(network.capacities[port]),
            "load": rounded(after[number]),
            "utilization": rounded(used_after[port]),
            "before": {
                "cost": whole(impact.before.graph.costs[number]),
                "load": rounded(before[number]),
                "utilization": rounded(used_before[port]),
            },
        }
        for number, (link, port) in enumerate(
            zip(network.graph.links, network.port_of, strict=True)
        )
    ]
    highest = {"before": _highest(used_before), "after": _highest(used_after)}
    return {"links": links, "max_utilization": highest}


def _highest(utilizations: Floats) -> float | None:
    return rounded(np.fmax.reduce(utilizations, initial=np.nan))


def _pairs(network: Network, marked: Flags) -> list[list[str]]:
    names = network.graph.routers
    return [[names[source], names[target]] for source, target in np.argwhere(marked).tolist()]


def _paths(impact: Impact, marked: Flags) -> Iterator[Json]:
    graph = impact.network.graph

    def side(routing: Routing, source: int, target: int) -> Json | None:
        if (cost := whole(routing.distances[source, target])) is None:
            return None
        paths = graph.paths_over(routing.used[:, target], source, target, MOST_PATHS_OF_A_PAIR)
        return {"cost": cost, "paths": paths}

    for source, target in np.argwhere(marked):
        yield {
            "source": graph.routers[source],
            "target": graph.routers[target],
            "before": side(impact.before, source, target),
            "after": side(impact.after, source, target),
        }


def _routes(impact: Impact) -> Iterator[Json]:
    graph = impact.network.graph

    def side(routing: Routing, router: int, target: int) -> Json | None:
        if (cost := whole(routing.distances[router, target])) is None:
            return None
        links = [graph.links[x] for x in graph.links_from(router) if routing.used[x, target]]
        hops = [{"router": link.neighbor, "interface": link.interface} for link in links]
        return {"cost": cost, "next_hops": hops}

    for router, target in np.argwhere(impact.rerouted):
        yield {
            "router": graph.routers[router],
            "destination": graph.routers[target],
            "before": side(impact.before, router, target),
            "after": side(impact.after, router, target),
        }


def _single_failures(
    network: Network, scenario: Scenario, links: bool, routers: bool
) -> Iterator[tuple[Json, Scenario]]:
    failed = network.failed(scenario)
    gone = {link for link, down in zip(network.graph.links, failed, strict=True) if down}
    for link in each_cable(network) if links else ():
        if link not in gone:
            ends = [link.router] if link.shared else [link.router, link.neighbor]
            yield {"kind": "link", "routers": ends, "interface": link.interface}, link_failure(link)
    for name in network.graph.routers if routers else ():
        if name not in scenario.failed_routers:
            entry = {"kind": "router", "routers": [name], "interface": None}
            yield entry, Scenario(failed_routers=frozenset([name]))


def _harm(impact: Impact, traffic: Traffic | None) -> Json:
    harm: Json = {
        "changed": int(impact.changed.sum()),
        "unreachable": int(impact.cut_off.sum()),
        "lost": None,
        "max_utilization": None,
        "busiest": None,
    }
    if traffic:
        network = impact.network
        loads = impact.after.loads(traffic.matrix)
        utilizations = network.utilizations(loads)
        harm["lost"] = rounded(impact.lost(traffic.matrix))
        harm["max_utilization"] = _highest(utilizations)
        if harm["max_utilization"]:
            on_port = network.port_of == np.nanargmax(utilizations)
            link = network.graph.links[int((loads * on_port).argmax())]
            harm["busiest"] = {"from": link.router, "to": link.neighbor}
    return harm


def _severity(failure: Json) -> tuple[float, ...]:
    return failure["unreachable"], failure["max_utilization"] or 0, failure["changed"]
