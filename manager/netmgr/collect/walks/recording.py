"""A recorded walk, which answers as its agent once did."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile

from netmgr.collect.snmp.oids import Oid, unpacked
from netmgr.collect.snmp.source import Column, Value, Walk
from netmgr.model.snapshot import Problem

MAX_DAMAGED_LINES = 1000


class TooDamagedError(Exception):
    """Its argument is the first line that could not be understood."""


@dataclass
class Recording:
    """A Source, once it is filled."""

    values: dict[Oid, Value] = field(default_factory=dict)
    damaged_lines: list[int] = field(default_factory=list)
    broke_off: bool = False  # the tool that made it reported an error
    problems: list[Problem] = field(default_factory=list)  # those of the poll that made it
    _beside_damage: dict[Oid, int] = field(default_factory=dict)
    _last: Oid = b""
    _after_damage: bool = False

    def add(self, name: Oid, value: Value) -> None:
        self.values[name], self._last = value, name
        if self._after_damage:
            self._beside_damage.setdefault(name, self.damaged_lines[-1])
            self._after_damage = False

    def add_damage(self, line: int) -> None:
        """A line that may have been a cell of the column before it, or of the one after."""
        self.damaged_lines.append(line)
        if len(self.damaged_lines) > MAX_DAMAGED_LINES:
            raise TooDamagedError(self.damaged_lines[0])
        self._beside_damage.setdefault(self._last, line)
        self._after_damage = True

    async def get(self, names: Sequence[Oid]) -> dict[Oid, Value]:
        return {name: self.values[name] for name in names if name in self.values}

    async def walk(self, columns: Sequence[Oid]) -> Walk:
        return Walk(
            list(map(self._column, columns)), next(filter(None, map(self._flaw, columns)), "")
        )

    @cached_property
    def _names(self) -> list[Oid]:
        return sorted(self.values)

    def _column(self, prefix: Oid) -> Column:
        names = self._names
        following = map(names.__getitem__, range(bisect_left(names, prefix), len(names)))
        within = takewhile(lambda name: name.startswith(prefix), following)
        return {name[len(prefix) :]: self.values[name] for name in within}

    def _flaw(self, prefix: Oid) -> str:
        for name, line in self._beside_damage.items():
            if name.startswith(prefix):
                return f"line {line} of the file cannot be understood"
        if self.broke_off and (
            self._last.startswith(prefix) or unpacked(self._last) < unpacked(prefix)
        ):
            return "the walk ended with an error"
        return ""
