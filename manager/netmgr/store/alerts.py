"""Keeping alerts, their timelines and silences."""

import json
from collections.abc import Collection, Sequence
from dataclasses import asdict, replace
from functools import cache
from ipaddress import ip_network
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, true, update

from netmgr.model.alerts import Alert, AlertEvent, AlertState, AlertUpdate, Silence
from netmgr.store.database import Database
from netmgr.store.sql import LARGEST_ID
from netmgr.store.tables.alerts import alert, alert_event, outbox, silence

_WATCHED = ("state", "opened_at", "fired_at", "resolved_at")
# Only a person sets these, so the service never writes them back.
_ACKNOWLEDGEMENT = ("acknowledged_at", "acknowledged_by")


@cache
def _codec() -> TypeAdapter[Alert]:
    return TypeAdapter(Alert)


def alert_from_json(fields: dict[str, Any]) -> Alert:
    return _codec().validate_json(json.dumps(fields))


class Alerts:
    def __init__(self, database: Database) -> None:
        self._database = database

    def open(self) -> list[Alert]:
        return self._select(alert.c.resolved_at.is_(None))

    def fired_and_resolved_since(self, moment: float) -> list[Alert]:
        return self._select((alert.c.resolved_at >= moment) & alert.c.fired_at.is_not(None))

    def page(self, resolved_too: bool, offset: int, limit: int | None) -> tuple[list[Alert], int]:
        """Open ones first, then the newest; and how many there are in all."""
        condition = true() if resolved_too else alert.c.resolved_at.is_(None)
        with self._database.read() as connection:
            total = connection.scalar(select(func.count()).select_from(alert).where(condition))
        return self._select(condition, offset, limit), total or 0

    def get(self, alert_id: int) -> Alert | None:
        found = self._select(alert.c.id == alert_id) if 0 < alert_id <= LARGEST_ID else []
        return found[0] if found else None

    def timeline(self, alert_id: int) -> list[AlertEvent]:
        query = select(*alert_event.c["at", "event", "text"]).order_by(alert_event.c.id)
        with self._database.read() as connection:
            rows = connection.execute(query.where(alert_event.c.alert_id == alert_id))
            return [AlertEvent(*row) for row in rows]

    def apply(self, updates: Sequence[AlertUpdate], receivers: Collection[str]) -> list[Alert]:
        """States and their notices go in one transaction, so a crash loses or repeats neither."""
        with self._database.write() as connection:
            return [self._apply(connection, one, receivers) for one in updates]

    def acknowledge(self, alert_id: int, at: float, by: str, comment: str) -> None:
        values = dict(zip(_ACKNOWLEDGEMENT, (at, by), strict=True))
        text = f"by {by}: {comment}" if comment else f"by {by}"
        with self._database.write() as connection:
            connection.execute(update(alert).where(alert.c.id == alert_id).values(values))
            _add_events(connection, alert_id, [AlertEvent(at, "acknowledged", text)])

    def add_silence(self, new: Silence) -> Silence:
        values = asdict(new) | {"prefix": new.prefix and str(new.prefix)}
        del values["id"]
        with self._database.write() as connection:
            added = connection.execute(insert(silence).returning(silence.c.id), values)
            return replace(new, id=added.scalar_one())

    def silences(self, now: float) -> list[Silence]:
        query = select(silence).where(silence.c.ends_at > now).order_by(silence.c.id)
        with self._database.read() as connection:
            found = [Silence(**row._asdict()) for row in connection.execute(query)]
        return [replace(each, prefix=each.prefix and ip_network(each.prefix)) for each in found]

    def end_silence(self, silence_id: int, now: float) -> None:
        with self._database.write() as connection:
            connection.execute(
                update(silence).where(silence.c.id == silence_id).values(ends_at=now)
            )

    def delete_before(self, moment: float) -> None:
        with self._database.write() as connection:
            connection.execute(delete(alert).where(alert.c.resolved_at < moment))
            connection.execute(delete(silence).where(silence.c.ends_at < moment))

    def _select(
        self, condition: ColumnElement[bool], offset: int = 0, limit: int | None = None
    ) -> list[Alert]:
        order = (alert.c.resolved_at.is_not(None), alert.c.id.desc())
        query = select(alert).where(condition).order_by(*order).offset(offset).limit(limit)
        with self._database.read() as connection:
            rows = connection.execute(query).mappings().all()
        names = ("id", *_WATCHED, *_ACKNOWLEDGEMENT)
        return [
            alert_from_json(row["details"] | {name: row[name] for name in names}) for row in rows
        ]

    def _apply(self, connection: Connection, one: AlertUpdate, receivers: Collection[str]) -> Alert:
        this = alert.c.id == one.alert.id
        if one.discard:
            connection.execute(delete(alert).where(this))
            return one.alert
        fields = _codec().dump_python(one.alert, mode="json")
        details = {k: v for k, v in fields.items() if k not in ("id", *_WATCHED, *_ACKNOWLEDGEMENT)}
        values = {name: fields[name] for name in _WATCHED}
        values |= {"kind": one.alert.finding.kind, "details": details}
        if one.alert.id:
            connection.execute(update(alert).where(this), values)
        else:
            fields["id"] = connection.execute(
                insert(alert).returning(alert.c.id), values
            ).scalar_one()
        _add_events(connection, fields["id"], one.events)
        if one.notify and receivers and one.alert.state is not AlertState.SUSPECTED:
            connection.execute(
                insert(outbox), [{"receiver": r, "alert": fields} for r in receivers]
            )
        return replace(one.alert, id=fields["id"])


def _add_events(connection: Connection, alert_id: int, events: Sequence[AlertEvent]) -> None:
    if events:
        connection.execute(
            insert(alert_event), [asdict(e) | {"alert_id": alert_id} for e in events]
        )
