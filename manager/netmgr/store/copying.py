"""Copying a whole database as of one moment, while others go on writing to it."""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from sqlalchemy import JSON, Connection, Table, Text, cast, func, literal, select, text
from sqlalchemy.exc import DBAPIError

from netmgr.errors import InputError
from netmgr.store.database import LOCK_WAIT_SECONDS, Database, StoreError, insert_many
from netmgr.store.tables import whole_schema

# These speak of processes that run on the source.
_PASSING = {"heartbeat", "job_result", "poll_claim", "switch_report"}
_ROWS_AT_ONCE = 20_000
_BLOBS_AT_ONCE = 50
_OF_BLOBS = {"document", "packed_table"}


def copy_database(source: Database, target: Database) -> dict[str, int]:
    """All or nothing, into a database with no history. Returns the rows of each table."""
    _require_file(source)
    tables = [table for table in whole_schema().sorted_tables if table.name not in _PASSING]
    with source.read() as reading, target.write() as writing:
        if not target.path:
            names = ", ".join(f'"{table.name}"' for table in tables)
            writing.exec_driver_sql(f"LOCK TABLE {names} IN EXCLUSIVE MODE")
        for table in tables:
            if writing.scalar(select(literal(1)).select_from(table).limit(1)):
                raise InputError(
                    f"{target.name} is not empty, and was left untouched",
                    "Create a new database, and copy into it before anything else uses it.",
                )
        counts = {table.name: _copy_table(table, source, reading, writing) for table in tables}
        if not target.path:  # or the first queries would be planned for empty tables
            writing.exec_driver_sql(f"ANALYZE {names}")
    return counts


def back_up(source: Database, path: Path) -> None:
    """Writes a SQLite file, whichever the engine. It has its name only once it is whole."""
    _require_file(source)
    if os.path.lexists(path):
        raise InputError(f"{path} exists already", "Name a new file, or remove that one first.")
    try:
        with tempfile.TemporaryDirectory(prefix=".netmgr-backup-", dir=path.parent) as folder:
            draft = Path(folder) / path.name
            draft.touch(0o600)  # it holds the hashes of passwords
            if source.path:
                _copy_file(source, draft)
            else:
                with closing(Database(f"sqlite:///{draft}")) as target:
                    copy_database(source, target)
            with closing(sqlite3.connect(draft)) as written:
                written.execute("PRAGMA journal_mode=DELETE")  # one file, readable anywhere
            with draft.open("rb") as file:
                os.fsync(file.fileno())
            draft.rename(path)
    except OSError as error:
        cure = "Check that its folder exists, that you may write there, and the free space."
        raise InputError(f"Cannot write {path}: {error.strerror}", cure) from None
    except sqlite3.Error as error:
        cure = "Check the free space where the backup goes."
        raise StoreError(f"Backing up {source.name} failed: {error}", cure) from None


def _require_file(source: Database) -> None:
    if source.path and not source.path.is_file():
        raise InputError(f"There is no database {source.path}", "Check the name, and --config.")


def _copy_file(source: Database, draft: Path) -> None:
    """Without opening it as a store, which would upgrade it."""
    with closing(sqlite3.connect(str(source.path), timeout=LOCK_WAIT_SECONDS)) as connection:
        try:
            connection.execute("SELECT count(*) FROM sqlite_master")
        except sqlite3.Error as error:
            raise source.explained(DBAPIError(None, None, error)) from error
        connection.execute("VACUUM INTO ?", (str(draft.absolute()),))


def _rows(table: Table, source: Database, reading: Connection) -> Iterator[list[tuple[Any, ...]]]:
    query = select(*(cast(c, Text) if isinstance(c.type, JSON) else c for c in table.c))
    at_once = _BLOBS_AT_ONCE if table.name in _OF_BLOBS else _ROWS_AT_ONCE
    try:
        for rows in reading.execute(query.execution_options(yield_per=at_once)).partitions():
            yield [tuple(row) for row in rows]
    except DBAPIError as error:  # or the target's transaction would take the blame
        raise source.explained(error) from error


def _copy_table(table: Table, source: Database, reading: Connection, writing: Connection) -> int:
    count = 0
    for rows in _rows(table, source, reading):
        insert_many(writing, table, table.c.keys(), rows)
        count += len(rows)
    if last := _last_id(table, reading):
        _continue_after(last, table, writing)
    return count


def _last_id(table: Table, connection: Connection) -> int:
    """The highest ever given out, since people quote the ids of rows that are now deleted."""
    key = table.autoincrement_column
    if key is None:
        return 0
    names = {"table": table.name, "key": key.name}
    if connection.dialect.name == "sqlite":
        given = "SELECT seq FROM sqlite_sequence WHERE name = :table"
    else:
        given = "SELECT pg_sequence_last_value(pg_get_serial_sequence(quote_ident(:table), :key))"
    highest = connection.scalar(select(func.max(key)))
    return max(highest or 0, connection.scalar(text(given), names) or 0)


def _continue_after(last: int, table: Table, connection: Connection) -> None:
    assert table.autoincrement_column is not None
    values = {"table": table.name, "key": table.autoincrement_column.name, "last": last}
    if connection.dialect.name == "postgresql":
        query = "SELECT setval(pg_get_serial_sequence(quote_ident(:table), :key), :last)"
        connection.execute(text(query), values)
    elif table.dialect_options["sqlite"]["autoincrement"]:
        connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :table"), values)
        connection.execute(text("INSERT INTO sqlite_sequence VALUES (:table, :last)"), values)
