"""Storing polls router by router as they arrive, so that a dead router holds up no other."""

import queue
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from netmgr.config.routers import RouterConfig
from netmgr.model.snapshot import Reading
from netmgr.service import polling
from netmgr.service.background import started, with_errors_logged
from netmgr.service.manager import Manager

_GATHER_SECONDS = 0.03
_MOST_IN_A_TRANSACTION = 500
OnStored = Callable[[list[str]], None]


class _Arrival(NamedTuple):
    readings: list[Reading]  # of one router, in all its VRFs
    on_stored: OnStored


class Recorder:
    """One writer for all the polls that a process has under way."""

    def __init__(self, manager: Manager) -> None:
        self._manager = manager
        self._closed = threading.Event()
        self._queue: queue.SimpleQueue[_Arrival | threading.Event] = queue.SimpleQueue()
        self._thread = started(self._run, "recorder")

    def poll(self, routers: Sequence[RouterConfig], on_stored: OnStored) -> None:
        """Returns when all are stored. `on_stored` also hears of those whose storing failed."""
        try:
            polling.read(
                self._manager,
                routers,
                on_router=lambda readings: self._queue.put(_Arrival(readings, on_stored)),
            )
        finally:
            stored = threading.Event()
            self._queue.put(stored)
            while not stored.wait(1) and not self._closed.is_set():
                pass

    def close(self) -> None:
        self._closed.set()
        self._queue.put(threading.Event())
        self._thread.join(timeout=5)

    def _run(self) -> None:
        while not self._closed.is_set():
            batch = [self._queue.get()]
            self._closed.wait(_GATHER_SECONDS)
            while len(batch) < _MOST_IN_A_TRANSACTION and not self._queue.empty():
                batch.append(self._queue.get())
            arrivals = [item for item in batch if isinstance(item, _Arrival)]
            with_errors_logged(partial(self._store, arrivals), "Storing a poll")
            listeners = defaultdict(list)
            for readings, on_stored in arrivals:
                listeners[on_stored].append(readings[0].name)
            for on_stored, names in listeners.items():
                with_errors_logged(partial(on_stored, names), "Reporting a poll")
            for item in batch:
                if isinstance(item, threading.Event):
                    item.set()

    def _store(self, arrivals: list[_Arrival]) -> None:
        latest = {arrival.readings[0].name: arrival.readings for arrival in arrivals}
        listed = [router.name for router in self._manager.config.routers if router.name in latest]
        if readings := [reading for name in listed for reading in latest[name]]:
            polling.record(self._manager, readings, polling.previous_states(self._manager, listed))
