"""Which routes a router uses, where it lists several for one prefix."""

from collections.abc import Sequence
from typing import NamedTuple

from netmgr.analysis.forwarding.attachments import Ip, ip_of
from netmgr.model.routes import Route

# No standard MIB tells administrative distances, so these are the customary ones. BGP comes last,
# as it does on the makes that list their unused routes.
_DISTANCES = {"eigrp": 90, "igrp": 100, "ospf": 110, "isis": 115, "is-is": 115, "rip": 120}
_DISTANCES |= {"egp": 140, "bgp": 170}
_STATIC = 1
_SHARES_UNEQUALLY = {"eigrp", "igrp"}


class Offer(NamedTuple):
    """A route less its prefix: many prefixes share one."""

    type: int
    via: Ip | None
    interface: str
    protocol: str
    metric: int  # -1: not known

    @classmethod
    def of(cls, route: Route) -> "Offer":
        via = ip_of(route.next_hop) if route.next_hop else None
        metric = -1 if route.metric is None else route.metric
        return cls(route.type, via, route.interface, route.protocol, metric)


def winners(offers: Sequence[Offer]) -> Sequence[Offer]:
    """The lowest distance, then each protocol's lowest metric."""
    if len({offer[3:] for offer in offers}) == 1:
        return offers
    nearest = min(_DISTANCES.get(offer.protocol, _STATIC) for offer in offers)
    kept = [offer for offer in offers if _DISTANCES.get(offer.protocol, _STATIC) == nearest]
    return [
        offer
        for offer in kept
        if offer.protocol in _SHARES_UNEQUALLY
        or not any(x.protocol == offer.protocol and 0 <= x.metric < offer.metric for x in kept)
    ]


def in_use(routes: Sequence[Route]) -> tuple[Route, ...]:
    if len(routes) < 2:
        return tuple(routes)
    used = winners([Offer.of(route) for route in routes])
    return tuple(route for route in routes if Offer.of(route) in used)
