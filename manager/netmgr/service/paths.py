"""The observed path beside the computed ones."""

from collections.abc import Sequence
from itertools import pairwise

from netmgr.analysis.computed_paths import computed_paths
from netmgr.analysis.forwarding.owners import Owners, resolve_destination
from netmgr.analysis.forwarding.trace import Trace, trace
from netmgr.analysis.links import derive_links
from netmgr.model.snapshot import Snapshot
from netmgr.service.manager import Json, Manager, router_in
from netmgr.service.routes import routes_json
from netmgr.service.times import iso


def path(
    manager: Manager, source: str, destination: str, at: float | None = None, vrf: str = ""
) -> Json:
    snapshot = manager.snapshot(at, vrf)
    router_in(snapshot, source)
    address = resolve_destination(snapshot, destination)
    observed = trace(snapshot, source, address)
    if any(snapshot.routers[name].flows for name in observed.hops):
        from netmgr.analysis.flows.exceptions import with_exceptions

        observed = with_exceptions(snapshot, observed, address)
    target = destination if destination in snapshot.routers else address
    computed = computed_paths(snapshot, source, target).as_json()
    owners = Owners(snapshot)
    expected = computed["link_state"] or computed["distance_vector"]
    comparable = expected and not expected["truncated"] and observed.outcome != "unknown"
    polled = [snapshot.routers[name].polled_at for name in observed.hops]
    return {
        "source": source,
        "destination": destination,
        "address": str(address),
        "vrf": vrf,
        "as_of": iso(min(filter(None, polled), default=None)),
        "outcome": observed.outcome.value,
        "observed": [list(routers) for routers in observed.paths],
        "outcomes": [outcome.value for outcome in observed.outcomes],
        "observed_cost": _cost(snapshot, observed) if observed.outcome == "delivered" else None,
        "truncated": observed.truncated,
        **computed,
        "parts_at": first_difference(observed.paths, expected["paths"]) if comparable else None,
        "hops": [
            {
                "router": hop.router,
                "routes": routes_json(owners, hop.router, hop.routes),
                "note": hop.note,
            }
            for hop in observed.hops.values()
        ],
    }


def first_difference(
    paths: Sequence[Sequence[str]], allowed: Sequence[Sequence[str]]
) -> str | None:
    """The first router from which one of `paths` goes on as none of `allowed` does."""
    steps = {
        (a, b) for routers in allowed for a, b in zip(routers, [*routers[1:], None], strict=True)
    }
    for routers in paths:
        for step in zip(routers, [*routers[1:], None], strict=True):
            if step not in steps:
                return step[0]
    return None


def _cost(snapshot: Snapshot, observed: Trace) -> int | None:
    """The sum of the link costs, if they are known and all the branches agree on it."""
    used = {(name, route.interface) for name, hop in observed.hops.items() for route in hop.routes}
    costs = {
        (link.router, link.neighbor): link.cost
        for link in derive_links(snapshot)
        if link.cost is not None and (link.router, link.interface) in used
    }
    try:
        totals = {sum(costs[step] for step in pairwise(routers)) for routers in observed.paths}
    except KeyError:
        return None
    return totals.pop() if len(totals) == 1 else None
