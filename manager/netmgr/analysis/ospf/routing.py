"""A router's whole OSPF routing table."""

from collections.abc import Callable

import numpy as np

from netmgr.analysis.computed import EXTERNAL_2, INTRA_AREA, NO_ROUTE, ComputedTable, Hop
from netmgr.analysis.ospf.choice import TYPE_2_SHIFT, Choice
from netmgr.analysis.ospf.external import External
from netmgr.analysis.ospf.internal import Internal
from netmgr.analysis.ospf.lsa import LS_INFINITY
from netmgr.analysis.ospf.trees import FirstHop
from netmgr.analysis.prefix_keys import Integers
from netmgr.model.snapshot import RouterFacts

_CUT_OFF = (
    "it joins several areas but has no neighbour in the backbone, "
    "where makers differ on routes from other areas (RFC 3509)"
)


def runs_frr(router: RouterFacts | None) -> bool:
    """A guess: a table that shows one next hop of several is Linux's. A check allows for either."""
    return router is not None and not router.system.lists_all_next_hops


def routing_table(
    internal: Internal, name_hop: Callable[[FirstHop], Hop], rfc1583: bool | None
) -> ComputedTable:
    """Where the router does not tell `rfc1583`, both ways are allowed and the newer expected."""
    lenient = internal
    if internal.maker_matters:
        lenient = Internal(internal.view, internal.root, not internal.like_frr)
    best, other = internal.best, lenient.best
    doubtful, caveat = internal.doubtful, ""
    external = External(internal)
    if external:
        best = best.merged(external.routes(bool(rfc1583)))
        alternative = external if lenient is internal else External(lenient)
        other = other.merged(alternative.routes(rfc1583 is not False, pool_areas=True))
        unsure = external.own() | external.forwarded_out_of_nssa()
        unsure |= best.kinds != other.kinds
        if internal.like_frr and not rfc1583:
            unsure |= external.open_to_order()
        doubtful = doubtful | (unsure & (internal.best.kinds == NO_ROUTE))
    if internal.border and not internal.on_backbone:
        open_to_choice = best.kinds != INTRA_AREA
        if (best.hop_sets[open_to_choice] != 0).any():
            doubtful, caveat = doubtful | open_to_choice, _CUT_OFF

    prefixes = slice(len(internal.view.prefixes))
    costs = metrics = other_metrics = best.costs
    if external:
        metrics = _metrics(best)
        # Some routers show a type 2 route's interior cost in place of its metric.
        other_metrics = np.where(best.kinds == EXTERNAL_2, costs, _metrics(other))
    return ComputedTable(
        "ospf",
        internal.view.prefixes,
        best.kinds[prefixes],
        costs[prefixes],
        metrics[prefixes],
        best.hop_sets[prefixes],
        tuple(map(name_hop, external.hops)),
        best.areas[prefixes],
        (best.hop_sets | other.hop_sets)[prefixes],
        other_metrics[prefixes],
        doubtful[prefixes],
        caveat,
    )


def _metrics(routes: Choice) -> Integers:
    type_2 = routes.ranks >> TYPE_2_SHIFT & LS_INFINITY
    return np.where(routes.kinds == EXTERNAL_2, type_2, routes.costs)
