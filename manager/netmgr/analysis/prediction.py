"""The routes that every router would have after costs change, or links and routers fail."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from ipaddress import IPv4Network

import numpy as np

from netmgr.analysis.bgp.outcome import Outcome
from netmgr.analysis.comparison import UNTOLD, hop_sets_of
from netmgr.analysis.computed import INTRA_AREA, ComputedRoute, ComputedTable
from netmgr.analysis.interior import Interior
from netmgr.analysis.prefix_keys import Flags, Observed, key_of_network, places_in, within
from netmgr.analysis.scenario import Scenario
from netmgr.model.routes import Route, RouteTable, RouteType
from netmgr.model.snapshot import RouterState, Snapshot


@dataclass(frozen=True, slots=True)
class Move:
    router: str
    prefix: IPv4Network
    before: ComputedRoute | None
    after: ComputedRoute | None


class Prediction:
    """Routers are computed as they are asked for."""

    def __init__(self, interior: Interior) -> None:
        self._interior = interior
        self._polled = interior.snapshot
        self.scenario = interior.scenario  # with the interfaces that fail in consequence
        self.unknown = {
            name: reason
            for name, router in self._polled.routers.items()
            if (reason := self._obstacle(router))
        }
        absent = self.unknown.keys() | self.scenario.failed_routers
        self.routers = tuple(sorted(self._polled.routers.keys() - absent))

    def under(self, scenario: Scenario) -> "Prediction":
        """Another scenario for the same snapshot, without decoding it again."""
        return Prediction(self._interior.polled.under(scenario))

    def routes(self, name: str) -> dict[IPv4Network, ComputedRoute]:
        """What OSPF, RIP and BGP install; not the prefixes that another source holds."""
        if name in self.scenario.failed_routers:
            return {}
        return self._winners(name, None)

    def snapshot(self) -> Snapshot:
        """With the predicted route tables and interface states, and without failed routers."""
        routers = {
            name: self._router(router)
            for name, router in self._polled.routers.items()
            if name not in self.scenario.failed_routers
        }
        return replace(self._polled, routers=routers)

    def moves_to(self, after: "Prediction", name: str) -> Iterator[Move]:
        tables = self._interior.tables(name), after._interior.tables(name)
        wanted = None
        same_sources = self.scenario.failed_interfaces == after.scenario.failed_interfaces
        if same_sources and len(tables[0]) == len(tables[1]) and not self._polled.routers[name].bgp:
            wanted = _unlike(*tables)
        old, new = self._winners(name, wanted), after._winners(name, wanted)
        for prefix in sorted(old.keys() | new.keys()):
            if _course(old.get(prefix)) != _course(new.get(prefix)):
                yield Move(name, prefix, old.get(prefix), new.get(prefix))

    @cached_property
    def _bgp(self) -> Outcome:
        return Outcome(self._interior)

    def _obstacle(self, router: RouterState) -> str:
        if router.ospf and self._interior.polled.ospf.areas_of(router.ospf.router_id):
            return ""
        if reason := self._interior.holdings.unusable.get(router.name):
            return reason
        return "" if router.rip or router.bgp else "it shows no OSPF, RIP or BGP"

    def _winners(self, name: str, wanted: list[Flags] | None) -> dict[IPv4Network, ComputedRoute]:
        """In the usual order of trust: eBGP, OSPF, RIP, iBGP."""
        held = Observed.of(self._kept(self._polled.routers[name])).keys
        by_bgp = list(self._bgp.routes(name)) if self._polled.routers[name].bgp else []
        if by_bgp:
            taken = places_in(held, [key_of_network(route.prefix) for route in by_bgp]) >= 0
            by_bgp = [route for route, lost in zip(by_bgp, taken, strict=True) if not lost]
        winners = {route.prefix: route for route in by_bgp if route.kind == "ebgp"}
        for number, table in enumerate(self._interior.tables(name)):
            offered = table.remote & (places_in(held, table.keys) < 0)
            if wanted:
                offered &= wanted[number]
            for route in map(table.route_at, np.flatnonzero(offered).tolist()):
                winners.setdefault(route.prefix, route)
        for route in by_bgp:
            winners.setdefault(route.prefix, route)
        return winners

    def _kept(self, router: RouterState) -> RouteTable:
        """The polled rows that no recomputed protocol accounts for, and that survive."""
        observed, table = Observed.of(router.routes), router.routes
        remote = observed.column("type") == RouteType.REMOTE
        untold = observed.learned_by(*UNTOLD)
        replaced = np.zeros(len(observed.keys), dtype=bool)
        for computed in self._interior.polled.tables(router.name):
            places = places_in(computed.keys, observed.keys)
            allowed = np.append(computed.allowed_hop_sets, 0)[places]
            replaced |= observed.learned_by(computed.protocol) & (places >= 0)
            replaced |= untold & (hop_sets_of(observed, computed) & allowed != 0)
        if router.bgp:
            by_bgp = np.isin(observed.keys, [key_of_network(x.prefix) for x in router.bgp.paths])
            replaced |= by_bgp & observed.learned_by("bgp", *UNTOLD)
        failed = [(router.name, x) in self.scenario.failed_interfaces for x in table.interfaces]
        gone = np.array(failed, dtype=bool)[table.rows["interface"]]
        gone[: len(replaced)] |= replaced & remote
        discards = observed.learned_by("ospf") & (observed.column("type") == RouteType.DISCARD)
        for row in np.flatnonzero(discards).tolist() if self.scenario else ():
            gone[row] |= not self._gathers(router.name, int(observed.keys[row]))
        return RouteTable.from_rows(table.rows[~gone], table.interfaces, table.protocols)

    def _gathers(self, name: str, area_range: int) -> bool:
        """A range has its discard route only while something in it is reachable."""
        return any(
            (table.kinds[within(table.keys, area_range)] == INTRA_AREA).any()
            for table in self._interior.tables(name)
        )

    def _router(self, router: RouterState) -> RouterState:
        computed = RouteTable.from_routes(
            Route(
                route.prefix,
                RouteType.REMOTE,
                hop.address,
                hop.interface,
                route.protocol,
                route.cost,
            )
            for route in self.routes(router.name).values()
            for hop in route.hops
        )
        interfaces = tuple(
            replace(x, up=False) if (router.name, x.name) in self.scenario.failed_interfaces else x
            for x in router.interfaces
        )
        return replace(router, routes=self._kept(router).joined(computed), interfaces=interfaces)


def predict(snapshot: Snapshot, scenario: Scenario | None = None) -> Prediction:
    return Prediction(Interior(snapshot).under(scenario or Scenario()))


def moved_routes(before: Prediction, after: Prediction) -> tuple[Move, ...]:
    """Routes that appear, go, or change their next hops or BGP exit, on routers that remain."""
    names = sorted(set(before.routers) & set(after.routers))
    return tuple(move for name in names for move in before.moves_to(after, name))


def _course(route: ComputedRoute | None) -> object:
    return route and (frozenset(route.hops), route.exit)


def _unlike(
    before: tuple[ComputedTable, ...], after: tuple[ComputedTable, ...]
) -> list[Flags] | None:
    """The places worth comparing, where the arrays line up; else None for all."""
    if len(before) != 1:
        return None
    (old,), (new,) = before, after
    ends = [[(hop.interface, hop.address) for hop in table.hops] for table in (old, new)]
    if ends[0] != ends[1] or not np.array_equal(old.keys, new.keys):
        return None
    return [old.hop_sets != new.hop_sets]
