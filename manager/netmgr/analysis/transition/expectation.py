"""Whether a poll shows the network as it was predicted to be under some costs."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from netmgr.analysis.bgp.outcome import Outcome
from netmgr.analysis.comparison import Departure, differences
from netmgr.analysis.forwarding.owners import address_of
from netmgr.analysis.forwarding.trace import trace
from netmgr.analysis.interior import Interior
from netmgr.analysis.ospf.lsa import LinkType
from netmgr.analysis.ospf.own_links import interface_of
from netmgr.analysis.prefix_keys import Integers, network_of
from netmgr.analysis.scenario import Scenario
from netmgr.analysis.transition.domain import Domain
from netmgr.analysis.transition.drift import polled_cost
from netmgr.model.changes import CostChange, Costs
from netmgr.model.routes import Address
from netmgr.model.snapshot import Part, RouterState, Snapshot

# A static route is neither the protocol's doing nor ours.
_LAGGING = {
    Departure.WRONG_HOP: "goes another way",
    Departure.UNTOLD_HOP: "goes another way",
    Departure.WRONG_METRIC: "has another metric",
    Departure.MISSING: "is missing",
    Departure.UNFOUNDED: "is still there",
}
_MOST_TRACES = 100


class Expectation:
    """What was already amiss in `baseline` is excused, if `excuse` is set."""

    def __init__(
        self, baseline: Interior, changes: Sequence[CostChange], costs: Costs, *, excuse: bool
    ) -> None:
        self._baseline = baseline
        self._changes = [replace(c, after=costs[c.port]) for c in changes if c.port in costs]
        self._predicted = baseline.under(Scenario(costs))
        self._excuse = excuse
        self._excused: dict[str, Integers] = {}
        self._watched = [
            name
            for name, router in baseline.snapshot.routers.items()
            if router.source == "snmp" and not router.stale(Part.ROUTES)  # a file will not change
        ]

    def unheard(self, now: Interior) -> Iterator[str]:
        """Why news of the costs cannot be said to have reached every router."""
        for name in self._watched:
            was, router = self._baseline.snapshot.routers[name], now.snapshot.routers.get(name)
            if router is None or any(router.stale(p) and not was.stale(p) for p in Part):
                yield f"{name} no longer answers polls"
        for change in (c for c in self._changes if c.router in self._watched):
            if (cost := polled_cost(now, change)) not in (None, change.after):
                yield f"{' '.join(change.port)} reports cost {cost}, not {change.after}"
            elif change.protocol == "ospf":
                yield from _stale_databases(now, change, self._watched)

    def departures(self, now: Interior, skipped: Collection[str] = ()) -> Iterator[str]:
        """Routes that are not as predicted, on all routers but the skipped ones."""
        routers = now.snapshot.routers
        for name in (name for name in self._watched if name in routers and name not in skipped):
            was = self._baseline.snapshot.routers[name]
            cache = routers[name].system.route_cache_seconds
            # A cached table may have been behind at the baseline, which then excuses nothing.
            age = routers[name].read_at.get(Part.ROUTES, 0) - was.read_at.get(Part.ROUTES, 0)
            for departure, keys in _lagging(self._predicted, routers[name]):
                if self._excuse and age >= cache:
                    keys = np.setdiff1d(keys, self._amiss_before(was))
                if len(keys):
                    route = f"{name}'s route to {network_of(int(keys[0]))}"
                    yield f"{route} {_LAGGING[departure]}, against the prediction"
        for name, address, allowed, leaves_at in self._moved_otherwise:
            if name in self._watched and name not in skipped:
                found = trace(now.snapshot, name, address)
                onward = set(found.hops[name].next_routers)
                by_exit = leaves_at not in routers or leaves_at in found.hops
                if onward - allowed or (allowed and not onward) or not by_exit:
                    yield f"{name}'s traffic to {address} does not take the predicted way"

    def _amiss_before(self, router: RouterState) -> Integers:
        if router.name not in self._excused:
            found = [keys for _, keys in _lagging(self._baseline, router)]
            self._excused[router.name] = np.concatenate([np.empty(0, np.int64), *found])
        return self._excused[router.name]

    @cached_property
    def _moved_otherwise(self) -> list[tuple[str, Address, set[str], str | None]]:
        """Moves made by BGP or a controller: router, address, next routers and exit."""
        return [*islice(self._by_bgp(), _MOST_TRACES), *islice(self._by_controller(), _MOST_TRACES)]

    def _by_bgp(self) -> Iterator[tuple[str, Address, set[str], str | None]]:
        """One prefix stands for all that move alike."""
        before, after = Outcome(self._baseline), Outcome(self._predicted)
        for name in self._watched:
            table = self._baseline.snapshot.routers[name].routes
            old = {route.prefix: (route.hops, route.exit) for route in before.routes(name)}
            moved = {
                (route.hops, route.exit): route.prefix.network_address
                for route in after.routes(name)
                if old.get(route.prefix) != (route.hops, route.exit)
                if any(
                    (each.prefix, each.protocol) == (route.prefix, "bgp")
                    for each in table.longest_match(route.prefix.network_address)
                )
            }
            for (hops, leaves_at), address in moved.items():
                yield name, address, {hop.router for hop in hops if hop.router}, leaves_at

    def _by_controller(self) -> Iterator[tuple[str, Address, set[str], str | None]]:
        if not any(change.protocol == "sdn" for change in self._changes):
            return
        domain = Domain(link for link in self._baseline.links if link.protocol == "sdn")
        graph, new = domain.graph, domain.next_hops(self._predicted.scenario.costs)
        links, columns = np.nonzero(new != domain.next_hops({}))
        for router, column in dict.fromkeys(zip(graph.tails[links], columns, strict=True)):
            onward = {graph.links[x].neighbor for x in graph.links_from(router) if new[x, column]}
            address = address_of(self._baseline.snapshot, graph.routers[column])
            yield graph.routers[router], address, onward, None


def without_grace(snapshot: Snapshot) -> Snapshot:
    """As if nothing had changed lately, so that a check holds back no fault."""
    routers = {name: replace(router, changed_at={}) for name, router in snapshot.routers.items()}
    return replace(snapshot, routers=routers)


def _lagging(interior: Interior, router: RouterState) -> Iterator[tuple[Departure, Integers]]:
    for table in interior.tables(router.name):
        interfaces = {hop.interface for hop in table.hops}
        for each in differences(interior.ports, router, table, interfaces, table.protocol == "rip"):
            if each.departure in _LAGGING:
                yield each.departure, each.keys


def _stale_databases(now: Interior, change: CostChange, watched: Sequence[str]) -> Iterator[str]:
    origin = now.snapshot.routers.get(change.router)
    if not origin or not origin.ospf:
        return
    own_id = origin.ospf.router_id
    for name in filter(now.holdings.current.__contains__, watched):
        holding = now.holdings.current[name]
        for area in (scope.area for scope in holding.database.values()):
            for link in area.routers[own_id].links if own_id in area.routers else ():
                if link.type in (LinkType.STUB, LinkType.VIRTUAL) or link.cost == change.after:
                    continue
                interface = interface_of(origin, link.data)
                ours = interface and interface.name == change.interface
                if ours and own_id in area.reachable_from(holding.ospf.router_id):
                    yield f"{name} has not heard that {' '.join(change.port)} costs {change.after}"
