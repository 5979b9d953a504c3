"""Better link costs, and the file that pushes them."""

import time
from collections import Counter
from collections.abc import Callable
from math import inf

import numpy as np
import yaml

from netmgr.analysis.planning.bound import lower_bound
from netmgr.analysis.planning.failures import Impact, each_cable
from netmgr.analysis.planning.network import Network
from netmgr.analysis.planning.search import EFFORT_PER_SECOND, search_costs
from netmgr.analysis.scenario import Scenario
from netmgr.errors import InputError
from netmgr.files.demands import DemandFile
from netmgr.service.manager import Json
from netmgr.service.planning import Subject, rounded, traffic_of, whole
from netmgr.service.what_if import loads_json

DEFAULT_SECONDS = 60.0
MOST_SECONDS = 86_400.0
_SEARCH_SHARE = 0.9  # of the time; the rest is for starting up and for the report
_BOUND_SHARE = 0.4

_NO_GAIN_IN_LAYERS = (
    "The search takes the network as flat. What it found gains nothing once areas and BGP "
    "are counted, so it is not proposed."
)


def optimize(
    subject: Subject,
    *,
    demands: DemandFile | None = None,
    both_ways: bool = False,
    seconds: float = DEFAULT_SECONDS,
    seed: int = 0,
    max_changes: int | None = None,
    on_progress: Callable[[float, float], bool | None] = lambda done, best: None,
) -> Json:
    """`on_progress` gets the fraction done and the best utilisation; False ends the search."""
    if not 0 < seconds <= MOST_SECONDS:
        raise InputError(f"The time cannot be {seconds:g} s", f"Give up to {MOST_SECONDS:.0f}.")
    if seed < 0 or (max_changes or 0) < 0:
        raise InputError("The seed and the number of changes cannot be negative")
    deadline = time.monotonic() + seconds * _SEARCH_SHARE
    network, traffic = subject.network, traffic_of(subject, demands, both_ways)
    if not traffic:
        cure = "Give --demands FILE, a CSV of source,target,rate."
        also = (
            "" if subject.topology else " Two polls of links that carry traffic give an estimate."
        )
        raise InputError("There are no demands to optimise for", cure + also)
    _require_capacities(network)

    bound = lower_bound(network, traffic.matrix, max(1, seconds * _BOUND_SHARE))
    found = search_costs(
        network,
        np.where(np.isfinite(network.graph.distances), traffic.matrix, 0),
        bound.utilization,
        effort=seconds * EFFORT_PER_SECOND,
        seed=seed,
        max_changes=max_changes,
        watcher=lambda done, best: (
            on_progress(done, best) is not False and time.monotonic() < deadline
        ),
    )
    changed = np.flatnonzero(found.costs != network.port_costs).tolist()
    scenario = Scenario({network.ports[port]: int(found.costs[port]) for port in changed})

    # The proposal is judged afresh, by the model that what-if uses.
    result = subject.as_json()
    impact = Impact(network, scenario, subject.routing, network.route(scenario))
    loads = loads_json(impact, traffic)
    highest = loads["max_utilization"]
    if scenario and (highest["after"] >= highest["before"] or impact.cut_off.any()):
        result["notes"].append(_NO_GAIN_IN_LAYERS)
        impact = Impact(network, Scenario(), subject.routing, subject.routing)
        loads = loads_json(impact, traffic)
    return result | {
        "demands": traffic.as_json(),
        "max_utilization": loads["max_utilization"] | {"lower_bound": rounded(bound.utilization)},
        "bound_method": bound.method,
        "links": _changed_links(network, impact.scenario),
        "loads": loads["links"],
        "search": {
            "seed": seed,
            "seconds": seconds,
            "steps": found.steps,
            "stopped": found.stopped,
        },
    }


def change_file_text(result: Json) -> str:
    """What `push-config` takes, for a result of `optimize`."""
    links = [
        {"ends": link["ends"], "cost": _written(link["cost"])}
        | ({"interface": link["interface"]} if link["parallel"] else {})
        for link in result["links"]
    ]
    highest = result["max_utilization"]
    estimated = " (estimated demands)" if result["demands"]["estimated"] else ""
    title = f"# Highest utilisation{estimated}: {highest['before']:.1%} -> {highest['after']:.1%}\n"
    rows = [
        "  - "
        + yaml.safe_dump(x, default_flow_style=True, sort_keys=False, width=inf, allow_unicode=True)
        for x in links
    ]
    return title + ("links:\n" + "".join(rows) if rows else "links: []\n")


def _written(cost: int | list[int | None]) -> int | list[int | str]:
    return cost if isinstance(cost, int) else [each or "keep" for each in cost]


def _require_capacities(network: Network) -> None:
    if not network.graph.links:
        raise InputError("The network has no links, so there are no costs to choose")
    for link, port in zip(network.graph.links, network.port_of, strict=True):
        if link.up and np.isnan(network.capacities[port]):
            raise InputError(
                f"The speed of {link.interface or 'a link'} on {link.router} is not known",
                "Give every link one with --capacity N, in megabits a second.",
            )


def _changed_links(network: Network, scenario: Scenario) -> list[Json]:
    today = dict(zip(network.ports, map(whole, network.port_costs), strict=True))
    between = Counter((link.router, link.neighbor) for link in network.graph.links)
    links = []
    for link in each_cable(network):
        ports = [(link.router, link.interface), (link.neighbor, link.neighbor_interface)]
        # A LAN's other interfaces have entries of their own.
        before = [today[ports[0]], None if link.shared else today.get(ports[1])]
        after = [
            cost and scenario.costs.get(port, cost)
            for port, cost in zip(ports, before, strict=True)
        ]
        if after != before:
            links.append(
                {
                    "ends": [link.router, link.neighbor],
                    "cost": after[0] if after[0] == after[1] else after,
                    "before": before[0] if before[0] == before[1] else before,
                    "interface": link.interface,
                    "parallel": between[link.router, link.neighbor] > 1,
                }
            )
    return links
