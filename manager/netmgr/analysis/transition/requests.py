"""From links named by their routers to interfaces with costs."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from netmgr.errors import InputError, NotFoundError, RefusedError, no_link, require_router
from netmgr.model.changes import HIGHEST_COST, CostChange, LinkRequest, Port
from netmgr.model.links import Link
from netmgr.model.snapshot import Part, Snapshot

_PARTS = (Part.INTERFACES, Part.OSPF, Part.RIP)


def require_costs_in_range(requests: Iterable[LinkRequest]) -> None:
    for request in requests:
        for cost in (request.cost, request.cost_back):
            if cost is not None and not 1 <= cost <= HIGHEST_COST:
                cure = f"Use a whole number from 1 to {HIGHEST_COST}."
                raise InputError(_at(request, f"A cost cannot be {cost}"), cure)


def cost_changes(
    snapshot: Snapshot, links: Sequence[Link], requests: Sequence[LinkRequest]
) -> tuple[CostChange, ...]:
    """One for each interface, also where the cost is right already."""
    require_costs_in_range(requests)
    for request in requests:
        for name in (request.router, request.neighbor):
            with citing(request):
                require_router(name, snapshot.routers)
    changes: dict[Port, CostChange] = {}
    for request in requests:
        for change in _changes_of(request, find_link(snapshot, links, request), links):
            if changes.setdefault(change.port, change).after != change.after:
                problem = f"{' '.join(change.port)} is given two costs"
                both = f"{changes[change.port].after} and {change.after}"
                cure = "Keep one. On a LAN, an interface has one cost toward all its neighbours."
                raise InputError(_at(request, f"{problem}, {both}"), cure)
    return tuple(changes.values())


def find_link(snapshot: Snapshot, links: Sequence[Link], request: LinkRequest) -> Link:
    ends = request.router, request.neighbor
    for name in ends:
        router = snapshot.routers[name]
        if any(map(router.stale, _PARTS)):
            raise RefusedError(
                f"{name} could not be polled ({router.problems[0].message}), "
                "so a change there could be neither planned nor verified",
                "`netmgr doctor` tests the access to it.",
            )
    found = [link for link in links if (link.router, link.neighbor) == ends]
    if not found:
        with citing(request):
            raise no_link(*ends, (x.neighbor for x in links if x.router == request.router))
    choice = f"Name {request.router}'s interface: {', '.join(x.interface for x in found)}."
    if request.interface:
        found = [link for link in found if link.interface == request.interface]
        if not found:
            problem = f"{ends[0]} has no interface '{request.interface}' toward {ends[1]}"
            raise NotFoundError(_at(request, problem), choice)
    found = [link for link in found if link.protocol] or found
    if len(found) > 1:
        how = "`interface:`" if request.origin else "--interface"
        problem = f"{len(found)} links join {ends[0]} and {ends[1]}, and {how} does not say which"
        raise InputError(_at(request, problem), choice)
    return found[0]


def way_back(link: Link, links: Iterable[Link]) -> Link | None:
    wanted = link.neighbor, link.neighbor_interface, link.router
    return next((x for x in links if (x.router, x.interface, x.neighbor) == wanted), None)


def _changes_of(request: LinkRequest, link: Link, links: Sequence[Link]) -> Iterator[CostChange]:
    for way, cost in ((link, request.cost), (way_back(link, links), request.cost_back)):
        if cost is None:
            continue
        between = f"between {link.router} and {link.neighbor}"
        if way is None or not way.protocol:
            problem = f"Neither OSPF nor RIP is seen on the link {between}, so it has no cost"
            raise InputError(_at(request, problem), "Only these protocols' costs can be changed.")
        if way.cost is None:
            raise RefusedError(
                f"{way.router} does not report the cost of {way.interface}",
                "Let its SNMP view include OSPF-MIB's ospfIfMetricTable.",
            )
        yield CostChange(way.router, way.neighbor, way.interface, way.cost, cost, way.protocol)


@contextmanager
def citing(request: LinkRequest) -> Iterator[None]:
    """A name that is not found is told with the file and line that gave it."""
    try:
        yield
    except NotFoundError as error:
        raise NotFoundError(_at(request, error.problem), error.cure) from None


def _at(request: LinkRequest, problem: str) -> str:
    return f"{request.origin}: {problem}" if request.origin else problem
