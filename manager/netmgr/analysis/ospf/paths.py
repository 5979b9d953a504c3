"""A path through OSPF, hop by hop: between areas, each router decides for itself."""

from collections.abc import Callable
from functools import cache
from ipaddress import IPv4Address
from typing import NamedTuple

from netmgr.analysis.computed import ATTACHED, NO_ROUTE, UNREACHABLE
from netmgr.analysis.ospf.domain import Domain
from netmgr.analysis.ospf.external import External
from netmgr.analysis.ospf.internal import Internal
from netmgr.analysis.ospf.lsa import LinkType
from netmgr.analysis.ospf.naming import router_name
from netmgr.analysis.ospf.trees import FirstHop
from netmgr.analysis.prefix_keys import covering


class Step(NamedTuple):
    router: str
    cost: int
    area: int | None


def steps_toward(
    domain: Domain, router: str | None, address: IPv4Address | None
) -> Callable[[str], list[Step] | None]:
    """For each router on the way: its next steps, none on arrival, or None without a route.

    A router is sought by `address` if OSPF carries that, and else as a vertex of the graph.
    """
    ids = {router_name(domain.ports, x): x for area in domain.areas.values() for x in area.routers}
    goal = ids.get(router or "")
    stubs = [
        link.id
        for area in domain.areas.values()
        for link in (area.routers[goal].links if goal in area.routers and goal is not None else ())
        if link.type == LinkType.STUB
    ]
    by_address = address is not None and (goal is None or int(address) in stubs)

    @cache
    def steps(name: str) -> list[Step] | None:
        internal = domain.internal(ids[name]) if name in ids else None
        if not internal:
            return None
        hops = None if by_address or goal is None else _to_vertex(internal, goal)
        sought = int(address) if address else min(stubs, default=None)
        if hops is None and sought is not None:
            hops = _to_address(internal, sought, bool(domain.rfc1583(ids[name])))
        if hops is None:
            return None
        onward = [step for hop in hops if (step := _step(domain, hop))]
        return onward if onward or router is None else None

    return steps


def _step(domain: Domain, hop: FirstHop) -> Step | None:
    if hop.neighbor is not None:
        return Step(router_name(domain.ports, hop.neighbor), hop.cost, hop.area)
    return None  # a forwarding address: the path leaves OSPF here


def _members(hops: list[FirstHop], hop_set: int) -> list[FirstHop]:
    return [] if hop_set & ATTACHED else [x for bit, x in enumerate(hops) if hop_set & 2 << bit]


def _to_vertex(internal: Internal, goal: int) -> list[FirstHop] | None:
    trees = internal.trees
    options = [
        (int(trees.of[area.id].distances[vertex]), int(trees.of[area.id].hop_sets[vertex]))
        for area in trees.areas
        if (vertex := area.vertex.get(goal)) is not None
    ]
    cost, hop_set = min(options, default=(UNREACHABLE, 0))
    return _members(trees.hops, hop_set) if cost < UNREACHABLE else None


def _to_address(internal: Internal, address: int, rfc1583: bool) -> list[FirstHop] | None:
    external = External(internal)
    best = internal.best.merged(external.routes(rfc1583)) if external else internal.best
    own, kinds = external.own() & (internal.best.kinds == NO_ROUTE), best.kinds
    for place in covering(internal.view.prefixes, address):
        if own[place] and not _translates(internal, place):
            return []
        if kinds[place] != NO_ROUTE:
            return _members(external.hops, int(best.hop_sets[place]))
    return None


def _translates(internal: Internal, place: int) -> bool:
    """Whether the router's external LSA only repeats another router's from an NSSA."""
    return any(
        ((group.places == place) & (group.routers != internal.root)).any()
        for group in internal.view.externals
        if group.nssa is not None
    )
