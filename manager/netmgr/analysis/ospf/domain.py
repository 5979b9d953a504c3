"""One picture of OSPF from all polled databases, in which any router can be computed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Self

from netmgr.analysis.computed import ComputedTable
from netmgr.analysis.ospf.area import Area
from netmgr.analysis.ospf.databases import Scope, stub_areas
from netmgr.analysis.ospf.holdings import Holding, Holdings
from netmgr.analysis.ospf.internal import Internal
from netmgr.analysis.ospf.lsa import ExternalLsa, parse
from netmgr.analysis.ospf.naming import named_hop
from netmgr.analysis.ospf.routing import routing_table, runs_frr
from netmgr.analysis.ospf.view import View
from netmgr.analysis.ports import Ports
from netmgr.model.ospf import Lsa
from netmgr.model.snapshot import RouterState


class Domain:
    def __init__(
        self,
        ports: Ports,
        areas: Iterable[Area],
        externals: Sequence[ExternalLsa],
        stubs: frozenset[int],
    ) -> None:
        self.ports = ports
        self.areas = {area.id: area for area in areas}
        self.externals = externals
        self.stubs = stubs
        self._views: dict[tuple[int, ...], View] = {}

    @classmethod
    def polled(cls, holdings: Holdings) -> Self:
        witnesses = list((holdings.current or holdings.stale).values())
        by_id = {holding.ospf.router_id: holding for holding in witnesses}
        scopes: dict[int | None, dict[Scope, Holding]] = defaultdict(dict)
        for holding in witnesses:
            for area, scope in holding.database.items():
                scopes[area].setdefault(scope, holding)
        areas = {area: _merged(area, held, by_id) for area, held in scopes.items()}
        externals = areas.pop(None).externals if None in areas else []
        stubs = frozenset().union(*(stub_areas(holding.router) for holding in witnesses))
        return cls(holdings.ports, areas.values(), externals, stubs)

    def areas_of(self, router_id: int) -> tuple[int, ...]:
        return tuple(sorted(area.id for area in self.areas.values() if router_id in area.routers))

    def managed(self, router_id: int) -> RouterState | None:
        names = self.ports.ospf_routers.get(router_id)
        return self.ports.snapshot.routers[names[0]] if names else None

    def rfc1583(self, router_id: int) -> bool | None:
        router = self.managed(router_id)
        return router.ospf.rfc1583_compatible if router and router.ospf else None

    def internal(self, router_id: int) -> Internal | None:
        if not (areas := self.areas_of(router_id)):
            return None
        if areas not in self._views:
            self._views[areas] = View(
                map(self.areas.__getitem__, areas), self.externals, self.stubs
            )
        return Internal(self._views[areas], router_id, runs_frr(self.managed(router_id)))

    def table(self, router_id: int) -> ComputedTable | None:
        if not (internal := self.internal(router_id)):
            return None
        name_hop = partial(named_hop, self.ports, self.managed(router_id))
        return routing_table(internal, name_hop, self.rfc1583(router_id))


def _merged(
    area: int | None, scopes: Mapping[Scope, Holding], by_id: Mapping[int, Holding]
) -> Area:
    """An LSA is as its originator holds it; failing that, as one who can reach it does."""
    if len(scopes) == 1:
        return next(iter(scopes)).area
    chosen: dict[tuple[int, int, int], Lsa] = {}
    for scope, holder in scopes.items():
        near = scope.area.reachable_from(holder.ospf.router_id)
        for lsa in scope.lsas:
            key = lsa.type, lsa.link_state_id, lsa.advertising_router
            if origin := by_id.get(lsa.advertising_router):
                if area in origin.database and lsa in origin.database[area].lsas:
                    chosen[key] = lsa
            elif key not in chosen or lsa.advertising_router in near:
                chosen[key] = lsa
    return Area(area or 0, (parse(chosen[key]) for key in sorted(chosen)))
