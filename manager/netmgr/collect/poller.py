"""Reading many routers at once."""

import asyncio
import resource
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace

from netmgr.collect.memory import Plan
from netmgr.collect.reader import Reader
from netmgr.collect.snmp.session import Session
from netmgr.config.routers import RouterConfig
from netmgr.model.snapshot import DEFAULT_VRF, Reading, RouterState

_MOST_SOCKETS = 4096
_AT_ONCE_ON_ONE_HOST = (
    24  # a lab or a simulator serves its routers in turn, and they would time out
)
_REMEMBER_BATCH_SECONDS = 3600


class Poller:
    """What one poll must tell the next travels in `Reading.memo`, so any process may do it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: set[asyncio.Task[None]] = set()
        self._closed = False

    def poll(
        self,
        routers: Sequence[RouterConfig],
        previous: Mapping[tuple[str, str], RouterState],
        *,
        full: bool = False,
        on_reading: Callable[[Reading], None] | None = None,
    ) -> list[Reading]:
        """One reading for each router and VRF, in their order. `on_reading` runs on this thread.

        After `close`, only the readings that were finished by then.
        """
        readings: dict[tuple[str, str], Reading] = {}
        crowds = {
            host: asyncio.Semaphore(_AT_ONCE_ON_ONE_HOST)
            for host, count in Counter(router.host for router in routers).items()
            if count > _AT_ONCE_ON_ONE_HOST
        }

        async def read(router: RouterConfig, sockets: asyncio.Semaphore) -> None:
            async with sockets:
                for vrf in vrfs_of(router):  # in turn, to spare the router
                    known = previous.get((router.name, vrf)) or RouterState(
                        name=router.name, vrf=vrf
                    )
                    reading = await _read(router, known, full, crowds.get(router.host))
                    readings[router.name, vrf] = reading
                    if on_reading is not None:
                        on_reading(reading)

        async def read_all() -> None:
            task, sockets = asyncio.current_task(), asyncio.Semaphore(socket_allowance())
            assert task is not None
            with self._lock:
                if self._closed:
                    return
                self._running.add(task)
            try:
                await asyncio.gather(*(read(router, sockets) for router in routers))
            except asyncio.CancelledError:
                if not self._closed:
                    raise
            finally:
                with self._lock:
                    self._running.remove(task)

        asyncio.run(read_all())
        order = [(router.name, vrf) for router in routers for vrf in vrfs_of(router)]
        return [readings[key] for key in order if key in readings]

    def close(self) -> None:
        """End the polls that are under way."""
        with self._lock:
            self._closed = True
            for task in self._running:
                task.get_loop().call_soon_threadsafe(task.cancel)


def vrfs_of(router: RouterConfig) -> list[str]:
    return [DEFAULT_VRF, *router.snmp.vrfs]


def socket_allowance() -> int:
    """How many routers may be read at once. Raises the soft limit on open files if it can."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 2 * _MOST_SOCKETS if hard == resource.RLIM_INFINITY else min(2 * _MOST_SOCKETS, hard)
    if 0 <= soft < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            soft = wanted
    return _MOST_SOCKETS if soft < 0 else max(min(soft // 2, _MOST_SOCKETS), 1)


async def _read(
    router: RouterConfig, previous: RouterState, full: bool, crowd: asyncio.Semaphore | None
) -> Reading:
    settings = router.snmp.for_vrf(previous.vrf)
    plan = Plan(full, settings.full_read_interval, settings.max_bgp_prefixes)
    batch, since = previous.memo.get("batch", (None, 0))
    if time.time() - since > _REMEMBER_BATCH_SECONDS:
        batch = None
    with Session(router.host, settings, batch) as session:
        # Only a router that answers takes a turn, so that dead ones hold up no other.
        async with crowd if crowd and await session.answers() else nullcontext():
            reading = await Reader(session, previous, plan, time.time()).read()
    if session.reduced_batch is None:
        return reading
    since = since if session.reduced_batch == batch else reading.at
    return replace(reading, memo={**reading.memo, "batch": [session.reduced_batch, since]})
