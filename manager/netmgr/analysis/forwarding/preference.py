"""Which routes a router uses, where it lists several for one prefix."""

from collections.abc import Sequence

from netmgr.analysis.forwarding.attachments import Ip, ip_of
from netmgr.model.routes import Route

# No standard MIB tells administrative distances, so these are the customary ones. BGP comes last,
# as it does on the makes that list their unused routes.
_DISTANCES = {"eigrp": 90, "igrp": 100, "ospf": 110, "isis": 115, "is-is": 115, "rip": 120}
_DISTANCES |= {"egp": 140, "bgp": 170}
_STATIC = 1
_SHARES_UNEQUALLY = {"eigrp", "igrp"}


Hop = tuple[int, Ip | None, str]  # a route's type, next hop and interface
Rank = tuple[str, int]  # its protocol and metric, -1 if that is not known
Offer = tuple[Hop, Rank]  # a route less its prefix; plain tuples, as very many are made


def offer_of(route: Route) -> Offer:
    via = ip_of(route.next_hop) if route.next_hop else None
    metric = -1 if route.metric is None else route.metric
    return (route.type, via, route.interface), (route.protocol, metric)


def winners(offers: Sequence[Offer]) -> Sequence[Offer]:
    """The lowest distance, then each protocol's lowest metric."""
    for _, rank in offers:
        if rank != offers[0][1]:
            best = _best({rank for _, rank in offers})
            return [offer for offer in offers if offer[1] in best]
    return offers


def _best(ranks: set[Rank]) -> set[Rank]:
    nearest = min(_DISTANCES.get(protocol, _STATIC) for protocol, _ in ranks)
    return {
        (protocol, metric)
        for protocol, metric in ranks
        if _DISTANCES.get(protocol, _STATIC) == nearest
        and (
            protocol in _SHARES_UNEQUALLY
            or not any(other == protocol and 0 <= lower < metric for other, lower in ranks)
        )
    }


def in_use(routes: Sequence[Route]) -> tuple[Route, ...]:
    if len(routes) < 2:
        return tuple(routes)
    used = winners([offer_of(route) for route in routes])
    return tuple(route for route in routes if offer_of(route) in used)
