"""Backing up the database, and moving its history to another."""

from contextlib import closing
from pathlib import Path

from netmgr.config.settings import POSTGRESQL_SCHEMES
from netmgr.errors import InputError
from netmgr.service.manager import Json, Manager
from netmgr.store.copying import back_up, copy_database
from netmgr.store.database import Database


def backup(manager: Manager, path: Path) -> Json:
    database = manager.store.database
    back_up(database, path)
    return {"source": database.name, "file": str(path), "bytes": path.stat().st_size}


def copy(manager: Manager, source: str | None = None, target: str | None = None) -> Json:
    """Each is a URL or a SQLite file, and by default the configured database."""
    urls = [_url(named) if named else manager.store.database.url for named in (source, target)]
    with closing(Database(urls[0])) as old, closing(Database(urls[1])) as new:
        if _identity(old) == _identity(new):
            raise InputError(
                f"{old.name} would be copied into itself",
                "Name the new database, or the old one with --from.",
            )
        rows = copy_database(old, new)
    return {"source": old.name, "target": new.name, "rows": rows}


def _url(named: str) -> str:
    scheme, is_url, rest = named.partition("://")
    if is_url and scheme in POSTGRESQL_SCHEMES:
        return f"postgresql://{rest}"
    if is_url and not (scheme == "sqlite" and rest.startswith("/") and rest != "/"):
        cure = "Give a file, sqlite:///FILE or postgresql://USER@HOST/DATABASE."
        raise InputError("That database is neither SQLite nor PostgreSQL", cure)
    return f"sqlite:///{Path(rest[1:] if is_url else named).expanduser().absolute()}"


def _identity(database: Database) -> object:
    return database.path.resolve() if database.path else database.name
