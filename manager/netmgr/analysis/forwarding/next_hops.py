"""What a router does with a packet, given the routes that match it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from netmgr.analysis.forwarding.attachments import (
    Ip,
    address_from,
    ip_of,
    is_link_local,
    is_null_interface,
)
from netmgr.analysis.forwarding.keys import FAMILIES
from netmgr.analysis.forwarding.owners import Owners
from netmgr.analysis.forwarding.preference import Hop, Offer, in_use, offer_of, winners
from netmgr.model.routes import Address, Route, RouteTable, RouteType

_DEEPEST_RECURSION = 8


class Action(NamedTuple):
    """All the equal-cost branches together."""

    routers: tuple[str, ...] = ()
    # For each next hop that several routers hold, those routers. One of them takes the packet.
    choices: tuple[tuple[str, ...], ...] = ()
    delivers: bool = False
    drops: bool = False
    leaves: bool = False
    doubt: str = ""  # why a branch cannot be followed

    @property
    def successors(self) -> tuple[str, ...]:
        if not self.choices:
            return self.routers
        return tuple(sorted(set(self.routers).union(*self.choices)))


DELIVER = Action(delivers=True)
DROP = Action(drops=True)
LEAVE = Action(leaves=True)
_ONLY_FORWARDS = Action()[1:]


def combine(actions: Sequence[Action]) -> Action:
    if len(actions) == 1:
        return actions[0]
    routers: set[str] = set()
    choices: set[tuple[str, ...]] = set()
    delivers = drops = leaves = False
    doubt = ""
    for action in actions:
        routers.update(action.routers)
        if action[1:] != _ONLY_FORWARDS:
            choices.update(action.choices)
            delivers, drops = delivers or action.delivers, drops or action.drops
            leaves, doubt = leaves or action.leaves, max(doubt, action.doubt)
    return Action(tuple(sorted(routers)), tuple(sorted(choices)), delivers, drops, leaves, doubt)


class Resolver:
    """Follows one router's next hops, recursive ones too, to the routers that they reach."""

    def __init__(self, name: str, routes: RouteTable, owners: Owners) -> None:
        self.name = name
        self.routes = routes
        self._owners = owners
        self._attached = owners.attachments[name]
        self._known: dict[Hop, Action] = {}
        self._recursive: list[Hop] = []  # those that hang on other routes
        self._lookups = 0

    def decide(self, address: Address) -> tuple[tuple[Route, ...], Action]:
        """The routes in use for an address, and what comes of them."""
        ip, family = ip_of(address), FAMILIES[address.version]
        routes = in_use(self.routes.longest_match(address))
        matched = routes[0].prefix.prefixlen if routes else -1
        if ip in self._attached.hosts:
            key, kind = family.key(ip[1], family.bits), RouteType.LOCAL
            interfaces = self._attached.hosts[ip]
        elif (subnet := self._attached.subnet_of(ip)) and subnet[1] & 255 >= matched:
            key, kind, interfaces = subnet[1], RouteType.CONNECTED, self._attached.subnets[subnet]
        else:
            return routes, self.action([offer_of(route) for route in routes]) if routes else DROP
        prefix = family.prefix(key)
        listed = tuple(
            route
            for route in self.routes.exactly(prefix)
            if route.type in (RouteType.LOCAL, RouteType.CONNECTED)
        )
        return listed or (Route(prefix, kind, interface=min(interfaces)),), DELIVER

    def action(self, offers: Sequence[Offer]) -> Action:
        known = self._known
        return combine([known.get(hop) or self._resolve(hop) for hop, _ in winners(offers)])

    def adopt(self, routes: RouteTable) -> bool:
        """Take a newer table. False if that moves a recursive next hop: start afresh then."""
        self.routes = routes
        return all(self._follow(hop, ()) == self._known[hop] for hop in self._recursive)

    def _resolve(self, hop: Hop) -> Action:
        lookups = self._lookups
        self._known[hop] = action = self._follow(hop, ())
        if self._lookups != lookups:
            self._recursive.append(hop)
        return action

    def _on_link(self, via: Ip) -> bool:
        attached = self._attached
        return bool(attached.subnet_of(via)) or via in attached.hosts or is_link_local(via)

    def _follow(self, hop: Hop, trail: tuple[Ip, ...]) -> Action:
        kind, via, interface = hop
        if kind == RouteType.DISCARD or is_null_interface(interface):
            return DROP
        if kind == RouteType.LOCAL:
            return DELIVER
        if kind == RouteType.CONNECTED or not via or not via[1]:
            far_end = self._owners.far_end((self.name, interface))
            return Action((far_end,)) if far_end else LEAVE
        if self._on_link(via) or trail[-1:] == (via,):
            return self._hand_over(via, interface)
        if via in trail or len(trail) >= _DEEPEST_RECURSION:
            return Action(doubt=f"its routes to the next hop {address_from(via)} go in a circle")
        return self._recurse(via, interface, trail)

    def _recurse(self, via: Ip, interface: str, trail: tuple[Ip, ...]) -> Action:
        self._lookups += 1
        routes: Iterable[Route] = in_use(self.routes.longest_match(address_from(via)))
        # Unnumbered links, and route lists without connected rows, hide that a hop is on the link.
        may_be_on_link = bool(interface) or not self._attached.subnets
        managed = via in self._owners.holders
        if may_be_on_link and (managed or not self._attached.subnets):
            routes = [route for route in routes if route.prefix.prefixlen]
        if interface:
            routes = [route for route in routes if route.interface in (interface, "")]
        hops = [offer_of(route)[0] for route in routes]
        if hops:
            # A route out of an interface puts the next hop on that link.
            return combine(
                [
                    self._hand_over(via, hop[2])
                    if self._is_interface_route(hop)
                    else self._follow(hop, (*trail, via))
                    for hop in hops
                ]
            )
        if may_be_on_link or not managed:
            return self._hand_over(via, interface)
        return Action(doubt=f"it has no route to its next hop {address_from(via)}")

    def _is_interface_route(self, hop: Hop) -> bool:
        kind, _, interface = hop
        return (
            kind == RouteType.CONNECTED
            and not is_null_interface(interface)
            and not self._owners.far_end((self.name, interface))
        )

    def _hand_over(self, via: Ip, interface: str) -> Action:
        port = self.name, interface
        if via in self._attached.hosts and not is_link_local(via):
            return LEAVE  # its own address as the next hop means: ask on the link
        holders = self._owners.seen_from(port, via)
        if len(holders) > 1:
            return Action(choices=(holders,))
        if holders or not is_link_local(via):
            return Action(holders) if holders else LEAVE
        far_end = self._owners.far_end(port)
        if far_end and not self._owners.lists_link_local(far_end):
            return Action((far_end,))
        silent = [n for n, _ in self._owners.peers(port) if not self._owners.lists_link_local(n)]
        if silent and via[0] == 6:
            return Action(
                doubt=f"its next hop {address_from(via)} on {interface} may be {min(silent)}, "
                "whose link-local addresses are not known"
            )
        return LEAVE
