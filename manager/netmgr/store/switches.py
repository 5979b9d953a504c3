"""Requests for switches' flows, and the controller's answers. Neither relies on a shared clock."""

import zlib
from collections.abc import Collection, Mapping

from pydantic import TypeAdapter
from sqlalchemy import Connection, delete, select, update

from netmgr.model.flows import SwitchReport
from netmgr.store.database import Database
from netmgr.store.sql import batches, insert_if_absent
from netmgr.store.tables.switches import switch_report as table

_CONTROLLER = ""
_CODEC = TypeAdapter(SwitchReport)


class SwitchBoard:
    def __init__(self, database: Database) -> None:
        self._database = database

    def ask(self, names: Collection[str]) -> dict[str, int]:
        """A ticket for each."""
        tickets: dict[str, int] = {}
        with self._database.write() as connection:
            _make_rows(connection, names)
            for name in sorted(names):  # in the order in which every writer locks them
                raised = update(table).where(table.c.name == name).values(asked=table.c.asked + 1)
                tickets[name] = connection.execute(raised.returning(table.c.asked)).scalar_one()
        return tickets

    def answers(self, tickets: Mapping[str, int]) -> tuple[dict[str, SwitchReport], float | None]:
        """Those that are ready, and the controller's last sign of life."""
        with self._database.read() as connection:
            rows = connection.execute(
                select(table.c.name, table.c.answered, table.c.written_at)
            ).all()
            ready = [
                name for name, answered, _ in rows if answered >= tickets.get(name, answered + 1)
            ]
            alive_at = next((at for name, _, at in rows if name == _CONTROLLER), None)
            return _reports(connection, ready), alive_at

    def last_reports(self, names: Collection[str]) -> dict[str, SwitchReport]:
        with self._database.read() as connection:
            return _reports(connection, names)

    def open_tickets(self) -> dict[str, int]:
        query = select(table.c.name, table.c.asked).where(table.c.asked > table.c.answered)
        with self._database.read() as connection:
            return {row.name: row.asked for row in connection.execute(query)}

    def publish(
        self, reports: Mapping[str, SwitchReport], tickets: Mapping[str, int], now: float
    ) -> None:
        bodies = {name: zlib.compress(_CODEC.dump_json(each), 1) for name, each in reports.items()}
        with self._database.write() as connection:
            _make_rows(connection, [_CONTROLLER, *reports])
            for name in sorted([_CONTROLLER, *reports]):
                answered = tickets.get(name, table.c.answered)
                values = {"body": bodies.get(name), "answered": answered, "written_at": now}
                connection.execute(update(table).where(table.c.name == name).values(values))

    def sign_off(self) -> None:
        with self._database.write() as connection:
            connection.execute(delete(table).where(table.c.name == _CONTROLLER))


def _make_rows(connection: Connection, names: Collection[str]) -> None:
    rows = [{"name": name, "asked": 0, "answered": 0, "written_at": 0} for name in sorted(names)]
    insert_if_absent(connection, table, rows)


def _reports(connection: Connection, names: Collection[str]) -> dict[str, SwitchReport]:
    query = select(table.c.name, table.c.body).where(table.c.body.is_not(None))
    return {
        name: _CODEC.validate_json(zlib.decompress(body))
        for some in batches(list(names))
        for name, body in connection.execute(query.where(table.c.name.in_(some)))
    }
