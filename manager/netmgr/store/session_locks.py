"""PostgreSQL locks that show a process to be alive: they end when it dies, freezes or is cut off."""

import threading
from collections import Counter
from contextlib import suppress
from enum import IntEnum

from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from netmgr.store.database import Database, StoreError

SILENCE_SECONDS = 20  # after which the server ends the session
_PING_EVERY = 2.0
_HOLDERS = text(
    "SELECT objid::bigint FROM pg_locks WHERE locktype = 'advisory' AND granted AND objsubid = 2 "
    "AND classid::bigint = :purpose "
    "AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
)


class Purpose(IntEnum):
    LEADER = 0x6E6D0001
    POLL = 0x6E6D0002
    WORKER = 0x6E6D0003
    SITE = 0x6E6D0004
    CLAIMING = 0x6E6D0005
    JOB_SCHEMA = 0x6E6D0006


class SessionLocks:
    """Any number of locks on one connection. Safe to share between threads."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._mutex = threading.RLock()
        self._session: Connection | None = None
        self._ended = threading.Event()
        self._held: set[tuple[Purpose, int]] = set()

    def take(self, purpose: Purpose, number: int = 0, *, shared: bool = False) -> bool:
        """Whether it is ours, now or from before. A shared lock ends only with `close`."""
        with self._mutex:
            if self.holds(purpose, number):
                return True
            function = "pg_try_advisory_lock" + "_shared" * shared
            if taken := self._ask(f"SELECT {function}({purpose:d}, {number:d})"):
                self._held.add((purpose, number))
            return taken

    def holds(self, purpose: Purpose, number: int = 0) -> bool:
        with self._mutex:
            self._ping()
            return (purpose, number) in self._held

    def drop(self, purpose: Purpose, number: int = 0) -> None:
        with self._mutex, suppress(StoreError):  # a failure ends the session, and so the lock
            if (purpose, number) in self._held:
                self._held.remove((purpose, number))
                self._ask(f"SELECT pg_advisory_unlock({purpose:d}, {number:d})")

    def close(self) -> None:
        """Drops every lock. More may be taken afterwards."""
        with self._mutex:
            self._ended.set()
            self._held.clear()
            if self._session is not None:
                self._session.invalidate()  # never back into the pool
                self._session.close()
                self._session = None

    def _ping(self) -> None:
        with self._mutex, suppress(StoreError):
            if self._session is not None:
                self._ask("SELECT true")

    def _ask(self, query: str) -> bool:
        try:
            return bool((self._session or self._connect()).exec_driver_sql(query).scalar())
        except DBAPIError as error:
            self.close()
            raise self._database.explained(error) from error

    def _connect(self) -> Connection:
        session = self._session = self._database.engine.connect()
        session.execution_options(isolation_level="AUTOCOMMIT")
        session.exec_driver_sql(f"SET idle_session_timeout = '{SILENCE_SECONDS}s'")
        ended = self._ended = threading.Event()

        def keep_alive() -> None:
            while not ended.wait(_PING_EVERY):
                self._ping()

        threading.Thread(target=keep_alive, name="session locks", daemon=True).start()
        return session


def holders(connection: Connection, purpose: Purpose) -> Counter[int]:
    """How many sessions hold each number."""
    return Counter(connection.scalars(_HOLDERS, {"purpose": purpose.value}))


def wait_for_turn(connection: Connection, purpose: Purpose) -> None:
    """Until the transaction ends, others who call this wait."""
    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({purpose:d}, 0)")
