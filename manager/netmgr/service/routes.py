"""A router's route table: whole, by page, by longest match, and one route's history."""

from collections.abc import Iterable
from ipaddress import ip_network
from itertools import groupby

from netmgr.analysis.forwarding.owners import Owners, resolve_destination
from netmgr.errors import InputError, UnknownError
from netmgr.model.routes import Prefix, Route
from netmgr.model.snapshot import Part
from netmgr.service.derived import derived
from netmgr.service.manager import Json, Manager, router_in
from netmgr.service.times import iso


def routes(
    manager: Manager,
    router: str,
    at: float | None = None,
    vrf: str = "",
    *,
    match: str | None = None,
    offset: int = 0,
    limit: int | None = None,
) -> Json:
    """`match` is a destination, or a prefix to look up exactly. Pages count prefixes."""
    snapshot = manager.snapshot(at, vrf)
    state = router_in(snapshot, router)
    table = state.routes
    if Part.ROUTES not in state.read_at and not len(table):
        why = "; ".join(problem.message for problem in state.problems)
        raise UnknownError(f"The routes of {router} were never read: {why}", "Run `netmgr poll`.")
    if match is None:
        total, starts = table.prefix_count, table.prefix_starts
        first, last = offset, total if limit is None else offset + limit
        rows = table.between(*(int(starts[n]) if n < total else len(table) for n in (first, last)))
    else:
        if "/" in match and match not in snapshot.routers:
            rows = table.exactly(parse_prefix(match))
        else:
            rows = table.longest_match(resolve_destination(snapshot, match))
        total = min(len(rows), 1)
    return {
        "router": router,
        "vrf": vrf,
        "as_of": iso(state.read_at.get(Part.ROUTES)),
        "stale": state.stale(Part.ROUTES),
        "problems": [p.message for p in state.problems if p.part in (None, Part.ROUTES)],
        "total": total,
        "routes": routes_json(derived(manager, Owners, snapshot), router, rows),
    }


def route_history(manager: Manager, router: str, prefix: str, vrf: str = "") -> Json:
    """Every next hop that the prefix has had, newest first."""
    snapshot = manager.snapshot(vrf=vrf)
    router_in(snapshot, router)
    owners = derived(manager, Owners, snapshot)
    network = parse_prefix(prefix)
    return {
        "router": router,
        "vrf": vrf,
        "prefix": str(network),
        "history": [
            routes_json(owners, router, [held.route])[0]
            | {"from": iso(held.valid_from), "until": iso(held.valid_to)}
            for held in manager.store.history.of_prefixes(router, vrf, [network])
        ],
    }


def routes_json(owners: Owners, router: str, rows: Iterable[Route]) -> list[Json]:
    """Equal-cost next hops become one entry."""

    def entry(route: Route) -> tuple[Prefix, int, str, int]:
        return (
            route.prefix,
            route.type,
            route.protocol,
            -1 if route.metric is None else route.metric,
        )

    neighbors: dict[object, str | None] = {}

    def next_hop(route: Route) -> Json:
        via = (route.next_hop, route.interface)
        if route.next_hop and via not in neighbors:
            neighbors[via] = owners.next_router(router, route)
        return {
            "address": str(route.next_hop) if route.next_hop else None,
            "interface": route.interface or None,
            "router": neighbors.get(via),
        }

    entries = []
    for _, same_prefix in groupby(rows, key=lambda route: route.prefix):
        for _, group in groupby(sorted(same_prefix, key=entry), key=entry):
            hops = list(group)
            entries.append(
                {
                    "prefix": str(hops[0].prefix),
                    "type": hops[0].type.label,
                    "protocol": hops[0].protocol or None,
                    "metric": hops[0].metric,
                    "next_hops": [next_hop(hop) for hop in hops if hop.next_hop or hop.interface],
                }
            )
    return entries


def parse_prefix(text: str) -> Prefix:
    try:
        return ip_network(text.strip().partition("%")[0], strict=False)
    except ValueError:
        raise InputError(f"'{text}' is not a prefix", "Write it as 192.0.2.0/24.") from None
