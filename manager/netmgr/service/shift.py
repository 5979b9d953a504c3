"""All that only the leading service does: poll, check, alert, probe and tidy up."""

import logging
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from ipaddress import ip_address
from random import Random
from threading import Thread
from typing import TYPE_CHECKING

from netmgr.analysis.forwarding.owners import Owners
from netmgr.collect.traps import Trap, TrapReceiver
from netmgr.config.settings import Config
from netmgr.errors import NetmgrError
from netmgr.model.findings import Report
from netmgr.model.snapshot import DEFAULT_VRF, Part, Snapshot
from netmgr.service.alerting import Alerting
from netmgr.service.alerts import HEARTBEAT_SECONDS
from netmgr.service.background import started, with_errors_logged
from netmgr.service.delivery import Delivery
from netmgr.service.housekeeping import retire_unlisted, tidy
from netmgr.service.manager import Manager
from netmgr.service.overdue import mark_overdue
from netmgr.service.pacing import PacedCheck
from netmgr.service.runners import Runner
from netmgr.service.schedule import Schedule
from netmgr.store.leadership import beat

if TYPE_CHECKING:
    from netmgr.service.sdn import ControllerService

IDLE_TICK = 1.0
_UNDECIDED_TICK = 0.15
_TIDY_EVERY = 600.0
# After a change of topology, every router's table is out of date, and not only the trap's sender's.
_SWEEP_DELAY = 1.0
_SWEEPS_AN_INTERVAL = 6

MakeRunner = Callable[[Manager, Callable[[], None]], Runner]
log = logging.getLogger(__name__)


class Shift:
    def __init__(
        self, manager: Manager, make_runner: MakeRunner, wake: Callable[[Trap | None], None]
    ) -> None:
        now = time.time()
        manager.store.outbox.retry_now()
        self._manager = manager
        self._wake = wake
        self._runner = make_runner(manager, partial(wake, None))
        self._schedule = Schedule(Random())
        self._check = PacedCheck(manager)
        self._alerting = Alerting(manager, self._runner, now)
        self.delivery = Delivery(manager.store, {})
        self._config: Config | None = None
        self._traps = ExitStack()
        self._sdn: ControllerService | None = None
        self._trap_config: Config | None = None
        self._topology_seen_at = self._swept_at = self._started_at = self._able_since = now
        self._tidying: Thread | None = None
        self._snapshot = Snapshot({})
        self._owners: Owners | None = None
        self._last: dict[str, float] = {}

    def trapped(self, trap: Trap) -> None:
        log.debug("%s sent %s", trap.router, trap.kind)
        if trap.calls_for_poll:
            self._schedule.want(trap.router, time.time())

    def interrupted(self, now: float) -> None:
        """A turn has failed. Polls that are missed for that reason are no fault of any site."""
        self._able_since = now

    def turn(self, now: float) -> float:
        """Returns how long nothing more is due."""
        manager, config = self._manager, self._manager.config
        if config is not self._config:
            retire_unlisted(manager)
            self._schedule.set_routers([r.name for r in config.routers], config.poll_interval, now)
            before = {r.name: r for r in self._config.routers} if self._config else {}
            for router in config.routers:
                if router != before.get(router.name):
                    self._schedule.want(router.name, now)
            self._config, self._able_since = config, now
        if self._trap_config is None and self._is_due("traps", 10, now):
            with_errors_logged(partial(self.listen_for_traps, config), "Listening for traps")
        self._control_switches(config)
        self._start_polls(now)
        self.delivery.send_what_is_due(now)  # also when the rest fails, as on a full disk

        busy = self._runner.busy()
        assessment = self._check.assess(afresh=self._alerting.undecided)
        if overdue := mark_overdue(manager, assessment.snapshots, self._able_since, now):
            assessment = replace(assessment, report=assessment.report + Report(tuple(overdue)))
        self._snapshot, self._owners = assessment.snapshots[DEFAULT_VRF], None
        states = [r for s in assessment.snapshots.values() for r in s.routers.values()]
        for name, moment in self._alerting.advance(
            assessment, self.delivery.receivers, now
        ).items():
            if name not in busy:
                self._schedule.want(name, moment)
        for snapshot in assessment.snapshots.values():
            self._sweep_if_changed(snapshot, now)
        self.delivery.send_what_is_due(time.time())
        self._start_polls(time.time())

        polled = all((r.polled_at or 0) >= self._started_at for r in states if r.name in busy)
        polled = polled or now > self._started_at + config.poll_interval
        if polled and self._is_due("probes", config.probes.interval, now):
            self._runner.start_probe_round()
        if self._is_due("heartbeat", HEARTBEAT_SECONDS, now):
            beat(manager.store.database, now)
        if self._is_due("tidy", _TIDY_EVERY, now) and not (
            self._tidying and self._tidying.is_alive()
        ):
            self._tidying = started(partial(tidy, manager, now), "clean-up by `retention`")
        tick = _UNDECIDED_TICK if self._alerting.undecided else IDLE_TICK
        return min(tick, self._schedule.next_due(self._runner.busy()) - time.time())

    def listen_for_traps(self, config: Config) -> None:
        """If that fails, it goes on listening as before."""
        before = self._trap_config
        self._traps.close()
        self._trap_config = None
        try:
            if config.traps:
                receiver = TrapReceiver(config.traps, config.routers, self._wake, self._owners_of)
                receiver.start()
                self._traps.callback(receiver.stop)
        except NetmgrError:
            if before:
                self.listen_for_traps(before)
            raise
        self._trap_config = config

    def close(self) -> None:
        if self._sdn:
            self._sdn.close()
        self._traps.close()
        self._runner.close()
        self.delivery.wait(timeout=3)

    def _control_switches(self, config: Config) -> None:
        if config.sdn and self._sdn is None:
            from netmgr.service.sdn import ControllerService

            self._sdn = ControllerService(self._manager.store.database, self._wake)
        if self._sdn:
            with_errors_logged(partial(self._sdn.follow, config), "Starting the controller")

    def _owners_of(self, address: str) -> tuple[str, ...]:
        """Routers send traps from any of their addresses."""
        owners = self._owners = self._owners or Owners(self._snapshot)
        return owners.of(ip_address(address.partition("%")[0]))

    def _start_polls(self, now: float) -> None:
        if due := set(self._schedule.take_due(now, self._runner.busy())):
            self._runner.poll([r for r in self._manager.config.routers if r.name in due])

    def _sweep_if_changed(self, snapshot: Snapshot, now: float) -> None:
        parts = (Part.LSDB, Part.INTERFACES, Part.RIP)
        changed = max(
            (r.changed_at.get(p, 0) for r in snapshot.routers.values() for p in parts), default=0
        )
        if changed <= self._topology_seen_at:
            return
        self._topology_seen_at = changed
        if self._swept_at < now:
            gap = self._manager.config.poll_interval / _SWEEPS_AN_INTERVAL
            self._swept_at = max(now + _SWEEP_DELAY, self._swept_at + gap)
        for name in snapshot.routers:
            self._schedule.want(name, self._swept_at)

    def _is_due(self, chore: str, every: float, now: float) -> bool:
        if 0 <= now - self._last.get(chore, 0) < every:
            return False
        self._last[chore] = now
        return True
