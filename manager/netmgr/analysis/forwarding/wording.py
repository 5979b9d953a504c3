"""Puts a fault into words, with each router's matching routes as evidence."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from netmgr.analysis.forwarding.faults import BlackHole, Drop, Fault, Loop
from netmgr.analysis.forwarding.plane import Plane
from netmgr.analysis.forwarding.trust import discard_may_be_hidden
from netmgr.analysis.phrases import listed
from netmgr.model.findings import Evidence, Finding, Severity, Unchecked
from netmgr.model.routes import Prefix, Route
from netmgr.model.snapshot import Snapshot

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
    fault: Fault, prefixes: Sequence[Prefix], planes: Mapping[int, Plane], snapshot: Snapshot
) -> Iterator[Finding | Unchecked]:
    vrf = snapshot.vrf
    if isinstance(fault, BlackHole):
        yield _black_hole(fault, prefixes, planes, vrf)
        return
    circle = " -> ".join([*fault.cycle, fault.cycle[0]])
    for doubt, some in _by_doubt(fault, prefixes, planes, snapshot).items():
        if doubt:
            reason = f"traffic to {listed(some)} may loop ({circle}), {doubt}"
            yield Unchecked(fault.cycle[0], reason, vrf)
        else:
            yield _loop(fault, circle, some, planes, vrf)


def _by_doubt(
    loop: Loop, prefixes: Sequence[Prefix], planes: Mapping[int, Plane], snapshot: Snapshot
) -> Mapping[str, Sequence[Prefix]]:
    """The prefixes under why they might not loop after all, if there is a reason."""
    routers = [snapshot.routers[name] for name in loop.cycle]
    if not loop.certain:
        return {"depending on which router answers for a shared next hop": prefixes}
    if not any(router.system.hides_ipv6_discards for router in routers):
        return {"": prefixes}
    doubts = defaultdict(list)
    for prefix in prefixes:
        hider = discard_may_be_hidden([(x, _matching(x.name, prefix, planes)) for x in routers])
        doubt = f"unless {hider} has a discard route that its agent hides: traceroute tells"
        doubts[doubt if hider else ""].append(prefix)
    return doubts


def _loop(
    loop: Loop, circle: str, prefixes: Sequence[Prefix], planes: Mapping[int, Plane], vrf: str
) -> Finding:
    return Finding(
        "loop",
        Severity.CRITICAL,
        loop.cycle,
        f"Traffic to {listed(prefixes)} loops: {circle}",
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
        f"{hole.router} drops traffic to {listed(prefixes)} ({where}): {why}",
        tuple(prefixes),
        (
            _evidence(hole.router, prefixes[:_SHOWN], planes),
            *(_evidence(name, prefixes[:1], planes) for name in others),
        ),
        subject=hole.drop.value,
        vrf=vrf,
    )


def _evidence(router: str, prefixes: Sequence[Prefix], planes: Mapping[int, Plane]) -> Evidence:
    routes = dict.fromkeys(x for prefix in prefixes for x in _matching(router, prefix, planes))
    text = "; ".join(map(str, routes)) or f"no route to {listed(prefixes)}"
    return Evidence(router, text, tuple(routes))


def _matching(router: str, prefix: Prefix, planes: Mapping[int, Plane]) -> tuple[Route, ...]:
    return planes[prefix.version].tables[router].resolver.decide(prefix.network_address)[0]
