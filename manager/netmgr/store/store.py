"""The store's front door."""

import time
from collections.abc import Collection, Sequence

from sqlalchemy import delete, select

from netmgr.model.samples import InterfaceRate
from netmgr.model.snapshot import Effect, Problem, Reading, RouterState
from netmgr.store import recording
from netmgr.store.alerts import Alerts
from netmgr.store.claims import Claims
from netmgr.store.database import Database
from netmgr.store.history import History
from netmgr.store.outbox import Outbox
from netmgr.store.recording import Key, Recording
from netmgr.store.samples import Samples, add_rates
from netmgr.store.sql import batches
from netmgr.store.states import StateLoader, state_rows
from netmgr.store.tables.network import document, route, state


class Store:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.claims = Claims(database)
        self.history = History(database)
        self.samples = Samples(database)
        self.alerts = Alerts(database)
        self.outbox = Outbox(database)
        self._loader = StateLoader()

    def states(
        self, at: float | None = None, names: Collection[str] | None = None
    ) -> list[RouterState]:
        """Each router in each of its VRFs, now or at a past time."""
        with self.database.read() as connection:
            if at is None:
                return self._loader.present(connection, names)
            return self._loader.load(connection, state_rows(connection, at, names), at)

    def record(
        self,
        readings: Sequence[Reading],
        rates: Sequence[InterfaceRate] = (),
        gone: Collection[Key] = (),
    ) -> set[Key]:
        """Store a poll, whole or not at all. Returns the (name, VRF) of those that changed."""
        now = time.time()
        with self.database.write() as connection:
            changed = (
                Recording(connection, self._loader, now).store(readings) if readings else set()
            )
            if gone:
                recording.retire(connection, self._loader, gone, now)
            add_rates(connection, rates)
        return changed | set(gone)

    def mark_untried(self, states: Sequence[RouterState], why: str) -> None:
        """They are stale from now until their next poll. One that was polled meanwhile is not."""
        now, problems = time.time(), (Problem(why, Effect.UNTRIED),)
        marks = [
            Reading(name=s.name, vrf=s.vrf, source=s.source, at=at, memo=s.memo, problems=problems)
            for s in states
            if (at := s.polled_at) and s.problems != problems
        ]
        if marks:
            with self.database.write() as connection:
                Recording(connection, self._loader, now).store(marks, earliest=now)

    def close(self) -> None:
        self.claims.close()
        self.database.close()

    def delete_history_before(self, before: float) -> None:
        """What still held at `before` stays, so every later time can be asked for."""
        with self.database.write() as connection:
            if not self.database.path:  # or a writer could count on a document that we delete
                connection.exec_driver_sql("LOCK TABLE document IN SHARE ROW EXCLUSIVE MODE")
            connection.execute(delete(route).where(route.c.valid_to < before))
            ended = delete(state).where(state.c.valid_to < before).returning(state.c.digests)
            unused = {key for digests in connection.scalars(ended) for key in digests.values()}
            if unused:
                for digests in connection.scalars(select(state.c.digests)):
                    unused.difference_update(digests.values())
            for keys in batches(sorted(unused)):
                connection.execute(delete(document).where(document.c.digest.in_(keys)))
