"""The one route table. Protocols offer routes; it alone picks the winner for each prefix."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from netmgr_agents.router.addresses import MASKS, Prefix

CONNECTED_DISTANCE, EBGP_DISTANCE, OSPF_DISTANCE, RIP_DISTANCE, IBGP_DISTANCE = 0, 20, 110, 120, 200


class NextHop(NamedTuple):
    address: int  # 0: the destination is on the link
    interface: int = 0  # its index; 0: look the address up in the table


class Route(NamedTuple):
    prefix: Prefix
    protocol: str  # connected, static, ospf, rip, bgp
    distance: int
    metric: int
    next_hops: tuple[NextHop, ...]  # none: discard
    detail: object = None  # the protocol's own; a change in it is a change of route

    @property
    def is_recursive(self) -> bool:
        for hop in self.next_hops:  # noqa: SIM110 (asked of every route; a generator is slower)
            if not hop.interface:
                return True
        return False


class Resolution(NamedTuple):
    """How a distant next hop is reached, and the interior cost of getting there."""

    next_hops: tuple[NextHop, ...]
    metric: int


class RouteChange(NamedTuple):
    prefix: Prefix
    old: Route | None
    new: Route | None


class RouteTable:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self.best: dict[Prefix, Route] = {}
        self.since: dict[Prefix, float] = {}
        self.version = 0
        self.changed_at = 0.0
        self._offers: dict[str, dict[Prefix, Route]] = {}
        self._lengths: list[int] = []  # every prefix length ever offered, longest first
        self._touched: set[Prefix] = set()
        self._recursive: set[Prefix] = set()
        self._resolved: dict[Prefix, tuple[NextHop, ...]] = {}

    def offer(self, route: Route) -> None:
        offers = self._offers.setdefault(route.protocol, {})
        prefix = route.prefix
        if offers.get(prefix) != route:
            offers[prefix] = route
            self._touched.add(prefix)
            if prefix.length not in self._lengths:
                self._lengths = sorted([*self._lengths, prefix.length], reverse=True)

    def withdraw(self, protocol: str, prefix: Prefix) -> None:
        if self._offers.get(protocol, {}).pop(prefix, None) is not None:
            self._touched.add(prefix)

    def replace(self, protocol: str, routes: Iterable[Route]) -> None:
        """Make these the protocol's only offers. Those that are unchanged keep their age."""
        old = self._offers.get(protocol, {})
        new = self._offers[protocol] = {route.prefix: route for route in routes}
        for prefix, route in new.items():
            if (former := old.pop(prefix, None)) == route:
                new[prefix] = former
            else:
                self._touched.add(prefix)
        self._touched.update(old)
        self._lengths = sorted({*self._lengths, *(p.length for p in self._touched)}, reverse=True)

    def offers(self, protocol: str) -> Mapping[Prefix, Route]:
        return self._offers.get(protocol, {})

    def lookup(self, address: int) -> Route | None:
        """The longest match."""
        for length in self._lengths:
            if route := self.best.get(Prefix(address & MASKS[length], length)):
                return route
        return None

    def forwarding_hops(self, route: Route) -> tuple[NextHop, ...]:
        """A winning route's next hops, each with its interface."""
        return self._resolved.get(route.prefix, route.next_hops)

    def resolve(self, address: int) -> Resolution | None:
        """Reach a next hop by routes that need no resolving themselves, the default excepted."""
        for length in filter(None, self._lengths):
            prefix = Prefix.of(address, length)
            if route := next((r for r in self._ranked(prefix) if not r.is_recursive), None):
                hops = tuple(NextHop(h.address or address, h.interface) for h in route.next_hops)
                return Resolution(hops, route.metric) if hops else None
        return None

    def commit(self) -> list[RouteChange]:
        """Choose again where offers have changed. The router calls it after every input."""
        if not self._touched:
            return []
        touched, self._touched = self._touched | self._recursive, set()
        now = self._clock()
        gateways: dict[int, Resolution | None] = {}
        changes = []
        new: Route | None
        sources = [offers for offers in self._offers.values() if offers]
        for prefix in touched:
            old = self.best.get(prefix)
            rivals = [offers[prefix] for offers in sources if prefix in offers]
            if len(rivals) == 1 and not rivals[0].is_recursive and prefix not in self._recursive:
                new, same_hops = rivals.pop(), True  # nearly every route of a large lab
            else:
                old_hops = self._resolved.pop(prefix, None)
                new = self._choose(prefix, gateways)
                same_hops = old_hops == self._resolved.get(prefix)
            if new == old and same_hops:
                continue
            if new is None:
                del self.best[prefix], self.since[prefix]
            else:
                self.best[prefix], self.since[prefix] = new, now
            changes.append(RouteChange(prefix, old, new))
        if changes:
            self.version += 1
            self.changed_at = now
        return changes

    def _ranked(self, prefix: Prefix) -> list[Route]:
        routes = [offers[prefix] for offers in self._offers.values() if prefix in offers]
        if len(routes) > 1:
            routes.sort(key=lambda route: (route.distance, route.metric, route.protocol))
        return routes

    def _choose(self, prefix: Prefix, gateways: dict[int, Resolution | None]) -> Route | None:
        self._recursive.discard(prefix)
        for route in self._ranked(prefix):
            if not route.is_recursive:
                return route
            self._recursive.add(prefix)
            hops = {hop for hop in route.next_hops if hop.interface}
            for address in (hop.address for hop in route.next_hops if not hop.interface):
                if address not in gateways:
                    gateways[address] = self.resolve(address)
                if resolution := gateways[address]:
                    hops.update(resolution.next_hops)
            if hops:
                self._resolved[prefix] = tuple(sorted(hops))
                return route
        return None
