"""One change at a time, among all processes that share a database.

The system frees this lock the moment that its holder dies. So a change whose entry says "running"
is alive exactly while the lock is held, and no clock or heartbeat has to be trusted.
"""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import func, select, text
from sqlalchemy.exc import DBAPIError

from netmgr.store.database import Database, StoreError

_ADVISORY_KEY = 0x6E6D6368
_HELD = text(
    "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND granted AND classid = 0 "
    "AND objid = :key AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
)
# Someone who is only looking holds the file for an instant; PostgreSQL needs one to see a death.
_PATIENCE_SECONDS = 1.0


class ChangeLock:
    def __init__(self, database: Database) -> None:
        self._database = database

    @contextmanager
    def claim(self) -> Iterator[bool]:
        """Yields whether it is ours."""
        self._database.open()
        path = self._database.path
        with self._claim_file(path) if path else self._claim_advisory() as ours:
            yield ours

    def held(self) -> bool:
        if self._database.path:
            with _lock_file(self._database.path) as descriptor:
                return not _flock(descriptor, fcntl.LOCK_SH)
        with self._database.read() as connection:
            return bool(connection.scalar(_HELD, {"key": _ADVISORY_KEY}))

    @contextmanager
    def _claim_file(self, path: Path) -> Iterator[bool]:
        with _lock_file(path) as descriptor:
            yield any(_flock(descriptor, fcntl.LOCK_EX) for _ in _tries())

    @contextmanager
    def _claim_advisory(self) -> Iterator[bool]:
        attempt = select(func.pg_try_advisory_lock(_ADVISORY_KEY))
        try:
            connection = self._database.engine.connect()
            ours = any(connection.scalar(attempt) for _ in _tries())
            connection.commit()
        except DBAPIError as error:
            raise StoreError(f"The database {self._database.name} failed: {error.orig}") from error
        try:
            yield ours
        finally:
            with suppress(DBAPIError):
                connection.execute(select(func.pg_advisory_unlock_all()))
            connection.invalidate()  # never back into the pool, in case it still holds the lock
            connection.close()


def _tries() -> Iterator[None]:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    yield
    while time.monotonic() < deadline:
        time.sleep(0.05)
        yield


@contextmanager
def _lock_file(database: Path) -> Iterator[int]:
    path = f"{database.resolve()}-change"
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_CREAT, 0o644)
    except OSError as error:
        cure = "Check the rights of the database's folder."
        raise StoreError(f"Cannot open {path}: {error.strerror}", cure) from None
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _flock(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
