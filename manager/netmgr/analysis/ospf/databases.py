"""Polled link-state databases, decoded once however many routers hold them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter

from netmgr.analysis.ospf.area import Area
from netmgr.analysis.ospf.lsa import (
    ROUTING_TYPES,
    Advertisement,
    ExternalLsa,
    LsaType,
    MalformedLsa,
    parse,
)
from netmgr.analysis.ospf.view import View
from netmgr.model.ospf import Lsa
from netmgr.model.snapshot import RouterFacts

_checksum = attrgetter("checksum")


@dataclass(frozen=True, eq=False)
class Scope:
    """What one area, or the whole system, floods. Equal contents are the same object."""

    lsas: frozenset[Lsa]  # without what a refresh changes
    area: Area  # for the whole system, only its `externals` mean anything


Database = dict[int | None, Scope]


def stub_areas(router: RouterFacts) -> frozenset[int]:
    areas = router.ospf.areas if router.ospf else ()
    return frozenset(area.id for area in areas if area.kind != "normal")


class Databases:
    def __init__(self) -> None:
        self._seen: dict[int, list[tuple[tuple[Lsa, ...], Database]]] = defaultdict(list)
        self._contents: dict[Lsa, Lsa] = {}
        self._parsed: dict[Lsa, Advertisement] = {}
        self._scopes: dict[frozenset[Lsa], Scope] = {}
        self._views: dict[tuple[frozenset[Scope], frozenset[int]], View] = {}

    def decode(self, lsdb: tuple[Lsa, ...]) -> Database:
        """Raises MalformedLsa: with one LSA unknown, no route can be trusted."""
        alike = self._seen[sum(map(_checksum, lsdb))]
        for seen, database in alike:
            if seen is lsdb or seen == lsdb:
                return database
        database = self._split(lsdb)
        alike.append((lsdb, database))
        return database

    def view(self, database: Database, stubs: frozenset[int]) -> View:
        key = frozenset(database.values()), stubs
        if key not in self._views:
            areas = [scope.area for area, scope in database.items() if area is not None]
            externals: list[ExternalLsa] = database[None].area.externals if None in database else []
            self._views[key] = View(areas, externals, stubs)
        return self._views[key]

    def _split(self, lsdb: Iterable[Lsa]) -> Database:
        contents: dict[int | None, list[Lsa]] = defaultdict(list)
        for lsa in lsdb:
            if lsa.type in ROUTING_TYPES and not lsa.aged:  # RFC 2328 16: MaxAge LSAs are unused
                content = self._contents.get(lsa) or self._content(lsa)
                contents[content.area].append(content)
        return {area: self._scope(area, lsas) for area, lsas in contents.items()}

    def _content(self, lsa: Lsa) -> Lsa:
        area = None if lsa.type == LsaType.EXTERNAL else lsa.area
        if area is None and lsa.type != LsaType.EXTERNAL:
            raise MalformedLsa(f"an LSA of type {lsa.type} is listed without its area")
        content = lsa._replace(area=area, sequence=0, checksum=0)
        if content not in self._parsed:
            self._parsed[content] = parse(content)
        self._contents[lsa] = content
        return content

    def _scope(self, area: int | None, lsas: list[Lsa]) -> Scope:
        key = frozenset(lsas)
        if key not in self._scopes:
            self._scopes[key] = Scope(key, Area(area or 0, map(self._parsed.__getitem__, lsas)))
        return self._scopes[key]
