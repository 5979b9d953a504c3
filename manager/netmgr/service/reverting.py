"""Plans that take an earlier change back."""

from collections.abc import Sequence

from netmgr.analysis.interior import Interior
from netmgr.analysis.transition.drift import polled_cost
from netmgr.errors import InputError
from netmgr.model.changes import Change, ChangeStatus, CostChange, LinkRequest
from netmgr.service.change_plans import Intent, Plan, PushOptions, make_plan
from netmgr.service.changes import find_change, journal_of
from netmgr.service.manager import Manager


def plan_rollback(manager: Manager, number: int, options: PushOptions) -> Plan:
    change = find_change(journal_of(manager), number)
    if change.status not in (ChangeStatus.APPLIED, ChangeStatus.ABANDONED):
        cure = "`netmgr changes --recover` brings it to an end." if change.unfinished else ""
        raise InputError(f"Change {number} is {change.status}, so it cannot be rolled back", cure)
    undone = [(change, cost) for cost in change.moving]
    return make_plan(manager, lambda now: taking_back(now, undone, "rollback"), options)


def taking_back(now: Interior, undone: Sequence[tuple[Change, CostChange]], kind: str) -> Intent:
    """A cost that was left to a default is left to it again."""
    overwritten = [
        f"{' '.join(cost.port)} has cost {polled}, not the {cost.after} that change {change.id} set"
        for change, cost in undone
        if (polled := polled_cost(now, cost)) not in (None, cost.before, cost.after)
    ]
    return Intent(
        [LinkRequest(c.router, c.neighbor, c.before, None, c.interface) for _, c in undone],
        kind,
        reverts=max(change.id for change, _ in undone),
        to_default=frozenset(
            c.port for each, c in undone if each.configured.get(c.port, 0) is None
        ),
        objection=". ".join(overwritten),
    )
