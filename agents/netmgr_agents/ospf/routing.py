"""From the databases to routes: within areas, between them, and to the outside (16)."""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from netmgr_agents.ospf import lsa, spf
from netmgr_agents.ospf.database import Area
from netmgr_agents.ospf.lsa import ExternalBody, RouterBody, SummaryBody
from netmgr_agents.ospf.spf import Hops
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.settings.ospf import BACKBONE, OspfRange
from netmgr_agents.router.table import OSPF_DISTANCE, NextHop, Route

if TYPE_CHECKING:
    from netmgr_agents.ospf.core import OspfCore


Key = TypeVar("Key")


class PathType(IntEnum):
    """In order of preference."""

    INTRA_AREA = 1
    INTER_AREA = 2
    EXTERNAL_1 = 3
    EXTERNAL_2 = 4


class Origin(NamedTuple):
    """The `detail` of an OSPF route."""

    type: PathType
    area: int


class Path(NamedTuple):
    cost: int
    hops: Hops
    origin: Origin

    @property
    def uses_backbone(self) -> bool:
        """Such a path to the outside loses to one that stays within another area (16.4.1)."""
        return self.origin.type != PathType.INTRA_AREA or self.origin.area == BACKBONE


class Computation:
    """One run. For a type 2 external route, the cost is the external metric alone."""

    def __init__(self, core: OspfCore) -> None:
        self._core = core
        self.networks: dict[Prefix, Path] = {}
        self.externals: dict[Prefix, Path] = {}
        self.ranges: dict[tuple[int, OspfRange], int] = {}  # those in use, by area: their costs
        self._borders: dict[tuple[int, int], Path] = {}  # by router and area
        self._boundaries: dict[int, dict[int, Path]] = {}  # by router, then area
        for area in core.areas.values():
            self._add_area(area)
        if core.is_border:
            self._find_ranges()
        # A border router trusts only the backbone, unless it is cut off from it (RFC 3509).
        backbone_only = core.is_border and core.reaches_backbone
        for area in core.areas.values():
            if area.id == BACKBONE or not backbone_only:
                self._add_summaries(area)
        self.boundaries = {
            router: min(paths.values(), key=lambda p: (p.uses_backbone, p.cost, -p.origin.area))
            for router, paths in self._boundaries.items()
        }
        self._add_externals()

    def routes(self) -> Iterator[Route]:
        # What no network of an advertised range matches is dropped here, lest it loop (11.1).
        discards = {
            each.prefix: Path(cost, (), Origin(PathType.INTER_AREA, area))
            for (area, each), cost in self.ranges.items()
            if each.advertise
        }
        for prefix, (cost, hops, origin) in (self.externals | discards | self.networks).items():
            yield Route(prefix, "ospf", OSPF_DISTANCE, cost, hops, origin)

    def range_of(self, prefix: Prefix, area: int) -> OspfRange | None:
        ranges = (r for r in self._core.areas[area].settings.ranges if r.prefix.covers(prefix))
        return max(ranges, key=lambda each: each.prefix.length, default=None)

    def _add_area(self, area: Area) -> None:
        core, networks = self._core, self.networks
        origin = Origin(PathType.INTRA_AREA, area.id)
        graph = spf.graph_of(frozenset(area.database.living(lsa.ROUTER, lsa.NETWORK)))
        steps, attached = self._own_links(area)
        for prefix, cost, hop in attached:
            _offer(networks, prefix, Path(cost, (hop,), origin))
        area.spf_runs += 1
        area.border_routers = int(core.is_border)
        area.boundary_routers = int(core.is_boundary and not area.settings.stub)
        for name, (distance, hops) in spf.shortest_paths(graph, core.router_id, steps).items():
            vertex = graph.vertices[name]
            for prefix, cost in vertex.prefixes:
                known = networks.get(prefix)
                if known is None or distance + cost < known.cost:
                    networks[prefix] = Path(distance + cost, hops, origin)
                elif distance + cost == known.cost and hops != known.hops:
                    networks[prefix] = Path(known.cost, spf.merge(hops, known.hops), known.origin)
            if vertex.flags & lsa.BORDER_FLAG:
                area.border_routers += 1
                self._borders[name, area.id] = Path(distance, hops, origin)
            if vertex.flags & lsa.EXTERNAL_FLAG:
                area.boundary_routers += 1
                self._boundaries.setdefault(name, {})[area.id] = Path(distance, hops, origin)

    def _own_links(
        self, area: Area
    ) -> tuple[list[tuple[int, int, NextHop]], list[tuple[Prefix, int, NextHop]]]:
        """Our edges and our stubs, at the costs that the others see, less those since lost."""
        us, steps, attached = self._core.router_id, [], []
        entry = area.database.entries.get(lsa.key_of(lsa.ROUTER, us, us))
        if entry is None or not isinstance(entry.lsa.body, RouterBody):
            return [], []
        ports = {port.interface.address: port for port in self._core.working_ports(area)}
        networks = {port.interface.prefix.network: port for port in ports.values()} | ports
        for link in entry.lsa.body.links:
            if link.type == lsa.STUB:
                if (port := networks.get(link.id)) and (stub := spf.prefix_of(link.id, link.data)):
                    attached.append((stub, link.metric, NextHop(0, port.interface.index)))
            elif port := ports.get(link.data):
                index = port.interface.index
                if link.type == lsa.TRANSIT:
                    steps.append((~link.id, link.metric, NextHop(0, index)))
                    continue
                for neighbor in port.full_neighbors():
                    if neighbor.router_id == link.id:
                        steps.append((link.id, link.metric, NextHop(neighbor.address, index)))
        return steps, attached

    def _find_ranges(self) -> None:
        for prefix, path in self.networks.items():
            if found := self.range_of(prefix, path.origin.area):
                key = path.origin.area, found
                largest = max(self.ranges.get(key, 0), path.cost)
                self.ranges[key] = largest if found.cost is None else found.cost

    def _add_summaries(self, area: Area) -> None:
        """16.2."""
        origin = Origin(PathType.INTER_AREA, area.id)
        own_ranges = {each.prefix for _, each in self.ranges}
        for summary in area.database.living(lsa.SUMMARY, lsa.ASBR_SUMMARY):
            body, border = summary.body, self._borders.get((summary.router, area.id))
            if not border or not isinstance(body, SummaryBody) or body.metric == lsa.INFINITY:
                continue
            path = Path(border.cost + body.metric, border.hops, origin)
            if summary.type == lsa.ASBR_SUMMARY:
                if summary.id != self._core.router_id:
                    _offer(self._boundaries.setdefault(summary.id, {}), area.id, path)
            elif (prefix := spf.prefix_of(summary.id, body.mask)) and prefix not in own_ranges:
                _offer(self.networks, prefix, path)

    def _add_externals(self) -> None:
        """16.4."""
        ranks: dict[Prefix, tuple[int, int, bool, int]] = {}
        for external in self._core.externals.living(lsa.EXTERNAL):
            body, exit_path = external.body, self.boundaries.get(external.router)
            if not exit_path or not isinstance(body, ExternalBody) or body.metric == lsa.INFINITY:
                continue
            if body.forwarding_address:
                exit_path = self._path_to(body.forwarding_address)
            prefix = spf.prefix_of(external.id, body.mask)
            if not exit_path or prefix is None:
                continue
            if body.metric_type == 1:
                kind, cost = PathType.EXTERNAL_1, exit_path.cost + body.metric
                rank = 1, 0, exit_path.uses_backbone, cost
            else:
                kind, cost = PathType.EXTERNAL_2, body.metric
                rank = 2, cost, exit_path.uses_backbone, exit_path.cost
            if prefix not in ranks or rank < ranks[prefix]:
                ranks[prefix] = rank
                self.externals[prefix] = Path(cost, exit_path.hops, Origin(kind, BACKBONE))
            elif rank == ranks[prefix]:
                known = self.externals[prefix]
                self.externals[prefix] = known._replace(hops=spf.merge(known.hops, exit_path.hops))

    def _path_to(self, address: int) -> Path | None:
        if self._core.router.owns(address):
            return None
        for length in range(32, -1, -1):
            if path := self.networks.get(Prefix.of(address, length)):
                hops = (NextHop(hop.address or address, hop.interface) for hop in path.hops)
                return path._replace(hops=tuple(sorted(hops)))
        return None


def _offer(paths: dict[Key, Path], key: Key, path: Path) -> None:
    known = paths.get(key)
    if known is None or (path.origin.type, path.cost) < (known.origin.type, known.cost):
        paths[key] = path
    elif (path.origin.type, path.cost) == (known.origin.type, known.cost):
        paths[key] = known._replace(hops=spf.merge(known.hops, path.hops))
