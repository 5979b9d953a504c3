"""What a border router tells each of its areas about the others (12.4.3)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from netmgr_agents.ospf import lsa
from netmgr_agents.ospf.database import Area
from netmgr_agents.ospf.lsa import Body, SummaryBody
from netmgr_agents.ospf.origination import name_prefixes
from netmgr_agents.ospf.routing import Computation, Path, PathType
from netmgr_agents.router.addresses import DEFAULT_ROUTE, Prefix
from netmgr_agents.router.settings.ospf import BACKBONE

if TYPE_CHECKING:
    from netmgr_agents.ospf.core import OspfCore


def summarize(core: OspfCore, computation: Computation, area: Area) -> dict[int, Body]:
    settings = area.settings
    own_interfaces = {port.interface.index for port in core.working_ports(area)}
    passes_on_summaries = area.id != BACKBONE and core.reaches_backbone

    def is_news(path: Path) -> bool:
        return (
            path.origin.area != area.id
            and path.cost < lsa.INFINITY
            and (path.origin.type == PathType.INTRA_AREA or passes_on_summaries)
            and not any(hop.interface in own_interfaces for hop in path.hops)
        )

    costs: dict[Prefix, int] = {}
    if settings.summaries or not settings.stub:
        for prefix, path in computation.networks.items():
            inside = path.origin.type == PathType.INTRA_AREA
            if is_news(path) and not (inside and computation.range_of(prefix, path.origin.area)):
                costs[prefix] = path.cost
        for (its_area, each), cost in computation.ranges.items():
            if each.advertise and its_area != area.id:
                costs[each.prefix] = min(cost, lsa.INFINITY)
    if settings.stub:
        costs[DEFAULT_ROUTE] = settings.default_cost
    bodies = {prefix: SummaryBody(prefix.mask, cost) for prefix, cost in costs.items()}
    lsas = name_prefixes(lsa.SUMMARY, core.router_id, bodies)
    if not settings.stub:
        for router, path in computation.boundaries.items():
            if is_news(path):
                key = lsa.key_of(lsa.ASBR_SUMMARY, router, core.router_id)
                lsas[key] = SummaryBody(0, path.cost)
    return lsas
