"""The service's loop: it takes the lead or stands by, reloads, and outlives failures."""

import logging
import queue
import time

from netmgr.alerts.receivers import make_receivers
from netmgr.collect.traps import Trap
from netmgr.config.loading import load_config
from netmgr.errors import InputError, NetmgrError
from netmgr.service.manager import Manager
from netmgr.service.runners import runner_for
from netmgr.service.shift import IDLE_TICK, MakeRunner, Shift
from netmgr.store.leadership import Leadership

log = logging.getLogger(__name__)


class Watch:
    """`run` blocks. `stop` and `reload` may be called from any thread, or from a signal handler."""

    def __init__(self, manager: Manager, make_runner: MakeRunner = runner_for) -> None:
        self._manager = manager
        self._make_runner = make_runner
        self._receivers = make_receivers(manager.config.alerts)
        # Unlike an Event, this queue is safe to use from a signal handler.
        self._wakes: queue.SimpleQueue[Trap | None] = queue.SimpleQueue()
        self._stopping = self._reloading = self._standby_told = False
        self._shift: Shift | None = None
        self._turned_at = time.monotonic()
        self._problem = ""

    @property
    def leading(self) -> bool:
        return self._shift is not None

    @property
    def problem(self) -> str:
        """Why it is not doing its job, or nothing."""
        stuck = time.monotonic() - self._turned_at > max(
            120, 4 * self._manager.config.poll_interval
        )
        return self._problem or "The service's loop is stuck" * stuck

    def stop(self) -> None:
        self._stopping = True
        self._wakes.put(None)

    def reload(self) -> None:
        self._reloading = True
        self._wakes.put(None)

    def run(self) -> None:
        leadership = Leadership(self._manager.store.database)
        try:
            while not self._stopping:
                started = time.monotonic()
                pause = self._turn(leadership)
                self._turned_at = time.monotonic()
                # A big network is checked less often, and so leaves time for polls and pages.
                time.sleep(min(0.5, self._turned_at - started))
                self._wait(pause)
        finally:
            self._end_shift()
            leadership.release()

    def _turn(self, leadership: Leadership) -> float:
        try:
            if self._reloading:
                self._reloading = False
                self._reload()
            pause = self._work(leadership)
        except NetmgrError as error:
            self._report(str(error))
        except Exception as error:
            self._report(f"Unexpected {type(error).__name__}; this is a bug in netmgr", trace=True)
        else:
            self._report("")
            return pause
        if self._shift:
            self._shift.interrupted(time.time())
        return IDLE_TICK

    def _work(self, leadership: Leadership) -> float:
        if not leadership.held():
            if self._shift or not self._standby_told:
                log.info("Another `netmgr serve` watches this database; standing by")
            self._standby_told = True
            self._end_shift()
            return IDLE_TICK
        if self._shift is None:
            self._shift = Shift(self._manager, self._make_runner, self._wakes.put)
            log.info("Watching %d routers", len(self._manager.config.routers))
        self._shift.delivery.receivers = self._receivers
        return self._shift.turn(time.time())

    def _wait(self, seconds: float) -> None:
        try:
            wake = self._wakes.get(timeout=max(seconds, 0.001))
            for _ in range(10_000):
                if wake and self._shift:
                    self._shift.trapped(wake)
                wake = self._wakes.get_nowait()
        except queue.Empty:
            pass

    def _report(self, problem: str, *, trace: bool = False) -> None:
        if problem and problem != self._problem:
            log.error("%s", problem, exc_info=trace)
        elif self._problem and not problem:
            log.info("Working again")
        self._problem = problem

    def _reload(self) -> None:
        old = self._manager.config
        try:
            new = load_config(old.path)
            if new.database != old.database:
                raise InputError("`database` has changed", "Restart the service to use another.")
            receivers = make_receivers(new.alerts)
            if self._shift:
                self._shift.listen_for_traps(new)
        except NetmgrError as error:
            log.error("Keeping the old configuration: %s", error)
            return
        self._manager.config, self._receivers = new, receivers
        log.info("Reloaded %s: %d routers", new.path, len(new.routers))

    def _end_shift(self) -> None:
        if self._shift:
            self._shift.close()
            self._shift = None
