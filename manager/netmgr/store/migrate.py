"""Bringing a database up to this version's schema."""

from sqlalchemy import Connection, inspect, text

from netmgr.errors import InputError
from netmgr_migrations import REVISIONS, VERSION_TABLE

_MIGRATION_LOCK = 0x6E65746D_00000001


def is_current(connection: Connection, name: str) -> bool:
    """Raises for a database that is not ours to touch."""
    tables = inspect(connection).get_table_names()
    if VERSION_TABLE not in tables:
        if tables and connection.dialect.name == "sqlite":
            raise InputError(f"{name} is another program's database", "Name another as `database`.")
        return False
    revision = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if revision not in REVISIONS:
        raise InputError(
            f"{name} was written by a newer netmgr (schema {revision}) and was left untouched",
            "Upgrade netmgr.",
        )
    return bool(revision == REVISIONS[-1])


def migrate(connection: Connection, name: str) -> None:
    """Runs within the caller's transaction, so a migration that fails changes nothing."""
    from alembic import command
    from alembic.config import Config

    if connection.dialect.name == "postgresql":
        connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
    if is_current(connection, name):  # another process got here first
        return
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "netmgr_migrations:alembic")
    command.upgrade(config, "head")
