"""The lab's clock. The same queue of events runs in virtual time or keeps pace with the wall."""

import asyncio
import time
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any

_SLICE = 0.02  # seconds of work before SNMP and the control socket get their turn


class Scheduler:
    def __init__(self) -> None:
        self._time = 0.0
        self._queue: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = count()

    def now(self) -> float:
        return self._time

    @property
    def next_due(self) -> float:
        return self._queue[0][0] if self._queue else inf

    def at(self, when: float, action: Callable[..., None], *arguments: Any) -> None:
        heappush(self._queue, (when, next(self._order), action, arguments))

    def after(self, delay: float, action: Callable[..., None], *arguments: Any) -> None:
        self.at(self.now() + delay, action, *arguments)

    def run_until(self, end: float) -> None:
        while self._queue and self._queue[0][0] <= end:
            self.run_next()
        self._time = max(self._time, end)

    def run_next(self) -> None:
        when, _, action, arguments = heappop(self._queue)
        if when > self._time:
            self._time = when
        action(*arguments)


class RealTimeScheduler(Scheduler):
    """Never passes an event that is still due, so a starved lab runs slow but loses no neighbour."""

    def __init__(self) -> None:
        super().__init__()
        self._loop = asyncio.get_running_loop()
        self._epoch = self._loop.time()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = inf
        self._working = False
        self._closed = False

    def now(self) -> float:
        if not self._working:
            self._time = max(self._time, min(self._wall(), self.next_due))
        return self._time

    @property
    def lag(self) -> float:
        return self._wall() - self.now()

    def at(self, when: float, action: Callable[..., None], *arguments: Any) -> None:
        heappush(self._queue, (when, next(self._order), action, arguments))
        if not self._working and when < self._timer_due:
            self._arm()

    def close(self) -> None:
        self._closed = True
        self._arm()

    def _wall(self) -> float:
        return self._loop.time() - self._epoch

    def _arm(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer_due = self.next_due
        if self._queue and not self._closed:
            self._timer = self._loop.call_at(self._epoch + self._timer_due, self._work)

    def _work(self) -> None:
        self._working = True
        end, pause = self._wall(), time.monotonic() + _SLICE
        try:
            while self._queue and self._queue[0][0] <= end and time.monotonic() < pause:
                self.run_next()
        finally:
            self._working = False
            self._arm()
