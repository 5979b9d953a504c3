"""From one agent, live or recorded, to one Reading."""

import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from netmgr.collect.mibs import bgp, lldp, ospf, rip, routes
from netmgr.collect.mibs.interfaces import read_counters, read_interfaces
from netmgr.collect.mibs.lsdb import read_lsdb
from netmgr.collect.mibs.system import INDICATORS, read_identity
from netmgr.collect.mibs.visit import Visit
from netmgr.collect.snmp.errors import SnmpError
from netmgr.collect.snmp.source import Source
from netmgr.model.device import System
from netmgr.model.routes import RouteTable, RouteType
from netmgr.model.snapshot import Effect, Part, Problem, Reading, RouterState

log = logging.getLogger(__name__)

_ALL_SCALARS = INDICATORS | routes.HINTS | lldp.CHASSIS | ospf.GENERAL | rip.GENERAL | bgp.GENERAL
_Mark = list[int] | None  # change indicators: while they stay equal, so does a part


@dataclass(frozen=True, slots=True)
class Plan:
    """How much to read."""

    full: bool = True  # no part is skipped, whatever the indicators say
    full_read_interval: float = 0
    max_bgp_prefixes: int | None = None


class Reader:
    def __init__(self, source: Source, previous: RouterState, plan: Plan, at: float) -> None:
        """`previous` names the router. For one never read it holds nothing else."""
        self._visit = Visit(source)
        self._previous = previous
        self._plan = plan
        self._at = at
        self._found: dict[str, Any] = {}
        self._memo: dict[str, Any] = {"marks": {}, "partial": []}
        self._indicators: _Mark = None

    async def read(self) -> Reading:
        started, name, vrf = time.monotonic(), self._previous.name, self._previous.vrf
        try:
            identity = await read_identity(self._visit)
        except SnmpError as error:
            memo = {**self._previous.memo, "marks": {}}
            seconds, problems = time.monotonic() - started, (Problem(str(error)),)
            return Reading(
                name=name, vrf=vrf, at=self._at, seconds=seconds, problems=problems, memo=memo
            )
        self._found |= {"system": identity.system, "uptime": identity.uptime}
        await self._read_parts()
        return Reading(
            name=name,
            vrf=vrf,
            at=self._at,
            seconds=time.monotonic() - started,
            problems=tuple(self._visit.problems),
            memo=self._memo,
            **self._found,
        )

    async def _read_parts(self) -> None:
        visit, found = self._visit, self._found
        with suppress(SnmpError):  # one request serves all parts; if it fails, each asks alone
            scalars = await visit.get(_ALL_SCALARS)
            numbers = [number for key in INDICATORS if (number := scalars.number(key)) is not None]
            self._indicators = numbers if len(numbers) == len(INDICATORS) else None
        configuration = self._indicators and self._indicators[1:]

        await self._part(Part.INTERFACES, lambda: read_interfaces(visit), configuration)
        interfaces = found.get(Part.INTERFACES, self._previous.interfaces)
        visit.interfaces = {interface.index: interface for interface in interfaces}
        try:
            found["counters"] = await read_counters(visit) if Part.INTERFACES in found else ()
        except SnmpError as error:
            visit.report(f"counters not read: {error}", Effect.NOTE)

        # Routes first: a change in mid-poll then shows as a fresh database, which checks wait on.
        self._keep_table_facts()
        await self._part(Part.ROUTES, self._routes, self._indicators)
        self._check_addresses()
        await self._part(Part.OSPF, lambda: ospf.read_ospf(visit))
        await self._read_database()
        await self._part(Part.RIP, lambda: rip.read_rip(visit))
        await self._part(Part.BGP, self._bgp)
        await self._part(Part.LLDP, lambda: lldp.read_lldp(visit), configuration)
        try:
            chassis_id = await lldp.read_chassis_id(visit)
        except SnmpError:
            chassis_id = self._previous.system.chassis_id
        found["system"] = replace(found["system"], chassis_id=chassis_id)

    async def _part(
        self, part: Part, read: Callable[[], Awaitable[Any]], mark: _Mark = None
    ) -> None:
        visit, previous = self._visit, self._previous
        visit.part = part
        if self._is_unchanged(part, mark):
            self._found[part] = getattr(previous, part)
            self._memo["marks"][part.value] = previous.memo["marks"][part]
            visit.problems += [
                p
                for p in previous.problems
                if p.part is part and not p.message.startswith("counters")
            ]
            return
        was_partial = part in previous.memo.get("partial", ())
        try:
            value = await read()
        except SnmpError as error:
            self._leave_unread(part, str(error))
        except Exception:
            log.exception("Reading the %s of %s failed", part, previous.name)
            self._leave_unread(part, f"its {part} could not be understood")
        else:
            if part in visit.cut_short and part in previous.read_at and not was_partial:
                # A whole table that is old says more than a piece of a new one.
                visit.problems = [
                    replace(p, effect=Effect.UNREAD)
                    if p.part is part and p.effect is Effect.INCOMPLETE
                    else p
                    for p in visit.problems
                ]
                return
            self._found[part] = (
                getattr(previous, part) if value == getattr(previous, part) else value
            )
            was_partial = part in visit.cut_short
            if (
                mark
                and not any(p.effect is Effect.UNREAD for p in visit.problems)
                and not was_partial
            ):
                self._memo["marks"][part.value] = {"mark": mark, "at": self._at}
        if was_partial:
            self._memo["partial"].append(part.value)

    def _leave_unread(self, part: Part, message: str) -> None:
        visit = self._visit
        visit.problems = [problem for problem in visit.problems if problem.part is not part]
        visit.report(message, Effect.UNREAD)

    def _is_unchanged(self, part: Part, mark: _Mark) -> bool:
        last = self._previous.memo.get("marks", {}).get(part)
        if self._plan.full or not mark or not last or self._previous.stale(part):
            return False
        return last["mark"] == mark and 0 <= self._at - last["at"] < self._plan.full_read_interval

    async def _read_database(self) -> None:
        visit = self._visit
        if Part.OSPF not in self._found:
            visit.part = Part.LSDB
            visit.report("link-state database not read, since OSPF was not", Effect.UNREAD)
        elif self._found[Part.OSPF] is not None:

            async def read() -> Any:
                database, self._found["youngest_lsa_age"] = await read_lsdb(visit)
                return database

            mark = await ospf.database_mark(visit)
            # An LSA at MaxAge is about to go, or to be replaced, without moving the sums.
            settled = not any(lsa.aged for lsa in self._previous.lsdb)
            await self._part(Part.LSDB, read, mark if settled else None)

    def _keep_table_facts(self) -> None:
        """They describe the stored routes, which stay unless new ones are read."""
        before = self._previous.system
        self._found["system"] = replace(
            self._found["system"],
            route_table=before.route_table,
            route_cache_seconds=before.route_cache_seconds,
            lists_all_next_hops=before.lists_all_next_hops,
            hides_ipv6_discards=before.hides_ipv6_discards,
        )
        if "compared_at" in self._previous.memo:
            self._memo["compared_at"] = self._previous.memo["compared_at"]

    async def _routes(self) -> Any:
        age = self._at - self._memo.pop("compared_at", -float("inf"))
        compare = self._indicators is None and not 0 <= age < self._plan.full_read_interval
        system: System = self._found["system"]
        found = await routes.read_routes(self._visit, system, compare)
        if found.newest_suffices and self._indicators is None:
            self._memo["compared_at"] = self._at if compare else self._previous.memo["compared_at"]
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

    async def _bgp(self) -> Any:
        table, most = (
            self._found.get(Part.ROUTES, self._previous.routes),
            self._plan.max_bgp_prefixes,
        )
        with_paths = most is None or table.prefix_count <= most
        found = await bgp.read_bgp(self._visit, with_paths)
        if found and not with_paths:
            message = (
                f"BGP paths not read: it has more than {most:,} prefixes (snmp.max_bgp_prefixes)"
            )
            self._visit.report(message, Effect.NOTE)
        return found


def _has_host_route_to_itself(table: RouteTable) -> bool:
    rows = table.rows[table.rows["type"] == RouteType.LOCAL]
    first_byte = rows["low"][rows["family"] == 4] >> 24
    return bool(((first_byte > 0) & (first_byte < 224) & (first_byte != 127)).any())
