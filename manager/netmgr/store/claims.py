"""Who is reading which router, so that no two do at once, in any process.

A claim is rows in a table and one lock that ends with its process. So ten thousand routers take
one lock, and a process that dies leaves nothing that counts.
"""

import fcntl
import os
import secrets
import threading
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sqlalchemy import Connection, delete, select

from netmgr.store.database import Database, StoreError, insert_many
from netmgr.store.session_locks import Purpose, SessionLocks, holders, wait_for_turn
from netmgr.store.sql import batches
from netmgr.store.tables.work import poll_claim

_GATHER_SECONDS = 0.1


class Claim:
    def __init__(self, database: Database, holder: int, names: Collection[str]) -> None:
        self.names = names
        self._database = database
        self._holder = holder
        self._mutex = threading.Lock()
        self._finished: list[str] = []
        self._timer: threading.Timer | None = None

    def give_back(self, name: str) -> None:
        """Soon, and without blocking, so that a slow router keeps no other claimed."""
        with self._mutex:
            self._finished.append(name)
            if self._timer is None:
                self._timer = threading.Timer(_GATHER_SECONDS, self._delete_finished)
                self._timer.daemon = True
                self._timer.start()

    def end(self) -> None:
        with self._mutex:
            if self._timer:
                self._timer.cancel()

    def _delete_finished(self) -> None:
        with self._mutex:
            finished, self._finished, self._timer = self._finished, [], None
        ours = delete(poll_claim).where(poll_claim.c.holder == self._holder)
        # If this fails, they are free when the whole claim ends.
        with suppress(StoreError), self._database.write() as connection:
            _one_at_a_time(connection)
            for names in batches(finished):
                connection.execute(ours.where(poll_claim.c.router.in_(names)))


class Claims:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._locks = _FileLocks(database.path) if database.path else _AdvisoryLocks(database)

    @contextmanager
    def claim(self, names: Collection[str]) -> Iterator[Claim]:
        """Of those routers that nobody else has claimed, which may be none."""
        holder = secrets.randbits(31)
        with ExitStack() as held:
            with self._database.write() as connection:
                _one_at_a_time(connection)
                live = self._locks.live(connection)
                if free := set(names) - self._claimed(connection, live):
                    held.enter_context(self._locks.hold(holder))
                    connection.execute(delete(poll_claim).where(poll_claim.c.holder.not_in(live)))
                    rows = [(name, holder) for name in free]
                    insert_many(connection, poll_claim, ("router", "holder"), rows)
            claim = Claim(self._database, holder, free)
            held.callback(claim.end)
            yield claim

    def claimed(self) -> set[str]:
        with self._database.read() as connection:
            return self._claimed(connection, self._locks.live(connection))

    def close(self) -> None:
        if isinstance(self._locks, _AdvisoryLocks):
            self._locks.session.close()

    def _claimed(self, connection: Connection, live: Collection[int]) -> set[str]:
        query = select(poll_claim.c.router).where(poll_claim.c.holder.in_(live))
        return set(connection.scalars(query)) if live else set()


def _one_at_a_time(connection: Connection) -> None:
    if connection.dialect.name == "postgresql":  # SQLite has one writer anyway
        wait_for_turn(connection, Purpose.CLAIMING)


class _AdvisoryLocks:
    def __init__(self, database: Database) -> None:
        self.session = SessionLocks(database)

    @contextmanager
    def hold(self, holder: int) -> Iterator[None]:
        self.session.take(Purpose.POLL, holder)
        try:
            yield
        finally:
            self.session.drop(Purpose.POLL, holder)

    def live(self, connection: Connection) -> list[int]:
        return list(holders(connection, Purpose.POLL))


class _FileLocks:
    """A file for each claim, beside the database."""

    def __init__(self, database: Path) -> None:
        self._database = database

    @contextmanager
    def hold(self, holder: int) -> Iterator[None]:
        path = Path(f"{self._database.resolve()}-poll-{holder}")
        try:
            descriptor = os.open(path, os.O_RDONLY | os.O_CREAT, 0o644)
        except OSError as error:
            cure = "Check the rights of the database's folder."
            raise StoreError(f"Cannot create {path}: {error.strerror}", cure) from None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            path.unlink(missing_ok=True)
            os.close(descriptor)

    def live(self, connection: Connection) -> list[int]:
        listed = connection.scalars(select(poll_claim.c.holder).distinct())
        stem = f"{self._database.resolve()}-poll-"
        return [holder for holder in listed if _is_locked(Path(f"{stem}{holder}"))]


def _is_locked(path: Path) -> bool:
    """Removes the file of a process that died."""
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        path.unlink()
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False
