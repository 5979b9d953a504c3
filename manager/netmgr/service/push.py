"""Carrying out a plan, and recovering from one that was cut short."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace

from netmgr.configure import restoring
from netmgr.configure.fleet import Fleet
from netmgr.configure.transaction import Transaction
from netmgr.errors import InputError, NetmgrError, RefusedError
from netmgr.model.changes import Change, ChangeEvent, ChangeStatus, ConfiguredCosts, Outcome, Phase
from netmgr.service.change_plans import Plan, make_plan, plan_json
from netmgr.service.changes import change_json, find_change, journal_of
from netmgr.service.convergence import PolledNetwork
from netmgr.service.manager import Json, Manager
from netmgr.store.changes import Changes

Progress = Callable[[int, ChangeEvent], None]  # with the change's id

# A plan that someone took longer than this to agree to is made again, and has to come out the same.
PLAN_KEEPS_SECONDS = 10.0


class BusyError(RefusedError):
    """Another change is under way."""


def _silent(number: int, event: ChangeEvent) -> None:
    pass


def apply_plan(manager: Manager, plan: Plan, on_progress: Progress = _silent) -> Json:
    """Blocks until every router has the new costs or the old. Call `recover` before planning."""
    journal = journal_of(manager)
    if plan.refusal:
        return plan_json(plan)
    try:
        with _alone(journal):
            plan = _still_valid(manager, journal, plan)
            return plan_json(plan) | _carry_out(manager, journal, plan, on_progress)
    except RefusedError as error:
        return plan_json(replace(plan, refusal=str(error)))


def recover(manager: Manager, on_progress: Progress = _silent) -> Json:
    """Finish or undo every change that was left part-way. Raises BusyError while one is running."""
    journal, recovered = journal_of(manager), []
    with _alone(journal):
        for change in journal.unfinished():
            recorder = _Recorder(journal, change, on_progress)
            recorder.remark(f"Change {change.id} was left unfinished while {change.phase}")
            network = PolledNetwork(manager, change.moving)
            with closing(_fleet(manager, change, recorder)) as fleet:
                outcome = restoring.recover(change, fleet, recorder, network)
            done = {ChangeStatus.APPLIED: "Finished", ChangeStatus.ROLLED_BACK: "Undone"}
            if outcome.status in done:
                told = f"{done[outcome.status]} after an interruption. {outcome.message}"
                outcome = replace(outcome, message=told)
            recorder.finish(outcome)
            recovered.append(change_json(journal, find_change(journal, change.id)))
    return {"recovered": recovered}


def abandon(manager: Manager, number: int, user: str) -> Json:
    """Stop trying to recover a change, as when one of its routers is gone for good."""
    journal = journal_of(manager)
    with _alone(journal):
        change = find_change(journal, number)
        if not change.unfinished:
            raise InputError(f"Change {number} is {change.status}: there is nothing to abandon")
        told = f"Abandoned by {user or 'an operator'}. Its routers keep whatever costs they have."
        _Recorder(journal, change, _silent).finish(Outcome(ChangeStatus.ABANDONED, told))
    return change_json(journal, find_change(journal, number))


@contextmanager
def _alone(journal: Changes) -> Iterator[None]:
    with journal.lock.claim() as ours:
        if not ours:
            running = [c for c in journal.unfinished() if c.status is ChangeStatus.RUNNING]
            who = f"Change {running[0].id} by {running[0].user}" if running else "Another change"
            raise BusyError(f"{who} is running", "Wait until `netmgr changes` shows it has ended.")
        yield


def _still_valid(manager: Manager, journal: Changes, plan: Plan) -> Plan:
    routers = {cost.router for cost in plan.transition.costs}
    for change in journal.unfinished():
        if shared := routers.intersection(change.routers):
            raise RefusedError(
                f"Change {change.id} is unfinished, and touches {', '.join(sorted(shared))} too",
                "Run `netmgr changes --recover` once its routers answer, "
                f"or `netmgr changes {change.id} --abandon`.",
            )
    now = time.time()
    old = plan.options.dry_run or now - plan.made_at > PLAN_KEEPS_SECONDS
    if old or any(each.finished_at for each in journal.under_way(plan.baseline.snapshot.at, now)):
        again = make_plan(manager, plan.intend, replace(plan.options, dry_run=False))
        if again.refusal:
            raise RefusedError(again.refusal)
        if _essence(again) != _essence(plan):
            raise RefusedError("The network has changed since this plan was made", "Plan again.")
        return again
    return plan


def _essence(plan: Plan) -> object:
    return plan.transition.steps, plan.transition.may_loop, plan.transition.changed_paths


def _carry_out(manager: Manager, journal: Changes, plan: Plan, on_progress: Progress) -> Json:
    transition, intent = plan.transition, plan.intent
    change = Change(
        kind=intent.kind,
        costs=transition.costs,
        steps=transition.steps,
        to_default=intent.to_default,
        may_loop=transition.may_loop,
        reverts=intent.reverts,
        user=plan.options.user,
        comment=plan.options.comment,
    )
    if not change.steps:
        return _accept_drift(journal, change)
    change = journal.begin(change)
    recorder = _Recorder(journal, change, on_progress)
    network = PolledNetwork(
        manager,
        change.moving,
        plan.options.timeout,
        plan.baseline,
        transition.harm.faults,
        recorder.remark,
    )
    with closing(_fleet(manager, change, recorder)) as fleet:
        outcome = Transaction(change, fleet, recorder, network).run()
    recorder.finish(outcome)
    return {
        "id": change.id,
        "status": outcome.status.value,
        "message": outcome.message,
        "warnings": [*plan.warnings, *recorder.warnings],
    }


def _accept_drift(journal: Changes, change: Change) -> Json:
    """Pushing the cost that a router has drifted to makes it the intended one."""
    pushed = {each.cost.port: each.cost.after for each in journal.pushed_costs()}
    if all(pushed.get(cost.port, cost.after) == cost.after for cost in change.costs):
        return {}
    change = journal.begin(change)
    told = "The costs are as asked already, and are now recorded as the intended ones."
    _Recorder(journal, change, _silent).finish(Outcome(ChangeStatus.UNCHANGED, told))
    return {"id": change.id, "message": told}


def _fleet(manager: Manager, change: Change, recorder: "_Recorder") -> Fleet:
    config = manager.config
    return Fleet(change.moving, config.routers, config.netconf_known_hosts, recorder.warn)


class _Recorder:
    """Writes a change's progress to the journal, then tells the caller."""

    def __init__(self, journal: Changes, change: Change, on_progress: Progress) -> None:
        self._journal, self._id, self._on_progress = journal, change.id, on_progress
        self._phase, self._step = change.phase, change.step
        self.warnings: list[str] = []

    def enter(self, phase: Phase, step: int, message: str) -> None:
        event = ChangeEvent(time.time(), phase, step, message)
        if phase is Phase.UNDOING:  # this holds even if it cannot be written
            self._phase = phase
        self._journal.note(self._id, event)
        self._phase, self._step = phase, step
        self._tell(event)

    def remark(self, message: str) -> None:
        with suppress(NetmgrError):
            self.enter(self._phase, self._step, message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.remark(message)

    def keep_configured(self, configured: ConfiguredCosts) -> None:
        self._journal.keep_configured(self._id, configured)

    def finish(self, outcome: Outcome) -> None:
        # Recovery needs to know which way an unfinished change was going.
        phase = self._phase if outcome.status is ChangeStatus.UNKNOWN else Phase.DONE
        event = ChangeEvent(time.time(), phase, self._step, outcome.message)
        try:
            self._journal.finish(self._id, outcome, event)
        except NetmgrError as error:
            self.warnings.append(f"The outcome could not be recorded: {error}")

    def _tell(self, event: ChangeEvent) -> None:
        with suppress(OSError):  # a terminal that has gone away
            self._on_progress(self._id, event)
