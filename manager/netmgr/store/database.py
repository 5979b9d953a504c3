"""Connections and transactions on SQLite or PostgreSQL, with failures told in plain words."""

import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, IntegrityError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from netmgr.errors import InputError, UnknownError, missing_extra
from netmgr.store.migrate import is_current, migrate

LOCK_WAIT_SECONDS = 30.0
# With these, a server that has vanished is noticed within about 20 s, and not after hours.
CONNECT_OPTIONS: dict[str, Any] = {
    "connect_timeout": 5,
    "keepalives_idle": 5,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}
# Or a process that froze within a transaction would hold up all others for ever.
_IDLE_TRANSACTION = "5min"
_SQLITE = "sqlite:///"
_CURES = {
    "locked": "Another program is writing to it; try again when that has finished.",
    "full": "Free some disk space, or shorten `retention`.",
    "I/O error": "Check the disk, its free space and any quota.",
    "readonly": "Check the rights of the file and of its folder.",
    "unable to open": "Check that its folder exists and that you may write there.",
    "malformed": "It is damaged: restore a backup.",
}


class StoreError(UnknownError):
    """The database is out of reach, locked or full. The transaction was rolled back."""


class Database:
    """Safe to share between threads. It is migrated on first use."""

    def __init__(self, url: str, lock_wait: float = LOCK_WAIT_SECONDS) -> None:
        self.url = url
        self.path = Path(url.removeprefix(_SQLITE)) if url.startswith(_SQLITE) else None
        self.engine = _sqlite(self.path, lock_wait) if self.path else _postgresql(url)
        self.name = str(self.path or self.engine.url.set(drivername="postgresql", query={}))
        self._lock_wait = lock_wait
        self._ready = False
        self._opening = threading.Lock()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Every query within sees the database as of one moment."""
        self.open()
        with self._transaction(writes=False) as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """All or nothing. On SQLite there is one writer at a time, so never nest these."""
        self.open()
        with self._transaction(writes=True) as connection:
            yield connection

    def open(self) -> None:
        with self._opening:
            if self._ready:
                return
            with self._transaction(writes=False) as connection:
                current = is_current(connection, self.name)
            if not current:
                with self._transaction(writes=True) as connection:
                    migrate(connection, self.name)
            if self.path:
                self._use_write_ahead_log()
            self._ready = True

    @contextmanager
    def _transaction(self, *, writes: bool) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                if not (self.path or writes):
                    connection.execution_options(isolation_level="REPEATABLE READ")
                with connection.begin():
                    if self.path:
                        # A deferred transaction that later writes does not wait for a lock.
                        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
                    yield connection
        except IntegrityError:
            raise
        except DBAPIError as error:
            raise self.explained(error) from error
        except PoolTimeout:
            cure = "It is too slow for this load: check its processor, disk and locks."
            raise StoreError(f"Every connection to {self.name} is busy", cure) from None

    def explained(self, error: DBAPIError) -> InputError | StoreError:
        reason = str(error.orig).strip().split("\n")[0]
        if "not a database" in reason:
            return InputError(f"{self.name} is not a database", "Name another as `database`.")
        if "permission denied" in reason:
            return StoreError(f"{self.name}: {reason}", "Make this user the database's owner.")
        usual = "" if self.path else "Check that PostgreSQL is running, and the `database` URL."
        cure = next((cure for words, cure in _CURES.items() if words in reason), usual)
        return StoreError(f"The database {self.name} failed: {reason}", cure)

    def _use_write_ahead_log(self) -> None:
        """Lets commands read while the service writes. This pragma does not wait for locks."""
        deadline = time.monotonic() + self._lock_wait
        while time.monotonic() < deadline:
            try:
                with self.engine.connect() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode=WAL")
                return
            except DBAPIError as error:
                if "locked" not in str(error.orig):
                    return  # a read-only copy can still be read
                time.sleep(0.02)


def insert_many(
    connection: Connection, table: Table, columns: Sequence[str], rows: Sequence[Sequence[Any]]
) -> None:
    """Plain values, straight to the driver: several times faster than SQLAlchemy's insert."""
    if not rows:
        return
    names = ", ".join(f'"{table.c[column].name}"' for column in columns)
    if connection.dialect.name == "sqlite":
        marks = ", ".join("?" * len(columns))
        connection.exec_driver_sql(f'INSERT INTO "{table.name}" ({names}) VALUES ({marks})', rows)
        return
    import psycopg

    statement = f'COPY "{table.name}" ({names}) FROM STDIN'
    driver: Any = connection.connection.driver_connection
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)
    except psycopg.Error as error:
        raise DBAPIError(statement, None, error) from error


def _sqlite(path: Path, lock_wait: float) -> Engine:
    engine = create_engine(
        URL.create("sqlite", database=str(path)),
        connect_args={"timeout": lock_wait, "isolation_level": None},
        max_overflow=-1,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA foreign_keys=ON")
        connection.execute(f"PRAGMA journal_size_limit={64 << 20}")

    return engine


def _postgresql(url: str) -> Engine:
    try:
        if not find_spec("procrastinate"):
            raise ImportError
        engine = create_engine(
            make_url(url).set(drivername="postgresql+psycopg"),
            connect_args=CONNECT_OPTIONS,
            pool_pre_ping=True,
            max_overflow=25,
            hide_parameters=True,
        )
    except (ArgumentError, ValueError):
        cure = "Write postgresql://USER:PASSWORD@HOST:PORT/DATABASE."
        raise InputError("The database URL cannot be read", cure) from None
    except ImportError:
        raise missing_extra("PostgreSQL support", "postgres") from None

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        connection.execute(f"SET idle_in_transaction_session_timeout = '{_IDLE_TRANSACTION}'")
        connection.commit()

    return engine
