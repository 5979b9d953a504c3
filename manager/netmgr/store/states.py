"""Loading routers as they are, or as they were, reusing every part that is already in memory."""

import threading
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, Row, Select, or_, select

from netmgr.model.routes import NO_ROUTES, RouteTable
from netmgr.model.snapshot import Effect, Part, Problem, RouterState
from netmgr.store import documents, route_rows
from netmgr.store.sql import batches
from netmgr.store.tables.network import router, state

StateRow = Row[*tuple[Any, ...]]
_PARTS = {part.value: part for part in Part}
_WHOLE = select(state, router.c.name, router.c.vrf, router.c.memo).join_from(state, router)
# A state never changes but for these, and a memo changes only with a poll.
_VERSION = (state.c.id, state.c.valid_from, state.c.polled_at)
_VERSIONS = select(router.c.id, *_VERSION).join_from(state, router)
_GARBAGE_SHARE = 0.05  # of the values in memory, since finding it means looking at all
_ROUTES_TO_A_VALUE = 1000


def state_rows(
    connection: Connection, at: float | None = None, names: Collection[str] | None = None
) -> Sequence[StateRow]:
    return _rows(connection, _WHOLE, at, names)


def _rows(
    connection: Connection,
    query: Select[*tuple[Any, ...]],
    at: float | None,
    names: Collection[str] | None,
) -> Sequence[StateRow]:
    if at is None:
        query = query.where(state.c.valid_to.is_(None))
    else:
        query = query.where(
            state.c.valid_from <= at, or_(state.c.valid_to.is_(None), state.c.valid_to > at)
        )
    if names is None:
        return connection.execute(query.order_by(router.c.id)).all()
    rows: list[StateRow] = []
    for some in batches(list(set(names))):
        rows += connection.execute(query.where(router.c.name.in_(some)).order_by(router.c.id)).all()
    return rows


def problems_to_json(problems: Sequence[Problem]) -> list[list[str | None]]:
    return [[problem.message, problem.effect, problem.part] for problem in problems]


class StateLoader:
    """Holds the values of the newest states, and of the past time that was last asked for."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._values: dict[str, Any] = {}
        self._newest: dict[int, Collection[str]] = {}
        self._past: set[str] = set()
        self._unswept = 0
        self._present: dict[int, tuple[tuple[Any, ...], RouterState]] = {}

    def present(self, connection: Connection, names: Collection[str] | None) -> list[RouterState]:
        """A router that was not polled since it was last asked for is the same object."""
        found: dict[int, RouterState] = {}
        order, outdated = [], []
        for router_id, *version in _rows(connection, _VERSIONS, None, names):
            order.append(router_id)
            known = self._present.get(router_id)
            if known and known[0] == tuple(version):
                found[router_id] = known[1]
            else:
                outdated.append(version[0])
        for ids in batches(outdated, 5000):
            rows = connection.execute(_WHOLE.where(state.c.id.in_(ids))).all()
            for row, loaded in zip(rows, self.load(connection, rows), strict=True):
                found[row.router_id] = loaded
                self._present[row.router_id] = (row.id, row.valid_from, row.polled_at), loaded
        return [found[router_id] for router_id in order]

    def forget(self, router_ids: Collection[int]) -> None:
        for router_id in router_ids:
            self._present.pop(router_id, None)

    def load(
        self, connection: Connection, rows: Sequence[StateRow], at: float | None = None
    ) -> list[RouterState]:
        with self._lock:
            self._fetch_documents(connection, rows)
            self._fetch_routes(connection, rows, at)
            states = [self._state(row, at) for row in rows]
            if at is None:
                self._newest.update((row.router_id, row.digests.values()) for row in rows)
            else:
                self._past = {key for row in rows for key in row.digests.values()}
            if self._unswept > _GARBAGE_SHARE * len(self._values):
                live = self._past.union(*self._newest.values())
                self._values = {key: value for key, value in self._values.items() if key in live}
                self._unswept = 0
            return states

    def remember(self, router_id: int, digests: dict[str, str], values: dict[str, Any]) -> None:
        """Take values that were just stored, so that they need not be read back."""
        with self._lock:
            self._newest[router_id] = digests.values()
            for key, value in values.items():
                self._values.setdefault(key, value)
                if isinstance(value, RouteTable):
                    self._unswept += len(value) // _ROUTES_TO_A_VALUE
            self._unswept += len(values)

    def _fetch_documents(self, connection: Connection, rows: Sequence[StateRow]) -> None:
        wanted = {
            key: _PARTS[part]
            for row in rows
            for part, key in row.digests.items()
            if key not in self._values and part != Part.ROUTES
        }
        self._values.update(documents.load(connection, wanted))
        self._unswept += len(wanted)

    def _fetch_routes(
        self, connection: Connection, rows: Sequence[StateRow], at: float | None
    ) -> None:
        wanted = {
            row.router_id: row
            for row in rows
            if Part.ROUTES in row.digests and row.digests[Part.ROUTES] not in self._values
        }
        for router_id, table in route_rows.current(connection, list(wanted)):
            if at is not None and wanted[router_id].valid_to is not None:
                table = route_rows.as_it_was(connection, router_id, table, at)
            self._values[wanted[router_id].digests[Part.ROUTES]] = table or NO_ROUTES
            self._unswept += len(table) // _ROUTES_TO_A_VALUE
        self._unswept += len(wanted)

    def _state(self, row: StateRow, at: float | None) -> RouterState:
        # Every poll of a stretch gave the same answer, so it is known to have held at `at`.
        polled_at = row.polled_at if at is None else min(row.polled_at, at)
        read_at = dict.fromkeys(_PARTS.values(), polled_at)
        for part, time in row.stale_read_at.items():
            if time is None:
                del read_at[_PARTS[part]]
            else:
                read_at[_PARTS[part]] = time
        return RouterState(
            name=row.name,
            vrf=row.vrf,
            source=row.source,
            problems=tuple(
                Problem(message, Effect(effect), _PARTS.get(part))
                for message, effect, part in row.problems
            ),
            polled_at=polled_at,
            read_at=read_at,
            changed_at={_PARTS[part]: time for part, time in row.changed_at.items()},
            memo=row.memo if at is None else {},
            **{part: self._values[key] for part, key in row.digests.items()},
        )
