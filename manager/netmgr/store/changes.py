"""Writing and reading the journal of changes."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, func, insert, select, update

from netmgr.model.changes import (
    Change,
    ChangeEvent,
    ChangeStatus,
    ConfiguredCosts,
    CostChange,
    Outcome,
    Phase,
    Port,
    PushedCost,
)
from netmgr.store.change_lock import ChangeLock
from netmgr.store.database import Database
from netmgr.store.sql import batches
from netmgr.store.tables.changes import change, change_cost, change_event

_UNFINISHED = (ChangeStatus.RUNNING.value, ChangeStatus.UNKNOWN.value)
_IN_EFFECT = (ChangeStatus.APPLIED.value, ChangeStatus.UNCHANGED.value)
_LARGEST_ID = 2**63 - 1


class Changes:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.lock = ChangeLock(database)

    def begin(self, planned: Change) -> Change:
        now = time.time()
        places = {cost.port: place for place, cost in enumerate(planned.costs)}
        entry = insert(change).values(
            kind=planned.kind,
            status=ChangeStatus.RUNNING.value,
            phase=Phase.CONNECTING.value,
            step=0,
            steps=[[[places[c.port], c.before, c.after] for c in step] for step in planned.steps],
            may_loop=planned.may_loop,
            reverts=planned.reverts,
            user_name=_storable(planned.user),
            comment=_storable(planned.comment),
            message="",
            started_at=now,
        )
        with self._database.write() as connection:
            number: int = connection.execute(entry.returning(change.c.id)).scalar_one()
            rows = [
                {
                    "change_id": number,
                    "place": place,
                    "router": cost.router,
                    "interface": cost.interface,
                    "neighbor": cost.neighbor,
                    "protocol": cost.protocol,
                    "cost_before": cost.before,
                    "cost_after": cost.after,
                    "to_default": cost.port in planned.to_default,
                    "was_read": False,
                }
                for place, cost in enumerate(planned.costs)
            ]
            connection.execute(insert(change_cost), rows)
        return replace(planned, id=number, status=ChangeStatus.RUNNING, started_at=now)

    def keep_configured(self, number: int, configured: ConfiguredCosts) -> None:
        with self._database.write() as connection:
            for (router, interface), cost in configured.items():
                connection.execute(
                    update(change_cost)
                    .filter_by(change_id=number, router=router, interface=interface)
                    .values(was_read=True, configured=cost)
                )

    def note(self, number: int, event: ChangeEvent) -> None:
        with self._database.write() as connection:
            running = ChangeStatus.RUNNING.value
            _note(connection, number, event, status=running, finished_at=None, message="")

    def finish(self, number: int, outcome: Outcome, event: ChangeEvent) -> None:
        with self._database.write() as connection:
            ending = {"status": outcome.status.value, "message": _storable(outcome.message)}
            _note(connection, number, event, finished_at=event.at, **ending)

    def get(self, number: int) -> Change | None:
        found = self._where(change.c.id == number) if 0 < number <= _LARGEST_ID else []
        return found[0] if found else None

    def latest(self, limit: int, before: int | None = None) -> list[Change]:
        return self._where(change.c.id < min(before or _LARGEST_ID, _LARGEST_ID), limit)

    def unfinished(self) -> list[Change]:
        """The newest first. `lock` tells whether one that says "running" is."""
        return self._where(change.c.status.in_(_UNFINISHED))

    def under_way(self, start: float, end: float) -> list[Change]:
        """Those that were unfinished at any moment between the two times."""
        not_over = change.c.status.in_(_UNFINISHED) | (change.c.finished_at > start)
        return self._where((change.c.started_at <= end) & not_over)

    def last_applied_to(self, port: Port) -> Change | None:
        moved = select(change_cost.c.change_id).filter_by(router=port[0], interface=port[1])
        moved = moved.where(change_cost.c.cost_before != change_cost.c.cost_after)
        applied = change.c.status == ChangeStatus.APPLIED.value
        return next(iter(self._where(applied & change.c.id.in_(moved), limit=1)), None)

    def events(self, number: int) -> list[ChangeEvent]:
        query = select(change_event).filter_by(change_id=number).order_by(change_event.c.id)
        with self._database.read() as connection:
            rows = connection.execute(query).all()
        return [ChangeEvent(row.at, Phase(row.phase), row.step, row.message) for row in rows]

    def pushed_costs(self, at: float | None = None) -> list[PushedCost]:
        """What each interface should have. One that was abandoned or left to a default has none."""
        counted = change.c.status.in_((*_IN_EFFECT, ChangeStatus.ABANDONED.value))
        last = (
            select(change_cost.c.router, change_cost.c.interface, func.max(change.c.id).label("id"))
            .select_from(change_cost.join(change))
            .where(counted, change.c.finished_at <= (time.time() if at is None else at))
            .group_by(change_cost.c.router, change_cost.c.interface)
            .subquery()
        )
        query = (
            select(change_cost, change.c.finished_at)
            .select_from(change_cost.join(change))
            .where(change.c.id == last.c.id, change_cost.c.router == last.c.router)
            .where(change_cost.c.interface == last.c.interface)
            .where(change.c.status.in_(_IN_EFFECT), ~change_cost.c.to_default)
            .order_by(change_cost.c.router, change_cost.c.interface)
        )
        with self._database.read() as connection:
            rows = connection.execute(query).all()
        return [PushedCost(_cost(row), row.change_id, row.finished_at) for row in rows]

    def _where(self, condition: ColumnElement[bool], limit: int | None = None) -> list[Change]:
        query = select(change).where(condition).order_by(change.c.id.desc()).limit(limit)
        costs = defaultdict(list)
        with self._database.read() as connection:
            rows = connection.execute(query).all()
            for numbers in batches([row.id for row in rows]):
                of_these = select(change_cost).where(change_cost.c.change_id.in_(numbers))
                for cost in connection.execute(of_these.order_by(change_cost.c.place)):
                    costs[cost.change_id].append(cost)
        return [_change(row, costs[row.id]) for row in rows]


def _note(connection: Connection, number: int, event: ChangeEvent, **columns: object) -> None:
    progress = {"phase": event.phase.value, "step": event.step}
    connection.execute(update(change).filter_by(id=number).values(**progress, **columns))
    told = {"change_id": number, "at": event.at, "message": _storable(event.message)}
    connection.execute(insert(change_event).values(**progress, **told))


def _storable(text: str) -> str:
    """PostgreSQL takes no NUL, and neither database a lone surrogate."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()


def _cost(row: Row[Any]) -> CostChange:
    return CostChange(
        row.router, row.neighbor, row.interface, row.cost_before, row.cost_after, row.protocol
    )


def _change(row: Row[Any], cost_rows: Sequence[Row[Any]]) -> Change:
    costs = tuple(map(_cost, cost_rows))
    return Change(
        id=row.id,
        kind=row.kind,
        status=ChangeStatus(row.status),
        phase=Phase(row.phase),
        step=row.step,
        costs=costs,
        steps=tuple(
            tuple(
                replace(costs[place], before=before, after=after) for place, before, after in step
            )
            for step in row.steps
        ),
        configured={(c.router, c.interface): c.configured for c in cost_rows if c.was_read},
        to_default=frozenset((c.router, c.interface) for c in cost_rows if c.to_default),
        may_loop=row.may_loop,
        reverts=row.reverts,
        user=row.user_name,
        comment=row.comment,
        message=row.message,
        started_at=row.started_at,
        finished_at=row.finished_at,
    )
