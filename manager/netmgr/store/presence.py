"""Which workers are alive, and which sites they serve. PostgreSQL only."""

import hashlib
from collections.abc import Collection

from sqlalchemy import Connection

from netmgr.store.database import Database
from netmgr.store.session_locks import Purpose, SessionLocks, holders


class Presence:
    """One worker's. It is gone the moment that its process is."""

    def __init__(self, database: Database) -> None:
        self._locks = SessionLocks(database)

    def announce(self, worker_id: int, sites: Collection[str]) -> None:
        self._locks.take(Purpose.WORKER, worker_id, shared=True)
        for site in sites:
            self._locks.take(Purpose.SITE, _number(site), shared=True)

    def stands(self, worker_id: int) -> bool:
        return self._locks.holds(Purpose.WORKER, worker_id)

    def close(self) -> None:
        self._locks.close()


def live_workers(connection: Connection) -> Collection[int]:
    return holders(connection, Purpose.WORKER)


def count_workers(database: Database, sites: Collection[str]) -> dict[str, int]:
    with database.read() as connection:
        counts = holders(connection, Purpose.SITE)
    return {site: counts[_number(site)] for site in sites}


def _number(site: str) -> int:
    return int.from_bytes(hashlib.sha256(site.encode()).digest()[:4]) >> 1
