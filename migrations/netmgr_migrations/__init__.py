"""The Alembic migrations of the store."""

VERSION_TABLE = "netmgr_version"
# Oldest first. With these at hand, opening a current database does not import Alembic.
REVISIONS = ("0001",)
