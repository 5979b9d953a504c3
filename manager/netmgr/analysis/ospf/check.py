"""Each OSPF router's routes against those that its own database gives."""

from collections.abc import Iterator, Sequence
from functools import partial

from netmgr.analysis.comparison import Departure, Difference, differences
from netmgr.analysis.differences import findings_of, is_fault, unexplained
from netmgr.analysis.ospf.adjacencies import check_adjacencies
from netmgr.analysis.ospf.agreement import check_agreement, duplicate_ids
from netmgr.analysis.ospf.holdings import Holding, Holdings
from netmgr.analysis.ospf.internal import Internal
from netmgr.analysis.ospf.naming import named_hop
from netmgr.analysis.ospf.routing import routing_table, runs_frr
from netmgr.analysis.ports import Ports
from netmgr.analysis.steadiness import held_back, last_change, still_to_wait
from netmgr.model.findings import Finding, Report, Severity, Unchecked
from netmgr.model.snapshot import Part, Status


def check_ospf(holdings: Holdings, explained: Sequence[Finding]) -> Report:
    ports = holdings.ports
    duplicates = duplicate_ids(holdings)
    # Routers with one id overwrite each other's LSAs, so theirs never settle.
    twins = {name for finding in duplicates for name in finding.routers}
    current = [x for x in holdings.current.values() if x.router.name not in twins]
    unreadable = tuple(
        Unchecked(name, reason)
        for name, reason in holdings.unusable.items()
        if ports.snapshot.routers[name].status not in (Status.UNREACHABLE, Status.UNPOLLED)
    )
    return (
        Report(duplicates, unreadable)
        + check_adjacencies(ports, twins)
        + check_agreement(holdings, current)
        + _check_routes(ports, current, explained)
    )


def _check_routes(ports: Ports, current: list[Holding], explained: Sequence[Finding]) -> Report:
    found: list[Difference] = []
    notes: list[Finding] = []
    unchecked = []
    for holding in current:
        router = holding.router
        if router.stale(Part.ROUTES):
            continue
        differing = list(unexplained(_differences(ports, holding, notes), explained))
        if wait := still_to_wait(router, Part.ROUTES, last_change([router], Part.LSDB)):
            # A route that is known to be static does not wait for OSPF.
            passing = [x for x in differing if x.departure is not Departure.STATIC_HOP]
            differing = [x for x in differing if x.departure is Departure.STATIC_HOP]
            if any(map(is_fault, passing)):
                unchecked.append(
                    held_back(router, "its routes differ from its OSPF database", wait)
                )
        found += differing
    return Report((*findings_of(found), *notes), tuple(unchecked))


def _differences(ports: Ports, holding: Holding, notes: list[Finding]) -> Iterator[Difference]:
    router, view = holding.router, holding.view
    computed = routing_table(
        Internal(view, holding.ospf.router_id, runs_frr(router)),
        partial(named_hop, ports, router),
        holding.ospf.rfc1583_compatible,
    )
    if computed.caveat:
        message = f"Only the intra-area routes of {router.name} are recomputed: {computed.caveat}."
        notes.append(
            Finding("not-recomputed", Severity.INFO, (router.name,), message, subject="ospf")
        )
    interfaces = {x.interface for x in holding.ospf.interfaces} | {
        x.interface for x in computed.hops
    }
    return differences(ports, router, computed, interfaces, not view.may_hide_externals)
