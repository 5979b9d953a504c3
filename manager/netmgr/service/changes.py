"""The audit trail, and what `check` and the alerts need to know of changes."""

import time
from collections.abc import Iterable
from dataclasses import dataclass

from netmgr.analysis.transition.drift import drift_findings
from netmgr.errors import NotFoundError
from netmgr.model.changes import Change, ChangeStatus, CostChange, Port
from netmgr.model.findings import Finding, Report, Severity
from netmgr.model.snapshot import Snapshot
from netmgr.service.manager import Json, Manager
from netmgr.service.times import iso
from netmgr.store.changes import Changes


@dataclass(frozen=True)
class RunningChange:
    """While it runs, routes and their metrics may differ from the computed ones on any router."""

    id: int
    started_at: float
    routers: tuple[str, ...]
    ports: frozenset[Port]
    may_loop: bool


def journal_of(manager: Manager) -> Changes:
    return Changes(manager.store.database)


def running_change(manager: Manager, grace: float = 0.0) -> RunningChange | None:
    """One whose process is alive, or that ended in the last `grace` seconds."""
    journal, now = journal_of(manager), time.time()
    for change in journal.under_way(now - grace, now):
        if change.status is ChangeStatus.RUNNING:
            counts = journal.lock.held()
        else:
            counts = change.step > 0 and (change.finished_at or 0) > now - grace
        if counts:
            ports = frozenset(cost.port for cost in change.moving)
            return RunningChange(
                change.id, change.started_at, change.routers, ports, change.may_loop
            )
    return None


def change_report(manager: Manager, snapshot: Snapshot, at: float | None = None) -> Report:
    """Costs that have drifted, and changes that were left part-way."""
    journal = journal_of(manager)
    findings = [
        Finding(
            "unfinished-change",
            Severity.WARNING,
            change.routers,
            f"Change {change.id} stopped part-way, so its routers may have a mix of old and new "
            "costs. Run `netmgr changes --recover`.",
            subject=str(change.id),
            since=change.started_at,
        )
        for change in (journal.unfinished() if at is None else ())
        if change.step and _status(journal, change) is ChangeStatus.UNKNOWN
    ]
    if pushed := journal.pushed_costs(at):
        # A poll that was made during a change saw costs on their way.
        polls = [router.polled_at for router in snapshot.routers.values() if router.polled_at]
        earliest = max(min(polls, default=0), min(each.at for each in pushed))
        unsettled = {
            cost.port
            for change in journal.under_way(earliest, snapshot.at)
            for cost in change.moving
            if change.unfinished or _polled_before(snapshot, cost.router, change.finished_at or 0)
        }
        findings += drift_findings(snapshot, (p for p in pushed if p.cost.port not in unsettled))
    return Report(tuple(findings))


def list_changes(manager: Manager, limit: int = 20, before_id: int | None = None) -> Json:
    journal = journal_of(manager)
    return {"changes": [change_json(journal, each) for each in journal.latest(limit, before_id)]}


def show_change(manager: Manager, number: int) -> Json:
    """With its events so far, which is how another process follows its progress."""
    journal = journal_of(manager)
    shown = change_json(journal, find_change(journal, number))
    shown["events"] = [
        {"at": iso(each.at), "phase": each.phase.value, "step": each.step, "message": each.message}
        for each in journal.events(number)
    ]
    return shown


def find_change(journal: Changes, number: int) -> Change:
    if change := journal.get(number):
        return change
    raise NotFoundError(f"There is no change {number}", "`netmgr changes` lists them.")


def change_json(journal: Changes, change: Change) -> Json:
    status = _status(journal, change)
    died = "Its process ended before it did. Run `netmgr changes --recover`."
    return {
        "id": change.id,
        "kind": change.kind,
        "status": status.value,
        "phase": change.phase.value,
        "step": change.step,
        "message": change.message if status is change.status else died,
        "user": change.user,
        "comment": change.comment,
        "reverts": change.reverts,
        "started_at": iso(change.started_at),
        "finished_at": iso(change.finished_at),
        "costs": costs_json(change.costs),
        "steps": [costs_json(step) for step in change.steps],
    }


def costs_json(costs: Iterable[CostChange]) -> list[Json]:
    return [
        {
            "router": cost.router,
            "neighbor": cost.neighbor,
            "interface": cost.interface,
            "from": cost.before,
            "to": cost.after,
        }
        for cost in costs
    ]


def _status(journal: Changes, change: Change) -> ChangeStatus:
    """Read again after the lock, since it may have ended properly in between."""
    if change.status is ChangeStatus.RUNNING and not journal.lock.held():
        now = find_change(journal, change.id)
        if now.status is ChangeStatus.RUNNING:
            return ChangeStatus.UNKNOWN
    return change.status


def _polled_before(snapshot: Snapshot, router: str, moment: float) -> bool:
    return router not in snapshot.routers or (snapshot.routers[router].polled_at or 0) < moment
