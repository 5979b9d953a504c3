"""From one agent, live or recorded, to one Reading."""

import logging
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from netmgr.collect.memory import Mark, Memory, Plan
from netmgr.collect.mibs import bgp, lldp, ospf, rip, routes
from netmgr.collect.mibs.interfaces import read_counters, read_interfaces
from netmgr.collect.mibs.lsdb import read_lsdb
from netmgr.collect.mibs.system import INDICATORS, read_identity
from netmgr.collect.mibs.visit import Visit
from netmgr.collect.snmp.errors import Fault, SnmpError
from netmgr.collect.snmp.oids import Oid
from netmgr.collect.snmp.source import Source
from netmgr.model.bgp import Bgp
from netmgr.model.ospf import Lsa
from netmgr.model.routes import RouteTable, RouteType
from netmgr.model.snapshot import Effect, Part, Problem, Reading, RouterState

log = logging.getLogger(__name__)

_ALL_SCALARS = INDICATORS | routes.HINTS | lldp.CHASSIS | ospf.GENERAL | rip.GENERAL | bgp.GENERAL
# These describe the stored routes, which stay unless new ones are read.
_TABLE_FACTS = ("route_table", "route_cache_seconds", "lists_all_next_hops", "hides_ipv6_discards")
_Read = Callable[[], Awaitable[Any]]


class Reader:
    def __init__(self, source: Source, previous: RouterState, plan: Plan, at: float) -> None:
        """`previous` names the router. For one never read it holds nothing else."""
        self._visit = Visit(source)
        self._previous = previous
        self._plan = plan
        self._at = at
        self._memory = Memory(previous, plan, at)
        self._found: dict[str, Any] = {}  # fields of the Reading
        self._indicators: Mark = None

    async def read(self) -> Reading:
        started = time.monotonic()
        try:
            await self._read_system()
            await self._read_parts()
        except Exception as error:
            self._found, self._visit.problems = {}, [Problem(self._explained(error, "replies"))]
        return Reading(
            name=self._previous.name,
            vrf=self._previous.vrf,
            at=self._at,
            seconds=time.monotonic() - started,
            problems=tuple(self._visit.problems),
            memo=self._memory.memo,
            **self._found,
        )

    async def _read_system(self) -> None:
        visit, before = self._visit, self._previous.system
        system, uptime = await read_identity(visit)
        with suppress(SnmpError):  # one request serves all parts; if it fails, each asks alone
            scalars = await visit.get(_ALL_SCALARS)
            numbers = [number for key in INDICATORS if (number := scalars.number(key)) is not None]
            self._indicators = numbers if len(numbers) == len(INDICATORS) else None
        kept = {fact: getattr(before, fact) for fact in (*_TABLE_FACTS, "chassis_id")}
        with suppress(SnmpError):
            kept["chassis_id"] = await lldp.read_chassis_id(visit)
        self._found |= {"system": replace(system, **kept), "uptime": uptime}

    async def _read_parts(self) -> None:
        visit = self._visit
        configuration = self._indicators and self._indicators[1:]  # all but that of the routes
        await self._part(Part.INTERFACES, lambda: read_interfaces(visit), configuration)
        interfaces = self._found.get(Part.INTERFACES, self._previous.interfaces)
        visit.interfaces = {interface.index: interface for interface in interfaces}
        await self._read_counters()
        # Routes first: a change in mid-poll then shows as a fresh database, which checks wait on.
        await self._part(Part.ROUTES, self._routes, self._indicators)
        self._check_addresses()
        await self._protocol(Part.OSPF, ospf.GENERAL, lambda: ospf.read_ospf(visit))
        await self._read_database()
        await self._protocol(Part.RIP, rip.GENERAL, lambda: rip.read_rip(visit))
        await self._protocol(Part.BGP, bgp.GENERAL, self._bgp)
        await self._part(Part.LLDP, lambda: lldp.read_lldp(visit), configuration)

    async def _part(self, part: Part, read: _Read, mark: Mark = None) -> None:
        visit, stored = self._visit, getattr(self._previous, part)
        visit.part = part
        if self._memory.skip(part, mark):
            self._found[part] = stored
            visit.problems += [p for p in self._previous.problems if p.part is part]
            return
        try:
            value = await read()
        except Exception as error:
            visit.problems = [problem for problem in visit.problems if problem.part is not part]
            visit.report(self._explained(error, part), Effect.UNREAD)
            return
        whole = part not in visit.cut_short
        if not whole and self._memory.holds_whole(part):
            visit.leave_unread()  # a whole table that is old says more than a piece of a new one
            return
        self._found[part] = stored if value == stored else value
        # A part is read with the help of those before it, so it is only as good as they are.
        sound = not any(problem.effect is Effect.UNREAD for problem in visit.problems)
        self._memory.note_read(part, mark if sound else None, whole)

    async def _protocol(self, part: Part, general: Mapping[str, Oid], read: _Read) -> None:
        """A MIB that vanishes may be a subagent that restarts. Only time shows that it is gone."""

        async def unless_vanished() -> Any:
            was_there = getattr(self._previous, part) and self._memory.is_recent(
                self._previous.read_at.get(part)
            )
            if was_there and not (await self._visit.get(general)).cells:
                cure = "Check its routing daemon, and that daemon's link to the SNMP agent."
                raise SnmpError(
                    Fault.AGENT_ERROR, f"its {part.upper()} MIB no longer answers", cure
                )
            return await read()

        await self._part(part, unless_vanished)

    def _explained(self, error: Exception, what: str) -> str:
        if isinstance(error, SnmpError):
            return str(error)
        log.error("Reading the %s of %s failed", what, self._previous.name, exc_info=error)
        return f"its {what} could not be understood"

    async def _read_counters(self) -> None:
        self._visit.part = Part.SYSTEM
        if Part.INTERFACES in self._found:
            try:
                self._found["counters"] = await read_counters(self._visit)
            except SnmpError as error:
                self._visit.report(f"counters not read: {error}", Effect.NOTE)

    async def _routes(self) -> RouteTable:
        compare = self._indicators is None and self._memory.comparison_is_due
        found = await routes.read_routes(self._visit, self._found["system"], compare)
        self._memory.note_comparison(found.newest_suffices)
        self._found["system"] = found.system
        return found.table

    def _check_addresses(self) -> None:
        interfaces, table = self._found.get(Part.INTERFACES), self._found.get(Part.ROUTES)
        if interfaces and not any(interface.addresses for interface in interfaces):
            self._visit.part = Part.INTERFACES
            if table and _has_host_route_to_itself(table):
                message = "its agent lists no addresses, so they are taken from its host routes"
                self._visit.report(message, Effect.NOTE)
            else:
                self._visit.report("its agent lists no addresses")

    async def _read_database(self) -> None:
        if Part.OSPF not in self._found:
            self._visit.part = Part.LSDB
            self._visit.report("link-state database not read, since OSPF was not", Effect.UNREAD)
        elif self._found[Part.OSPF] is not None:
            mark = await ospf.database_mark(self._visit)
            # An LSA at MaxAge is about to go, or to be replaced, without moving the sums.
            settled = not any(lsa.aged for lsa in self._previous.lsdb)
            await self._part(Part.LSDB, self._database, mark if settled else None)

    async def _database(self) -> tuple[Lsa, ...]:
        database, self._found["youngest_lsa_age"] = await read_lsdb(self._visit)
        return database

    async def _bgp(self) -> Bgp | None:
        most = self._plan.max_bgp_prefixes
        table: RouteTable = self._found.get(Part.ROUTES, self._previous.routes)
        with_paths = most is None or table.prefix_count <= most
        found = await bgp.read_bgp(self._visit, with_paths)
        if found and not with_paths:
            reason = f"it has more than {most:,} prefixes (snmp.max_bgp_prefixes)"
            self._visit.report(f"BGP paths not read: {reason}", Effect.NOTE)
        return found


def _has_host_route_to_itself(table: RouteTable) -> bool:
    rows = table.rows[table.rows["type"] == RouteType.LOCAL]
    first_byte = rows["low"][rows["family"] == 4] >> 24
    return bool(((first_byte > 0) & (first_byte < 224) & (first_byte != 127)).any())
