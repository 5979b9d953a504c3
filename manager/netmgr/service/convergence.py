"""Watching the network by polling while a change goes through it."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property

from netmgr.analysis.check import Checker
from netmgr.analysis.interior import Interior
from netmgr.analysis.transition.expectation import Expectation, without_grace
from netmgr.analysis.transition.harm import new_faults
from netmgr.errors import NetmgrError, RefusedError
from netmgr.model.changes import CostChange, Costs
from netmgr.model.findings import Finding, Report
from netmgr.model.snapshot import Snapshot
from netmgr.service.manager import Manager
from netmgr.service.polling import poll

OSPF_PATIENCE = 45.0
RIP_PATIENCE = 120.0  # the way round may be heard of only at a periodic update, hop by hop
# A router whose route table is cached cannot show that it has converged. Between steps it is given
# this long after its database has the new cost: FRR holds a computation back for at most 5 s.
COMPUTING_SECONDS = 6.0
# Routes are as predicted, and there is a fault all the same: no use in waiting much longer.
FAULT_SECONDS = 3.0
_LONGEST_PAUSE = 2.0


def fresh_snapshot(manager: Manager) -> Snapshot:
    poll(manager)
    return manager.snapshot()


class PolledNetwork:
    """`baseline` is the network before the change, and `foreseen` the faults that were accepted."""

    def __init__(
        self,
        manager: Manager,
        changes: Sequence[CostChange],
        timeout: float | None = None,
        baseline: Interior | None = None,
        foreseen: Sequence[Finding] = (),
        remark: Callable[[str], None] = lambda message: None,
    ) -> None:
        self._manager, self._changes = manager, changes
        self._baseline, self._foreseen, self._remark = baseline, foreseen, remark
        self._checker = Checker()
        by_rip = any(change.protocol == "rip" for change in changes)
        self._timeout = timeout or (RIP_PATIENCE if by_rip else OSPF_PATIENCE)
        routers = baseline.snapshot.routers.values() if baseline else ()
        self._cache = max((router.system.route_cache_seconds for router in routers), default=0)
        self.patience = self._timeout + self._cache + COMPUTING_SECONDS

    def verify(self, costs: Costs, *, last: bool, between_polls: Callable[[], None]) -> None:
        assert self._baseline, "only a planned change is verified"
        expected = Expectation(self._baseline, self._changes, costs, excuse=True)
        started, heard, faulty = time.monotonic(), _Stopwatch(), _Stopwatch()
        limit = self._timeout + (self._cache if last else min(self._cache, COMPUTING_SECONDS))
        told = False
        for now in self._polls():
            between_polls()
            unmet = next(expected.unheard(now), "")
            heard_for = heard.time(not unmet)
            unmet = unmet or self._unconverged(expected, now, heard_for, last=last)
            fault = "" if unmet or (_cached(now) and not last) else self._fault(now.snapshot)
            if not unmet and not fault:
                return
            if faulty.time(bool(fault)) > FAULT_SECONDS + self._cache:
                raise RefusedError(fault)
            if time.monotonic() - started > limit:
                cure = "" if fault else "If the network is merely slow, raise --timeout."
                raise RefusedError(fault or f"After {limit:g} s, {unmet}", cure)
            if last and self._cache and not told and heard_for > COMPUTING_SECONDS:
                told = True
                self._remark(f"Waiting for route tables that are cached for {self._cache:g} s")

    def settle(self, costs: Costs) -> None:
        """Judged by each poll's own topology, since a router may have died meanwhile."""
        started, heard = time.monotonic(), _Stopwatch()
        with suppress(NetmgrError):
            for now in self._polls():
                expected = Expectation(now, self._changes, costs, excuse=False)
                unheard = any(expected.unheard(now))
                heard_for = heard.time(not unheard)
                waiting = unheard or self._unconverged(expected, now, heard_for)
                if not waiting or time.monotonic() - started > self._timeout:
                    return

    def _unconverged(
        self, expected: Expectation, now: Interior, heard_for: float, *, last: bool = False
    ) -> str:
        excused = _cached(now) if heard_for >= COMPUTING_SECONDS and not last else ()
        return next(expected.departures(now, skipped=excused), "")

    def _polls(self) -> Iterator[Interior]:
        """With pauses that grow, and are longer where a poll is much work."""
        pause = 0.1
        while True:
            time.sleep(pause)
            started = time.monotonic()
            snapshot = fresh_snapshot(self._manager)
            pause = max(min(pause * 1.5, _LONGEST_PAUSE), min(time.monotonic() - started, 10) / 2)
            yield Interior(snapshot)

    def _fault(self, snapshot: Snapshot) -> str:
        report = self._checker.check(snapshot)
        known = (*self._known.findings, *self._foreseen)
        for finding in new_faults(report.findings, known):
            return f"A new fault appeared: {finding.message}"
        blind = {entry.router for entry in self._known.unchecked}
        for entry in report.unchecked:
            if entry.router not in blind:
                return f"{entry.router} can no longer be checked: {entry.reason}"
        return ""

    @cached_property
    def _known(self) -> Report:
        assert self._baseline
        snapshot = self._baseline.snapshot
        return Checker().check(without_grace(snapshot)) + self._checker.check(snapshot)


class _Stopwatch:
    """How long something has held without a break."""

    def __init__(self) -> None:
        self._since: float | None = None

    def time(self, holds: bool) -> float:
        self._since = (self._since or time.monotonic()) if holds else None
        return time.monotonic() - self._since if self._since else 0.0


def _cached(now: Interior) -> list[str]:
    routers = now.snapshot.routers
    return [name for name, router in routers.items() if router.system.route_cache_seconds]
