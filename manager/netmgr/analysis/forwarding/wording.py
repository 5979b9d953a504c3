"""Puts a fault into words, with each router's matching routes as evidence."""

from collections.abc import Mapping, Sequence

from netmgr.analysis.forwarding.faults import BlackHole, Drop, Fault, Loop
from netmgr.analysis.forwarding.plane import Plane
from netmgr.model.findings import Evidence, Finding, Severity, Unchecked
from netmgr.model.routes import Prefix, Route

_SHOWN = 3

_DROPS = {
    Drop.DISCARDED: (Severity.CRITICAL, "it has a discard route for it"),
    Drop.AGGREGATED: (
        Severity.CRITICAL,
        "it lacks the specific route that other routers have, so an aggregate discards it",
    ),
    Drop.UNADVERTISED: (
        Severity.WARNING,
        "no router has a specific route for it, so an aggregate discards it",
    ),
    Drop.DEAD_END: (Severity.CRITICAL, "other routers send it there, and it has no route onward"),
    Drop.UNROUTED: (
        Severity.WARNING,
        "a default or summary route leads there, and no router has a specific route for it",
    ),
    Drop.WITHHELD: (
        Severity.INFO,
        "only a summary leads there, and the subnet is not advertised that far, perhaps on purpose",
    ),
    Drop.BLOCKED: (Severity.INFO, "it blocks single hosts of its own subnet with discard routes"),
    Drop.LEFT_OUT: (Severity.WARNING, "it has no route for it, though other routers have"),
}


def describe(
    fault: Fault, prefixes: Sequence[Prefix], planes: Mapping[int, Plane], vrf: str
) -> Finding | Unchecked:
    if isinstance(fault, BlackHole):
        return _black_hole(fault, prefixes, planes, vrf)
    return _loop(fault, prefixes, planes, vrf)


def _loop(
    loop: Loop, prefixes: Sequence[Prefix], planes: Mapping[int, Plane], vrf: str
) -> Finding | Unchecked:
    circle = " -> ".join([*loop.cycle, loop.cycle[0]])
    if not loop.certain:
        reason = (
            f"traffic to {_listed(prefixes)} may loop ({circle}), "
            "depending on which router answers for a shared next hop"
        )
        return Unchecked(loop.cycle[0], reason, vrf)
    return Finding(
        "loop",
        Severity.CRITICAL,
        loop.cycle,
        f"Traffic to {_listed(prefixes)} loops: {circle}",
        tuple(prefixes),
        tuple(_evidence(router, prefixes[:_SHOWN], planes) for router in loop.cycle),
        vrf=vrf,
    )


def _black_hole(
    hole: BlackHole, prefixes: Sequence[Prefix], planes: Mapping[int, Plane], vrf: str
) -> Finding:
    severity, why = _DROPS[hole.drop]
    plane, address = planes[prefixes[0].version], prefixes[0].network_address
    place = plane.subnets_of(plane.family.pack([int(address) << 8 | plane.family.bits]))[0]
    attached = plane.attached_to(plane.subnets[place])[:_SHOWN]
    senders = [
        name
        for name, table in plane.tables.items()
        if any(hole.router in action.successors for action in table.actions)
        and hole.router in table.resolver.decide(address)[1].successors
    ]
    others = dict.fromkeys(name for name in senders[:_SHOWN] + attached if name != hole.router)
    where = f"{'the first ' * (len(prefixes) > 1)}attached to {', '.join(attached)}"
    return Finding(
        "black-hole",
        severity,
        (hole.router,),
        f"{hole.router} drops traffic to {_listed(prefixes)} ({where}): {why}",
        tuple(prefixes),
        (
            _evidence(hole.router, prefixes[:_SHOWN], planes),
            *(_evidence(name, prefixes[:1], planes) for name in others),
        ),
        subject=hole.drop.value,
        vrf=vrf,
    )


def _evidence(router: str, prefixes: Sequence[Prefix], planes: Mapping[int, Plane]) -> Evidence:
    routes: dict[Route, None] = {}
    for prefix in prefixes:
        resolver = planes[prefix.version].tables[router].resolver
        routes.update(dict.fromkeys(resolver.decide(prefix.network_address)[0]))
    text = "; ".join(map(str, routes)) or f"no route to {_listed(prefixes)}"
    return Evidence(router, text, tuple(routes))


def _listed(prefixes: Sequence[Prefix]) -> str:
    shown = ", ".join(map(str, prefixes[:_SHOWN]))
    return f"{shown} and {len(prefixes) - _SHOWN:,} more" if len(prefixes) > _SHOWN else shown
