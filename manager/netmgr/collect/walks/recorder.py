"""Recording what a poll reads of a router, so that it can be imported elsewhere."""

import asyncio
import time
from collections.abc import Callable, Sequence

from netmgr.collect.memory import Plan
from netmgr.collect.mibs.objects import OBJECTS
from netmgr.collect.poller import socket_allowance, vrfs_of
from netmgr.collect.reader import Reader
from netmgr.collect.snmp.oids import Oid
from netmgr.collect.snmp.session import Session
from netmgr.collect.snmp.source import Value, Walk
from netmgr.collect.walks.snmprec import snmprec_lines
from netmgr.config.routers import RouterConfig
from netmgr.model.snapshot import Reading, RouterState

# Free text, where people write names, addresses and circuit numbers.
_PRIVATE = tuple(OBJECTS[name] for name in ("sysLocation", "ifAlias", "lldpLocPortDesc"))


class _Recorder:
    """Keeps only what was asked for: a bulk reply runs on into columns that may hold keys."""

    def __init__(self, session: Session) -> None:
        self.values: dict[Oid, Value] = {}
        self._session = session

    async def get(self, names: Sequence[Oid]) -> dict[Oid, Value]:
        found = await self._session.get(names)
        self.values |= found
        return found

    async def walk(self, columns: Sequence[Oid]) -> Walk:
        walk = await self._session.walk(columns)
        for prefix, cells in zip(columns, walk.columns, strict=True):
            self.values |= {prefix + index: value for index, value in cells.items()}
        return walk


def record_walks(
    routers: Sequence[RouterConfig], on_walk: Callable[[Reading, list[str]], None]
) -> None:
    """Poll them all at once, and hand over each reading with its .snmprec lines."""

    async def record(router: RouterConfig, sockets: asyncio.Semaphore) -> None:
        for vrf in vrfs_of(router):
            settings = router.snmp.for_vrf(vrf)
            async with sockets:
                with Session(router.host, settings) as session:
                    session.tags, recorder = {}, _Recorder(session)
                    plan = Plan(max_bgp_prefixes=settings.max_bgp_prefixes)
                    unknown = RouterState(name=router.name, vrf=vrf)
                    reading = await Reader(recorder, unknown, plan, time.time()).read()
            shared = {
                n: value for n, value in recorder.values.items() if not n.startswith(_PRIVATE)
            }
            lines = snmprec_lines(shared, session.tags, reading.problems)
            on_walk(reading, list(lines) if shared else [])

    async def record_all() -> None:
        sockets = asyncio.Semaphore(socket_allowance())
        await asyncio.gather(*(record(router, sockets) for router in routers))

    asyncio.run(record_all())
