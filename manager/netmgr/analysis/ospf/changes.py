"""The LSAs that routers would originate after costs change or links and routers fail."""

from collections.abc import Iterator
from dataclasses import replace

from netmgr.analysis.computed import UNREACHABLE
from netmgr.analysis.ospf.area import Area
from netmgr.analysis.ospf.domain import Domain
from netmgr.analysis.ospf.lsa import (
    BACKBONE,
    Advertisement,
    ExternalLsa,
    LinkType,
    NetworkLsa,
    RouterLink,
    RouterLsa,
    SummaryLsa,
)
from netmgr.analysis.ospf.own_links import interface_behind
from netmgr.analysis.ospf.summaries import Summariser
from netmgr.analysis.prefix_keys import network_of
from netmgr.analysis.scenario import Scenario
from netmgr.model.snapshot import RouterState

# Into the backbone, out of it, and both again across a virtual link.
_MOST_ROUNDS = 8


def changed(before: Domain, scenario: Scenario) -> Domain:
    if not scenario:
        return before
    ports = before.ports
    lsas = {x.id: list(_edited(before, x, scenario)) for x in before.areas.values()}
    externals = list(_surviving_externals(before, scenario))

    def domain(summaries: dict[int, list[SummaryLsa]]) -> Domain:
        areas = (Area(area, [*own, *summaries.get(area, [])]) for area, own in lsas.items())
        return Domain(ports, areas, externals, before.stubs)

    if BACKBONE in lsas:
        without_summaries = domain({})
        lsas[BACKBONE] = [_virtual_links(before, without_summaries, x) for x in lsas[BACKBONE]]

    # Summaries are built up from none, so that none can keep another alive in a circle.
    borders = {summary.router for area in before.areas.values() for summary in area.summaries}
    summarisers = [Summariser(before, border) for border in sorted(borders)]
    summaries: dict[int, list[SummaryLsa]] = {}
    for _ in range(_MOST_ROUNDS):
        after, previous = domain(summaries), summaries
        summaries = {}
        for summariser in summarisers:
            for area, summary in summariser.summaries(after):
                summaries.setdefault(area, []).append(summary)
        if summaries == previous:
            break
    return after


def _edited(domain: Domain, area: Area, scenario: Scenario) -> Iterator[Advertisement]:
    """All but the summaries. A network's LSA may stay: members must link back to count."""
    touched = {name for name, _ in (*scenario.costs, *scenario.failed_interfaces)}
    for lsa in area.lsas:
        if isinstance(lsa, NetworkLsa):
            yield lsa
        elif isinstance(lsa, ExternalLsa):
            if not _lost(domain, lsa, scenario):
                yield lsa
        elif isinstance(lsa, RouterLsa):
            router = domain.managed(lsa.router)
            if not router or router.name not in touched | scenario.failed_routers:
                yield lsa
            elif router.name not in scenario.failed_routers:
                links = tuple(_edited_links(router, lsa, scenario))
                if links or len(domain.areas_of(lsa.router)) == 1:
                    yield replace(lsa, links=links)


def _edited_links(router: RouterState, lsa: RouterLsa, scenario: Scenario) -> Iterator[RouterLink]:
    for link in lsa.links:
        interface = interface_behind(router, link)
        end = router.name, interface.name if interface else ""
        if not interface:
            yield link
        elif end not in scenario.failed_interfaces:
            yield link._replace(cost=scenario.costs.get(end, link.cost))


def _lost(domain: Domain, lsa: ExternalLsa, scenario: Scenario) -> bool:
    """Whether it tells of an attached network, or a route, on an interface that fails."""
    router = domain.managed(lsa.router)
    if not router:
        return False
    exits = {(router.name, x.interface) for x in router.routes.exactly(network_of(lsa.prefix))}
    return bool(exits) and exits <= scenario.failed_interfaces


def _surviving_externals(domain: Domain, scenario: Scenario) -> Iterator[ExternalLsa]:
    """A translated LSA lives as long as its original, whoever translates (RFC 3101 3.1)."""

    def alive(router_id: int) -> bool:
        router = domain.managed(router_id)
        return not router or router.name not in scenario.failed_routers

    originals = {
        (lsa.prefix, lsa.forwarding_address): (area, lsa)
        for area in domain.areas.values()
        for lsa in area.externals
        if lsa.propagate
    }
    for lsa in domain.externals:
        area, original = originals.get((lsa.prefix, lsa.forwarding_address), (None, lsa))
        if not alive(original.router) or _lost(domain, original, scenario):
            continue
        if alive(lsa.router):
            yield lsa
        elif area and (heirs := [x for x, own in area.routers.items() if own.border and alive(x)]):
            yield replace(lsa, router=max(heirs))


def _virtual_links(before: Domain, after: Domain, lsa: Advertisement) -> Advertisement:
    """Each costs what the path through its transit area does."""
    if not isinstance(lsa, RouterLsa) or all(x.type != LinkType.VIRTUAL for x in lsa.links):
        return lsa
    old, new = before.internal(lsa.router), after.internal(lsa.router)
    links = []
    for link in lsa.links:
        visible = old and old.trees.across_transit_area(link.id)[0] < UNREACHABLE
        if link.type == LinkType.VIRTUAL and visible and new:
            link = link._replace(cost=new.trees.across_transit_area(link.id)[0])
        if link.cost < UNREACHABLE:
            links.append(link)
    return replace(lsa, links=tuple(links))
