"""Route tables in the database: a row for each route with the time it held, and a packed copy."""

import hashlib
import zlib
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, bindparam, delete, insert, select, update

from netmgr.model.routes import NO_ROUTES, PREFIX_KEY_BYTES, ROW, RouteTable
from netmgr.store.database import insert_many
from netmgr.store.sql import batches
from netmgr.store.tables.network import packed_table, route

ROUTE_COLUMNS = ("prefix", "type", "next_hop", "interface", "protocol", "metric")
_STORED = np.dtype(
    {
        "names": ROUTE_COLUMNS,
        "formats": (f"V{PREFIX_KEY_BYTES}", "u1", "V17", ">u4", ">u4", ">i8"),
    }
)
_ROWS_AT_ONCE = 50_000
_TABLES_AT_ONCE = 200
_IDENTITY = (*ROUTE_COLUMNS, "router_id")
_END_NAMES = (*(f"old_{name}" for name in _IDENTITY), "ended_at")
_END = (
    update(route)
    .where(*(route.c[name] == bindparam(f"old_{name}") for name in _IDENTITY))
    .where(route.c.valid_to.is_(None))
    .values(valid_to=bindparam("ended_at"))
)


def digest(table: RouteTable) -> str:
    hashed = hashlib.sha256(repr((table.interfaces, table.protocols)).encode())
    hashed.update(table.rows.view(np.uint8).data)
    return hashed.hexdigest()[:32]


class RouteWriter:
    """Gathers the changes of many routers into few statements. Call `flush` at the end."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._ended: list[tuple[Any, ...]] = []
        self._added: list[tuple[Any, ...]] = []
        self._packed: list[dict[str, Any]] = []

    def replace(self, router_id: int, old: RouteTable, new: RouteTable, at: float) -> None:
        """Close the rows that are gone and add those that are new. The others stay as they are."""
        for pending, table in ((self._ended, old.without(new)), (self._added, new.without(old))):
            for rows in _as_sql(table, router_id, at):
                pending += rows
                if len(pending) >= _ROWS_AT_ONCE:
                    self.flush()
        self._packed.append(
            {"router_id": router_id, "interfaces": new.interfaces, "protocols": new.protocols}
            | {"rows": zlib.compress(new.rows.view(np.uint8).data, 1)}
        )
        if len(self._packed) >= _TABLES_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        connection = self._connection
        if self._ended:
            connection.execute(
                _END, [dict(zip(_END_NAMES, row, strict=True)) for row in self._ended]
            )
        insert_many(connection, route, (*ROUTE_COLUMNS, "router_id", "valid_from"), self._added)
        if self._packed:
            ids = [packed["router_id"] for packed in self._packed]
            connection.execute(delete(packed_table).where(packed_table.c.router_id.in_(ids)))
            connection.execute(insert(packed_table), self._packed)
        for pending in (self._ended, self._added, self._packed):
            pending.clear()


def current(connection: Connection, router_ids: Sequence[int]) -> Iterator[tuple[int, RouteTable]]:
    for some in batches(router_ids):
        query = select(packed_table).where(packed_table.c.router_id.in_(some))
        for router_id, interfaces, protocols, packed in connection.execute(query):
            rows = np.frombuffer(zlib.decompress(packed), dtype=ROW)
            yield router_id, RouteTable(rows, interfaces, protocols)


def as_it_was(connection: Connection, router_id: int, now: RouteTable, at: float) -> RouteTable:
    """Undoes the changes since `at`, so the cost follows their number and not the table's size."""
    ours = route.c.router_id == router_id
    added = _selected(connection, ours, route.c.valid_from > at, route.c.valid_to.is_(None))
    removed = _selected(connection, ours, route.c.valid_to > at, route.c.valid_from <= at)
    return now.without(added).joined(removed)


def unsorted_table(rows: Sequence[Sequence[Any]]) -> RouteTable:
    """Rows that start with ROUTE_COLUMNS, kept in their order: fit only to be iterated."""
    interfaces: dict[str, int] = {}
    protocols: dict[str, int] = {}
    stored = np.array(
        [
            (
                *(prefix, kind, next_hop),
                interfaces.setdefault(interface, len(interfaces)),
                protocols.setdefault(protocol, len(protocols)),
                metric,
            )
            for prefix, kind, next_hop, interface, protocol, metric, *_ in rows
        ],
        dtype=_STORED,
    )
    return RouteTable(stored.view(ROW), list(interfaces), list(protocols))


def _selected(connection: Connection, *conditions: ColumnElement[bool]) -> RouteTable:
    result = connection.execute(select(*route.c[ROUTE_COLUMNS]).where(*conditions))
    parts = [unsorted_table(rows) for rows in result.partitions(_ROWS_AT_ONCE)]
    return NO_ROUTES.joined(*parts)


def _as_sql(table: RouteTable, *constants: object) -> Iterator[list[tuple[Any, ...]]]:
    stored = table.rows.view(_STORED)
    names = {"interface": table.interfaces, "protocol": table.protocols}
    for start in range(0, len(stored), _ROWS_AT_ONCE):
        some = stored[start : start + _ROWS_AT_ONCE]
        columns = [
            map(names[column].__getitem__, some[column].tolist())
            if column in names
            else some[column].tolist()
            for column in ROUTE_COLUMNS
        ]
        yield list(zip(*columns, *map(repeat, constants), strict=False))
