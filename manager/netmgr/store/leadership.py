"""Which of several services on one database schedules and alerts.

It is whichever holds a lock that ends with its process: on a file for SQLite, and on a session
for PostgreSQL. The heartbeat only tells other commands that somebody is watching.
"""

import fcntl
import os

from sqlalchemy import Connection, select, text, update
from sqlalchemy.exc import DBAPIError

from netmgr.store.database import Database, StoreError
from netmgr.store.sql import insert_if_absent
from netmgr.store.tables.alerts import heartbeat

_LEADER_LOCK = 0x6E65746D_00000002
_SERVICE = "serve"
# Lets the server notice, within about 20 s, a leader whose machine has gone.
_KEEPALIVES = ("tcp_keepalives_idle = 5", "tcp_keepalives_interval = 5", "tcp_keepalives_count = 3")


class Leadership:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._file: int | None = None
        self._session: Connection | None = None

    def held(self) -> bool:
        """Takes the lead if it is free. Ask before each round of work."""
        return self._file_lock_held() if self._database.path else self._session_lock_held()

    def release(self) -> None:
        if self._file is not None:
            os.close(self._file)
        if self._session is not None:
            self._session.invalidate()
            self._session.close()
        self._file = self._session = None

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

    def _session_lock_held(self) -> bool:
        try:
            if self._session is not None:
                return bool(self._session.scalar(text("SELECT true")))
            self._session = self._database.engine.connect()
            self._session.execution_options(isolation_level="AUTOCOMMIT")
            if self._session.scalar(text(f"SELECT pg_try_advisory_lock({_LEADER_LOCK})")):
                for setting in _KEEPALIVES:
                    self._session.execute(text(f"SET {setting}"))
                return True
            self._session.close()
            self._session = None
        except DBAPIError as error:
            self.release()
            raise self._database.explained(error) from error
        return False


def beat(database: Database, at: float) -> None:
    with database.write() as connection:
        insert_if_absent(connection, heartbeat, [{"name": _SERVICE, "at": at}])
        connection.execute(update(heartbeat).where(heartbeat.c.name == _SERVICE).values(at=at))


def last_beat(database: Database) -> float | None:
    with database.read() as connection:
        return connection.scalar(select(heartbeat.c.at).where(heartbeat.c.name == _SERVICE))
