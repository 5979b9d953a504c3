"""Procrastinate's queues in PostgreSQL, the workers that serve them, and what they answer.

Its tables have a schema of their own, apart from ours and from another program's Procrastinate.
A job is soon asked for again, so an upgrade replaces that schema and migrates nothing.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import psycopg
from procrastinate import PsycopgConnector, SyncPsycopgConnector
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Job
from procrastinate.manager import JobManager
from procrastinate.schema import SchemaManager
from sqlalchemy import Connection, delete, insert, select, text
from sqlalchemy.exc import DBAPIError

from netmgr.errors import InputError
from netmgr.store.database import CONNECT_OPTIONS, Database
from netmgr.store.presence import live_workers
from netmgr.store.session_locks import Purpose, wait_for_turn
from netmgr.store.sql import batches
from netmgr.store.tables.work import job_result

SCHEMA = "netmgr_jobs"
_POOL_PATIENCE = 5.0
_INSTALLED = text(
    f"SELECT coalesce(obj_description(oid, 'pg_namespace'), '') FROM pg_namespace "
    f"WHERE nspname = '{SCHEMA}'"
)


class Order(NamedTuple):
    site: str
    task: str
    arguments: Mapping[str, Any]  # names and addresses, never a secret
    urgent: bool = False


class Progress(NamedTuple):
    """As of one moment, so a job that is not `present` has all its results here."""

    present: set[int]
    orphaned: set[int]  # begun by a worker that is gone
    results: list[tuple[int, dict[str, Any]]]


class Jobs:
    def __init__(self, database: Database) -> None:
        self._database = database

    def install(self) -> None:
        """Creates or upgrades Procrastinate's tables, all or nothing."""
        ours = schema_version()
        with self._database.write() as connection:
            wait_for_turn(connection, Purpose.JOB_SCHEMA)
            installed = connection.scalar(_INSTALLED) or ""
            if installed > ours:
                raise InputError(
                    f"The job queue in {self._database.name} was made by a newer Procrastinate "
                    f"(schema {installed}) and was left untouched",
                    "Upgrade netmgr and its `postgres` extra here, as on the other machines.",
                )
            if installed < ours:
                with self._driver(connection) as driver:
                    driver.execute(f"DROP SCHEMA IF EXISTS {SCHEMA} CASCADE")
                    driver.execute(f"CREATE SCHEMA {SCHEMA}")
                    driver.execute(f"COMMENT ON SCHEMA {SCHEMA} IS '{ours}'")
                    driver.execute(SchemaManager.get_schema())

    def defer(self, orders: Sequence[Order]) -> list[int]:
        jobs = [
            Job(
                queue=order.site,
                task_name=order.task,
                task_kwargs=dict(order.arguments),
                priority=int(order.urgent),
                lock=None,
                queueing_lock=None,
            )
            for order in orders
        ]
        with self._database.write() as connection, self._driver(connection) as driver:
            deferred = JobManager(SyncPsycopgConnector()).batch_defer_jobs(jobs, connection=driver)
        return [job.id or 0 for job in deferred]

    def withdraw(self, ids: Collection[int]) -> None:
        """Also those that have begun: Procrastinate itself would keep them, as aborting."""
        with self._database.write() as connection, self._driver(connection) as driver:
            driver.execute("DELETE FROM procrastinate_jobs WHERE id = ANY(%s)", [list(ids)])

    def progress(self) -> Progress:
        """Each result is given once."""
        query = text(f"SELECT id, status = 'doing', worker_id FROM {SCHEMA}.procrastinate_jobs")
        with self._database.read() as connection:
            jobs = connection.execute(query).all()
            results = connection.execute(select(job_result).order_by(job_result.c.id)).all()
            live = live_workers(connection) if jobs else ()
        if results:
            with self._database.write() as connection:
                for ids in batches([result.id for result in results]):
                    connection.execute(delete(job_result).where(job_result.c.id.in_(ids)))
        return Progress(
            {job_id for job_id, _, _ in jobs},
            {job_id for job_id, begun, worker in jobs if begun and worker not in live},
            [(result.job_id, result.body) for result in results],
        )

    def answer(self, job_id: int, body: Mapping[str, Any]) -> None:
        with self._database.write() as connection:
            connection.execute(insert(job_result), {"job_id": job_id, "body": body})

    def clock(self) -> float:
        with self._database.read() as connection:
            return float(connection.scalar(text("SELECT extract(epoch FROM clock_timestamp())")))

    def connector(self) -> PsycopgConnector:
        """For a worker, whose connections Procrastinate keeps by itself."""
        engine = self._database.engine
        options = dict(engine.dialect.create_connect_args(engine.url)[1])
        options.pop("context", None)
        options["options"] = f"{options.get('options', '')} -c search_path={SCHEMA}"
        return PsycopgConnector(
            kwargs=CONNECT_OPTIONS | options, min_size=1, max_size=3, timeout=_POOL_PATIENCE
        )

    @contextmanager
    def _driver(self, connection: Connection) -> Iterator[Any]:
        connection.exec_driver_sql(f"SET LOCAL search_path = {SCHEMA}")
        try:
            yield connection.connection.driver_connection
        except psycopg.Error as error:
            raise DBAPIError(None, None, error) from error
        except ConnectorException as error:
            raise DBAPIError(None, None, error.__cause__ or error) from error


def schema_version() -> str:
    """The number of Procrastinate's last migration, such as 03.04.00_50."""
    return max(path.name[:11] for path in Path(SchemaManager.get_migrations_path()).glob("*.sql"))
