"""Who does the polling and probing that the watch asks for."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Protocol

from netmgr.config.routers import RouterConfig
from netmgr.errors import NetmgrError
from netmgr.model.findings import Report
from netmgr.model.routes import Address
from netmgr.model.snapshot import Reading
from netmgr.service import polling
from netmgr.service.manager import Json, Manager

_REPEAT_ERROR_AFTER = 60.0
_last_told: dict[str, tuple[str, float]] = {}

log = logging.getLogger(__name__)


class Runner(Protocol):
    """No method blocks on a router. Polls show up in the store."""

    def poll(self, routers: Collection[RouterConfig]) -> None: ...

    def busy(self) -> Collection[str]:
        """The routers whose poll was asked for and is not yet stored."""

    def start_probe_round(self) -> None:
        """Does nothing while a round is under way."""

    def probe_report(self) -> Report | None:
        """What stands after the last round; None before the first has ended."""

    def traceroute(self, address: Address, router: str) -> "Future[Json | None]": ...

    def close(self) -> None: ...


class LocalRunner:
    """Does it all in this process. `on_result` is called from its threads."""

    def __init__(self, manager: Manager, on_result: Callable[[], None]) -> None:
        self._manager = manager
        self._on_result = on_result
        self._stop = threading.Event()
        self._busy: set[str] = set()
        self._arrivals: queue.SimpleQueue[tuple[str, list[Reading]] | None] = queue.SimpleQueue()
        self._recorder = _started(self._record, "record")
        self._prober: threading.Thread | None = None
        self._probed: Report | None = None
        self._tracers = ThreadPoolExecutor(4, "traceroute")

    def poll(self, routers: Collection[RouterConfig]) -> None:
        self._busy.update(router.name for router in routers)
        _started(lambda: self._read(list(routers)), "poll")

    def busy(self) -> Collection[str]:
        return self._busy.copy()

    def start_probe_round(self) -> None:
        if self._prober is None or not self._prober.is_alive():
            self._prober = _started(self._probe, "probe")

    def probe_report(self) -> Report | None:
        return self._probed

    def traceroute(self, address: Address, router: str) -> "Future[Json | None]":
        from netmgr.service.probing import traceroute_unasked

        future = self._tracers.submit(traceroute_unasked, self._manager, address, router)
        future.add_done_callback(lambda _: self._on_result())
        return future

    def close(self) -> None:
        self._stop.set()
        self._tracers.shutdown(wait=False, cancel_futures=True)
        self._arrivals.put(None)
        self._recorder.join(timeout=5)

    def _read(self, routers: list[RouterConfig]) -> None:
        """Each router is passed on once all its VRFs are read, so a dead one holds up no other."""
        awaited = {router.name: 1 + len(router.snmp.vrfs) for router in routers}
        unfinished: dict[str, list[Reading]] = {}

        def arrived(reading: Reading) -> None:
            unfinished.setdefault(reading.name, []).append(reading)
            if len(unfinished[reading.name]) == awaited[reading.name]:
                del awaited[reading.name]
                self._arrivals.put((reading.name, unfinished.pop(reading.name)))

        try:
            polling.poll_each(self._manager, routers, arrived)
        finally:
            self._busy.difference_update(awaited)

    def _record(self) -> None:
        while not self._stop.is_set():
            arrivals = [self._arrivals.get()]
            self._stop.wait(0.03)  # lets a batch gather
            while not self._arrivals.empty():
                arrivals.append(self._arrivals.get())
            batch = dict(filter(None, arrivals))
            with_errors_logged(partial(self._store, batch), "Storing a poll")
            self._busy.difference_update(batch)
            self._on_result()

    def _store(self, batch: dict[str, list[Reading]]) -> None:
        listed = {router.name for router in self._manager.config.routers}
        readings = [reading for name in batch.keys() & listed for reading in batch[name]]
        if readings:
            polling.record(self._manager, readings, polling.previous_states(self._manager, batch))

    def _probe(self) -> None:
        from netmgr.service.probe_rounds import probe_round

        self._probed = probe_round(self._manager, self._stop)
        self._on_result()


def with_errors_logged(work: Callable[[], object], what: str) -> bool:
    """A service outlives a failure, and tries again at its next turn."""
    try:
        work()
    except NetmgrError as error:
        told, now = str(error), time.monotonic()
        last, when = _last_told.get(what, ("", 0.0))
        if told != last or now > when + _REPEAT_ERROR_AFTER:
            _last_told[what] = told, now
            log.error("%s failed: %s", what, told)
    except Exception:
        log.exception("%s failed; this is a bug in netmgr", what)
    else:
        return True
    return False


def _started(work: Callable[[], None], name: str) -> threading.Thread:
    thread = threading.Thread(
        target=with_errors_logged, args=(work, f"A {name}"), name=name, daemon=True
    )
    thread.start()
    return thread
