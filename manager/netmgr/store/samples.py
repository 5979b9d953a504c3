"""Interface rates and round trips, and merging old ones into coarser buckets."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Table,
    case,
    cast,
    delete,
    func,
    insert,
    literal,
    select,
)

from netmgr.model.samples import InterfaceRate, RoundTrips
from netmgr.store.database import Database, insert_many
from netmgr.store.tables.samples import interface_sample, probe_sample

_RATES = select(*interface_sample.c[InterfaceRate._fields])
_ROUND_TRIPS = select(*probe_sample.c[RoundTrips._fields])
# As measured, then five minutes, then an hour.
BUCKET_SECONDS = (0, 300, 3600)


def add_rates(connection: Connection, rates: Sequence[InterfaceRate]) -> None:
    columns = (*InterfaceRate._fields, "merged_to")
    insert_many(connection, interface_sample, columns, [(*rate, 0) for rate in rates])


class Samples:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add_round_trips(self, samples: Sequence[RoundTrips]) -> None:
        columns = (*RoundTrips._fields, "merged_to")
        with self._database.write() as connection:
            insert_many(connection, probe_sample, columns, [(*sample, 0) for sample in samples])

    def rates(self, router: str, start: float, end: float) -> list[InterfaceRate]:
        columns = interface_sample.c
        query = _RATES.where(columns.router == router, columns.at.between(start, end))
        with self._database.read() as connection:
            return [InterfaceRate(*row) for row in connection.execute(query.order_by(columns.at))]

    def latest_rates(self, start: float, end: float) -> list[InterfaceRate]:
        """The last rate of each interface within that time."""
        rows = self._within(interface_sample, _RATES, start, end)
        return list({(row[0], row[1]): InterfaceRate(*row) for row in rows}.values())

    def round_trips(self, target: str, start: float, end: float) -> list[RoundTrips]:
        columns = probe_sample.c
        query = _ROUND_TRIPS.where(columns.target == target, columns.at.between(start, end))
        with self._database.read() as connection:
            return [RoundTrips(*row) for row in connection.execute(query.order_by(columns.at))]

    def latest_round_trips(self, start: float, end: float) -> list[RoundTrips]:
        rows = self._within(probe_sample, _ROUND_TRIPS, start, end)
        return list({(row[0], row[1]): RoundTrips(*row) for row in rows}.values())

    def merge(self, seconds: int, before: float) -> None:
        """Replace the next finer rows, up to `before`, by one for each bucket of `seconds`."""
        finer = BUCKET_SECONDS[BUCKET_SECONDS.index(seconds) - 1]
        before -= before % seconds
        rate, trip = interface_sample.c, probe_sample.c
        rates = {"seconds": func.sum(rate.seconds)} | {
            name: _weighted_mean(rate[name], rate.seconds) for name in InterfaceRate._fields[4:]
        }
        trips = {
            "sent": func.sum(trip.sent),
            "received": func.sum(trip.received),
            "rtt_min_ms": func.min(trip.rtt_min_ms),
            "rtt_avg_ms": _weighted_mean(trip.rtt_avg_ms, trip.received),
            "rtt_max_ms": func.max(trip.rtt_max_ms),
        }
        with self._database.write() as connection:
            for table, merged in ((interface_sample, rates), (probe_sample, trips)):
                keys = list(table.c)[:2]
                old = (table.c.merged_to == finer, table.c.at < before)
                bucket = table.c.at / seconds
                # SQLite's cast truncates and PostgreSQL's rounds; only the latter always has floor.
                whole = cast(bucket, BigInteger) if self._database.path else func.floor(bucket)
                query = (
                    select(*keys, func.max(table.c.at), literal(seconds), *merged.values())
                    .where(*old)
                    .group_by(*keys, whole)
                )
                names = [key.name for key in keys] + ["at", "merged_to", *merged]
                connection.execute(insert(table).from_select(names, query))
                connection.execute(delete(table).where(*old))

    def delete_before(self, before: float) -> None:
        with self._database.write() as connection:
            for table in (interface_sample, probe_sample):
                levels = table.c.merged_to.in_(BUCKET_SECONDS)
                connection.execute(delete(table).where(levels, table.c.at < before))

    def _within(self, table: Table, query: Any, start: float, end: float) -> Sequence[Any]:
        # Naming every level lets the index on (merged_to, at) serve.
        query = query.where(table.c.merged_to.in_(BUCKET_SECONDS), table.c.at.between(start, end))
        with self._database.read() as connection:
            return connection.execute(query.order_by(table.c.at)).all()


def _weighted_mean(value: ColumnElement[Any], weight: ColumnElement[Any]) -> ColumnElement[Any]:
    return func.sum(value * weight) / func.nullif(func.sum(case((value.is_not(None), weight))), 0)
