"""Notices that wait for their receivers."""

from dataclasses import replace

from sqlalchemy import delete, func, select, update

from netmgr.model.alerts import Notice
from netmgr.store.alerts import alert_from_json
from netmgr.store.database import Database
from netmgr.store.tables.alerts import outbox


class Outbox:
    def __init__(self, database: Database) -> None:
        self._database = database

    def oldest(self) -> list[Notice]:
        """The next notice for each receiver. Each gets its notices in order."""
        first = select(func.min(outbox.c.id)).group_by(outbox.c.receiver)
        with self._database.read() as connection:
            rows = connection.execute(select(outbox).where(outbox.c.id.in_(first))).all()
        return [replace(Notice(**row._asdict()), alert=alert_from_json(row.alert)) for row in rows]

    def waiting(self) -> dict[str, int]:
        query = select(outbox.c.receiver, func.count()).group_by(outbox.c.receiver)
        with self._database.read() as connection:
            return dict(connection.execute(query).all())

    def delivered(self, notice: Notice) -> None:
        with self._database.write() as connection:
            connection.execute(delete(outbox).where(outbox.c.id == notice.id))

    def failed(self, notice: Notice, error: str, next_try_at: float) -> None:
        values = {"attempts": notice.attempts + 1, "last_error": error, "next_try_at": next_try_at}
        with self._database.write() as connection:
            connection.execute(update(outbox).where(outbox.c.id == notice.id), values)

    def retry_now(self) -> None:
        with self._database.write() as connection:
            connection.execute(update(outbox).values(next_try_at=0))

    def drop(self, receiver: str) -> None:
        with self._database.write() as connection:
            connection.execute(delete(outbox).where(outbox.c.receiver == receiver))
