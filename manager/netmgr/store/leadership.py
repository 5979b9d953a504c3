"""Which of several services on one database schedules and alerts.

It is whichever holds a lock that ends with its process: on a file for SQLite, and on a session
for PostgreSQL. The heartbeat only tells other commands that somebody is watching.
"""

import fcntl
import os

from sqlalchemy import select, update

from netmgr.store.database import Database, StoreError
from netmgr.store.session_locks import Purpose, SessionLocks
from netmgr.store.sql import insert_if_absent
from netmgr.store.tables.alerts import heartbeat

_SERVICE = "serve"


class Leadership:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._file: int | None = None
        self._session = SessionLocks(database)

    def held(self) -> bool:
        """Takes the lead if it is free. Ask before each round of work."""
        return self._file_lock_held() if self._database.path else self._session.take(Purpose.LEADER)

    def release(self) -> None:
        if self._file is not None:
            os.close(self._file)
        self._file = None
        self._session.close()

    def _file_lock_held(self) -> bool:
        if self._file is not None:
            return True
        path = f"{os.path.realpath(str(self._database.path))}-serve.lock"
        try:
            self._file = os.open(path, os.O_RDWR | os.O_CREAT, 0o644)
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.release()
        except OSError as error:
            self.release()
            raise StoreError(f"Cannot lock {path}: {error.strerror}", "Check its rights.") from None
        return self._file is not None


def beat(database: Database, at: float) -> None:
    with database.write() as connection:
        insert_if_absent(connection, heartbeat, [{"name": _SERVICE, "at": at}])
        connection.execute(update(heartbeat).where(heartbeat.c.name == _SERVICE).values(at=at))


def last_beat(database: Database) -> float | None:
    with database.read() as connection:
        query = select(heartbeat.c.at).where(heartbeat.c.name == _SERVICE)
        at: float | None = connection.scalar(query)
        return at
