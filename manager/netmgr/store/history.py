"""When routes came and went."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import ColumnElement, func, select

from netmgr.model.routes import Prefix, Route, prefix_key
from netmgr.store.database import Database
from netmgr.store.route_rows import ROUTE_COLUMNS, unsorted_table
from netmgr.store.tables.network import route, router, state


@dataclass(frozen=True, slots=True)
class HeldRoute:
    route: Route
    valid_from: float
    valid_to: float | None


class History:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of_prefixes(
        self, name: str, vrf: str, prefixes: Collection[Prefix], limit: int = 200
    ) -> list[HeldRoute]:
        """Newest first."""
        return self._held(name, vrf, route.c.prefix.in_(map(prefix_key, prefixes)), limit)

    def ended_between(
        self, name: str, vrf: str, start: float, end: float, limit: int = 2000
    ) -> list[HeldRoute]:
        return self._held(name, vrf, route.c.valid_to.between(start, end), limit)

    def first_seen(self, name: str | None = None, vrf: str = "") -> float | None:
        """When a router was first stored, or with no name, when any was."""
        query = select(func.min(state.c.valid_from))
        if name is not None:
            query = query.join_from(state, router).where(router.c.name == name, router.c.vrf == vrf)
        with self._database.read() as connection:
            first: float | None = connection.scalar(query)
            return first

    def change_times(self, until: float | None = None, limit: int = 500) -> list[float]:
        """The latest moments at which any router's state changed, newest first."""
        query = select(state.c.valid_from).distinct().order_by(state.c.valid_from.desc())
        if until is not None:
            query = query.where(state.c.valid_from <= until)
        with self._database.read() as connection:
            return list(connection.scalars(query.limit(limit)))

    def next_change(self, after: float) -> float | None:
        query = select(func.min(state.c.valid_from)).where(state.c.valid_from > after)
        with self._database.read() as connection:
            moment: float | None = connection.scalar(query)
            return moment

    def _held(
        self, name: str, vrf: str, condition: ColumnElement[bool], limit: int
    ) -> list[HeldRoute]:
        router_id = select(router.c.id).where(router.c.name == name, router.c.vrf == vrf)
        query = (
            select(*route.c[ROUTE_COLUMNS], route.c.valid_from, route.c.valid_to)
            .where(route.c.router_id == router_id.scalar_subquery(), condition)
            .order_by(func.coalesce(route.c.valid_to, 1e18).desc(), route.c.valid_from.desc())
        )
        with self._database.read() as connection:
            rows = connection.execute(query.limit(limit)).all()
        return [
            HeldRoute(held, row.valid_from, row.valid_to)
            for held, row in zip(unsorted_table(rows), rows, strict=True)
        ]
