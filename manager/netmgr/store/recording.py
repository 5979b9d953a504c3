"""Storing readings: only what changed is written, and a failed read replaces nothing."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, bindparam, insert, select, update

from netmgr.model.ospf import Lsa
from netmgr.model.routes import NO_ROUTES
from netmgr.model.snapshot import Part, Reading, RouterState
from netmgr.store import documents, route_rows
from netmgr.store.sql import batches, insert_if_absent
from netmgr.store.states import StateLoader, StateRow, problems_to_json, state_rows
from netmgr.store.tables.network import router, state

_TICK = 1e-3
Key = tuple[str, str]


class Recording:
    """One batch of readings, within one transaction. History shows them all from one moment."""

    def __init__(self, connection: Connection, loader: StateLoader, now: float) -> None:
        self._connection = connection
        self._loader = loader
        self._now = now
        self._routes = route_rows.RouteWriter(connection)
        self._bodies: dict[str, bytes] = {}
        self._encoded: dict[tuple[Part, int], str] = {}

    def store(self, readings: Sequence[Reading], earliest: float = 0) -> set[Key]:
        """Returns the routers whose state changed. History shows that from `earliest` or later."""
        connection = self._connection
        ids = _locked_routers(connection, {(r.name, r.vrf) for r in readings})
        rows = state_rows(connection, names={reading.name for reading in readings})
        states = self._loader.load(connection, rows)
        self._loader.forget(ids.values())
        known = {(row.name, row.vrf): (row, old) for row, old in zip(rows, states, strict=True)}
        valid_from = max([r.at for r in readings] + [row.valid_from + _TICK for row in rows])
        valid_from = max(valid_from, earliest)

        changed, opened, closed, extended, memos = set(), [], [], [], []
        for reading in readings:
            key = (reading.name, reading.vrf)
            row, old = known.get(key, (None, RouterState(name=reading.name)))
            # Overtaken by a later poll. A stored time in the future means the clock was set back.
            if row and reading.at < row.polled_at <= self._now:
                continue
            columns = self._columns(ids[key], reading, row, old, valid_from)
            if row and all(getattr(row, name) == value for name, value in columns.items()):
                extended.append({"row": row.id, "polled_at": reading.at})
            else:
                changed.add(key)
                closed += [{"row": row.id, "valid_to": valid_from}] if row else []
                opened.append(columns | {"valid_from": valid_from, "polled_at": reading.at})
            if reading.memo != old.memo:
                memos.append({"row": ids[key], "memo": dict(reading.memo)})

        self._routes.flush()
        documents.save(connection, self._bodies)
        for table, values in ((state, extended), (state, closed), (router, memos)):
            if values:
                connection.execute(update(table).where(table.c.id == bindparam("row")), values)
        if opened:
            connection.execute(insert(state), opened)
        return changed

    def _columns(
        self, router_id: int, new: Reading, row: StateRow | None, old: RouterState, at: float
    ) -> dict[str, Any]:
        digests: dict[str, str] = dict(row.digests) if row else {}
        changed_at: dict[str, float] = dict(row.changed_at) if row else {}
        stale_read_at: dict[str, float | None] = {}
        values = {}
        for part in Part:
            before, after = getattr(old, part), getattr(new, part)
            if new.problems and new.stale(part):
                stale_read_at[part] = old.read_at.get(part)
                if part in old.read_at or not after:  # half a first table is better than none
                    continue
            if before is after or before == after:
                continue
            if part is Part.ROUTES:
                digests[part] = route_rows.digest(after)
                self._routes.replace(router_id, before, after, at)
            else:
                digests[part] = self._document(part, after)
            values[digests[part]] = after
            if part is not Part.LSDB or _contents(before) != _contents(after):
                age = new.youngest_lsa_age if part is Part.LSDB and not before else None
                changed_at[part] = new.at - (age or 0)
        if values:
            self._loader.remember(router_id, digests, values)
        return {
            "router_id": router_id,
            "source": new.source,
            "problems": problems_to_json(new.problems),
            "digests": digests,
            "stale_read_at": stale_read_at,
            "changed_at": changed_at,
        }

    def _document(self, part: Part, value: object) -> str:
        # Routers of one area often share one database object; encode it once.
        if (part, id(value)) not in self._encoded:
            key, body = documents.encode(part, value)
            self._encoded[part, id(value)], self._bodies[key] = key, body
        return self._encoded[part, id(value)]


def retire(connection: Connection, loader: StateLoader, keys: Collection[Key], at: float) -> None:
    """End the routers' present states and routes. Their history stays."""
    _locked_routers(connection, set(keys))
    rows = state_rows(connection, names={name for name, _ in keys})
    routes = route_rows.RouteWriter(connection)
    for row, old in zip(rows, loader.load(connection, rows), strict=True):
        if (row.name, row.vrf) in keys:
            end = max(at, row.valid_from + _TICK)
            routes.replace(row.router_id, old.routes, NO_ROUTES, end)
            connection.execute(update(state).where(state.c.id == row.id).values(valid_to=end))
            connection.execute(update(router).where(router.c.id == row.router_id).values(memo={}))
            loader.remember(row.router_id, {}, {})
            loader.forget([row.router_id])
    routes.flush()


def _locked_routers(connection: Connection, keys: set[Key]) -> dict[Key, int]:
    """Their ids. They are locked in name order, so that two writers cannot deadlock."""

    def lock() -> dict[Key, int]:
        query = select(router.c.id, router.c.name, router.c.vrf).order_by(router.c.name)
        return {
            (name, vrf): router_id
            for names in batches(sorted({name for name, _ in keys}), 20_000)
            for router_id, name, vrf in connection.execute(
                query.where(router.c.name.in_(names)).order_by(router.c.vrf).with_for_update()
            )
        }

    ids = lock()
    if absent := sorted(keys - ids.keys()):
        insert_if_absent(connection, router, [{"name": n, "vrf": v, "memo": {}} for n, v in absent])
        ids = lock()
    return ids


def _contents(lsdb: tuple[Lsa, ...]) -> list[tuple[object, ...]]:
    """What is left of a database without the fields that a mere refresh changes."""
    return [(lsa[:4], lsa[6:]) for lsa in lsdb]
