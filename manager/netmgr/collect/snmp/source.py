"""Where values come from: a live agent, or a recording of one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from netmgr.collect.snmp.oids import Arcs, Oid

# Every number is an int, a string or an IpAddress is bytes, and None could not be decoded.
Value = int | bytes | Arcs | None
Column = dict[bytes, Value]  # by index
OVER_THE_LIMIT = "the limit set by snmp.max_rows"


@dataclass(frozen=True, slots=True)
class Walk:
    columns: list[Column]
    cut_short: str = ""  # why rows may be missing


class Source(Protocol):
    """Both methods raise SnmpError if they cannot tell. What is left out is truly absent."""

    async def get(self, names: Sequence[Oid]) -> dict[Oid, Value]: ...

    async def walk(self, columns: Sequence[Oid]) -> Walk: ...
