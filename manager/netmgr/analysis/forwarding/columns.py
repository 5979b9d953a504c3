"""The faults of every column of one family, kept up to date as routes change."""

from collections.abc import Collection, Iterable

import numpy as np

from netmgr.analysis.forwarding.black_holes import BlackHoleSearch
from netmgr.analysis.forwarding.faults import BlackHole, Fault, Loop
from netmgr.analysis.forwarding.keys import (
    Keys,
    Numbers,
    PrefixTree,
    are_same,
    find,
    inserted,
    union,
)
from netmgr.analysis.forwarding.loops import loops_among, reachable
from netmgr.analysis.forwarding.next_hops import Action
from netmgr.analysis.forwarding.plane import Plane
from netmgr.analysis.forwarding.scan import scan
from netmgr.model.routes import Prefix

_MOST_WALKS = 32  # beyond this many, a scan is quicker
_TABLES_AT_ONCE = 32
_UNSEEN = Action()


class Columns:
    def __init__(self, plane: Plane) -> None:
        self.plane = plane
        self.family = plane.family
        self._keys = self.family.pack([])
        tables: list[Keys] = []
        for table in plane.tables.values():
            if not (tables and are_same(table.keys, tables[-1])):
                tables.append(table.keys)
        for start in range(0, len(tables), _TABLES_AT_ONCE):
            self._keys = union([self._keys, *tables[start : start + _TABLES_AT_ONCE]])
        self._lengths = np.bincount(self.family.lengths(self._keys)).nonzero()[0].tolist()[::-1]
        self._first_size = len(self._keys)
        self._verdicts: list[frozenset[Fault]] = [frozenset()]
        self._verdict_numbers = {self._verdicts[0]: 0}
        self._verdict_of = np.zeros(len(self._keys), dtype=np.intp)
        self._dropping = np.zeros(len(self._keys), dtype=bool)
        if tables:
            self._scan(np.arange(len(self._keys)))
        self._first_verdicts = len(self._verdicts)

    @property
    def is_cluttered(self) -> bool:
        """Columns and verdicts outlive the routes that made them, until the next fresh start."""
        return (
            len(self._keys) > 2 * self._first_size + 1000
            or len(self._verdicts) > 2 * self._first_verdicts + 1000
        )

    def faults(self, columns: Numbers | slice = slice(None)) -> set[Fault]:
        numbers = set(self._verdict_of[columns].tolist())
        return set().union(*(self._verdicts[number] for number in numbers))

    def prefixes_of(self, faults: Iterable[Fault]) -> dict[Fault, list[Prefix]]:
        """Exactly the addresses that have each fault."""
        groups: dict[Fault, list[Numbers]] = {fault: [] for fault in faults}
        if not groups:
            return {}
        faulty = self._verdict_of.nonzero()[0]
        faulty = faulty[self._verdict_of[faulty].argsort(kind="stable")]
        numbers = self._verdict_of[faulty]
        for number in set(numbers.tolist()):
            for fault in self._verdicts[number] & groups.keys():
                start, stop = numbers.searchsorted([number, number + 1])
                groups[fault].append(faulty[start:stop])
        return {fault: self._cover(parts) if parts else [] for fault, parts in groups.items()}

    def update(self, routers: Collection[str], changed: Keys) -> set[Fault]:
        """Judge again what lies in the changed prefixes. Returns the faults that this touched."""
        self._add(changed[find(self._keys, changed) < 0])
        spans = [self._span(key) for key in self.family.unpack(changed)]
        columns = np.arange(*spans[0])
        if len(spans) > 1:
            inside = np.zeros(len(self._keys), dtype=bool)
            for start, stop in spans:
                inside[start:stop] = True
            columns = inside.nonzero()[0]
        touched = self.faults(columns)
        if len(columns) * len(routers) > _MOST_WALKS:
            self._scan(columns)
        else:
            for column in columns.tolist():
                self._walk(column, routers)
        return touched | self.faults(columns)

    def _scan(self, columns: Numbers) -> None:
        for block in scan(self.plane, PrefixTree(self.family, self._keys), columns):
            verdicts = np.zeros(len(block.columns), dtype=np.intp)
            found: list[frozenset[Fault]] = [frozenset()]
            for fault, members in block.faults:
                before, places = np.unique(verdicts[members], return_inverse=True)
                verdicts[members] = places + len(found)
                found += [found[number] | {fault} for number in before.tolist()]
            numbers = np.zeros(len(found), dtype=np.intp)
            for number in np.flatnonzero(np.bincount(verdicts)).tolist():
                numbers[number] = self._number(found[number])
            self._verdict_of[block.columns] = numbers[verdicts]
            self._dropping[block.columns] = block.dropping

    def _walk(self, column: int, routers: Collection[str]) -> None:
        """A new cycle passes through a changed router, so few routers need be looked at."""
        tables = self.plane.tables
        lineage = self._keys[self._lineage(self._keys[column : column + 1])]
        before = self._verdicts[self._verdict_of[column]]
        seeds = [*routers, *(x for loop in before if isinstance(loop, Loop) for x in loop.cycle)]
        actions = reachable(
            seeds, lambda name: tables[name].action_for(lineage) if name in tables else _UNSEEN
        )
        faults: list[Loop | BlackHole] = [*loops_among(actions)]
        may_drop = self._dropping[column] or any(actions[name].drops for name in routers)
        if may_drop and self.plane.subnets_of(lineage[:1])[0] >= 0:
            places = np.array([[x.place_of(lineage)] for x in tables.values()], dtype=np.int32)
            search = BlackHoleSearch(self.plane, lineage[:1], places)
            faults += [hole for hole, _ in search]
            self._dropping[column] = search.finds_drops
        self._verdict_of[column] = self._number(frozenset(faults))

    def _add(self, keys: Keys) -> None:
        """A new column starts as a copy of the one that it is cut from."""
        if not len(keys):
            return
        lineages = [self._lineage(keys[place : place + 1]) for place in range(len(keys))]
        verdicts = [self._verdict_of[line[0]] if len(line) else 0 for line in lineages]
        dropping = [bool(len(line) and self._dropping[line[0]]) for line in lineages]
        places = self._keys.searchsorted(keys)
        self._keys = inserted(self._keys, places, keys)
        self._verdict_of = inserted(self._verdict_of, places, verdicts)
        self._dropping = inserted(self._dropping, places, dropping)
        self._lengths = sorted({*self._lengths, *self.family.lengths(keys).tolist()}, reverse=True)

    def _lineage(self, one_key: Keys) -> Numbers:
        """The columns that hold a prefix, the longest first."""
        key = self.family.unpack(one_key)[0]
        holders = [self.family.key(key >> 8, x) for x in self._lengths if x <= key & 255]
        places = find(self._keys, self.family.pack(holders))
        return places[places >= 0]

    def _span(self, key: int) -> tuple[int, int]:
        """The columns inside a prefix."""
        bounds = self.family.pack([key, self.family.last_inside(key) + 1])
        start, stop = self._keys.searchsorted(bounds).tolist()
        return start, stop

    def _cover(self, groups: list[Numbers]) -> list[Prefix]:
        columns = np.concatenate(groups)
        keys = self.family.unpack(self._keys[columns])
        start, stop = int(columns.min()), self._span(max(keys, key=self.family.end))[1]
        if stop - start == 1:
            return [self.family.prefix(keys[0])]
        chosen = np.zeros(stop - start, dtype=bool)
        chosen[columns - start] = True
        ranges = PrefixTree(self.family, self._keys[start:stop]).ranges(chosen)
        return [prefix for bounds in ranges for prefix in self.family.cover(*bounds)]

    def _number(self, verdict: frozenset[Fault]) -> int:
        if verdict not in self._verdict_numbers:
            self._verdict_numbers[verdict] = len(self._verdicts)
            self._verdicts.append(verdict)
        return self._verdict_numbers[verdict]
