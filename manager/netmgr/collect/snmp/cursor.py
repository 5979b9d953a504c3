"""Where a walk stands in one column of a table."""

from dataclasses import dataclass, field

from netmgr.collect.snmp import pdu
from netmgr.collect.snmp.oids import Oid, unpacked
from netmgr.collect.snmp.pdu import ABSENT, decode_value
from netmgr.collect.snmp.source import Column

_END = bytes((pdu.END_OF_MIB_VIEW, 0))
_STUCK = "the agent goes round in circles"


@dataclass(slots=True)
class Cursor:
    prefix: Oid
    last: Oid
    cells: Column = field(default_factory=dict)
    done: bool = False
    cut_short: str = ""

    def stop(self, reason: str = "") -> None:
        self.done, self.cut_short = True, reason

    def advance(self, names: list[Oid], values: list[bytes], keys: list[bytes]) -> list[bytes]:
        """Take this column's share of a reply. Indexes equal to `keys` are not kept twice."""
        prefix, start, known = self.prefix, len(self.prefix), len(self.cells)
        indexes = [name[start:] for name in names if name.startswith(prefix)]
        if len(indexes) < len(names) or values[-1][0] in ABSENT or _END in values:
            indexes = indexes[: self._rows_before_end(names, values)]
        self.cells.update(
            zip(keys if indexes == keys else indexes, map(decode_value, values), strict=False)
        )
        self.last = names[-1]
        # Rows may come in any order, so long as some are new.
        if len(self.cells) == known and not self.done:
            self.stop(_STUCK)
        return keys or indexes

    def _rows_before_end(self, names: list[Oid], values: list[bytes]) -> int:
        for place, (name, value) in enumerate(zip(names, values, strict=True)):
            repeated = name == (names[place - 1] if place else self.last)
            if value[0] == pdu.END_OF_MIB_VIEW or (repeated and value[0] in ABSENT):
                self.stop()
                return place
            if not name.startswith(self.prefix):
                self.stop(_STUCK if unpacked(name) < unpacked(self.prefix) else "")
                return place
        return len(names)
