"""One read of one agent: what the modules of this package share while it lasts."""

from collections.abc import Mapping
from dataclasses import replace

from netmgr.collect.mibs.objects import MibTable, Row, Table
from netmgr.collect.snmp.errors import SnmpError
from netmgr.collect.snmp.oids import Oid
from netmgr.collect.snmp.source import Source, Value
from netmgr.model.device import Interface
from netmgr.model.snapshot import Effect, Part, Problem


class Visit:
    def __init__(self, source: Source) -> None:
        self.part = Part.SYSTEM  # the one being read, which problems are put down to
        self.problems: list[Problem] = []
        self.cut_short: set[Part] = set()
        self.interfaces: dict[int, Interface] = {}
        self._source = source
        self._tables: dict[MibTable, Table] = {}
        self._asked: set[Oid] = set()
        self._scalars: dict[Oid, Value] = {}

    async def get(self, objects: Mapping[str, Oid]) -> Row:
        """Each object is asked for once in a visit."""
        if fresh := [name for name in objects.values() if name not in self._asked]:
            self._scalars |= await self._source.get(fresh)
            self._asked.update(fresh)
        return Row({key: self._scalars[n] for key, n in objects.items() if n in self._scalars})

    async def peek(self, table: MibTable, *columns: str) -> Table:
        """The named columns, or all. It is for the caller to mind `cut_short`."""
        columns = columns or tuple(table.columns)
        try:
            walk = await self._source.walk([table.columns[column] for column in columns])
        except SnmpError as error:
            raise SnmpError(error.fault, f"{table.name}: {error.problem}", error.cure) from None
        return Table(table.name, dict(zip(columns, walk.columns, strict=True)), walk.cut_short)

    async def table(self, table: MibTable, *columns: str) -> Table:
        found = await self.peek(table, *columns)
        self.mind(found)
        return found

    async def table_once(self, table: MibTable) -> Table:
        """For a table that two parts need."""
        if table not in self._tables:
            self._tables[table] = await self.table(table)
        return self._tables[table]

    def mind(self, table: Table) -> None:
        if table.cut_short:
            self.cut_short.add(self.part)
            self.report(f"{table.name} was read only in part: {table.cut_short}")

    def report(self, message: str, effect: Effect = Effect.INCOMPLETE) -> None:
        if (problem := Problem(message, effect, self.part)) not in self.problems:
            self.problems.append(problem)

    def leave_unread(self) -> None:
        """What is wrong with this part is reason to keep the stored one."""
        self.problems = [
            replace(problem, effect=Effect.UNREAD)
            if problem.part is self.part and problem.effect is Effect.INCOMPLETE
            else problem
            for problem in self.problems
        ]

    def unreadable(self, table: str, rows: int, effect: Effect = Effect.INCOMPLETE) -> None:
        if rows:
            counted = "1 row" if rows == 1 else f"{rows:,} rows"
            self.report(f"{counted} of {table} could not be read", effect)

    def interface_name(self, index: int | None) -> str:
        if index in self.interfaces:
            return self.interfaces[index].name
        return f"if{index}" if index and index > 0 else ""

    def interface_with(self, address: int) -> str:
        """The name of the interface that has this IPv4 address."""
        for interface in self.interfaces.values():
            if any(own.version == 4 and int(own) == address for own in interface.addresses):
                return interface.name
        return ""
