"""The dashboard's users, and their API tokens and sessions. No secret is kept, only its hash."""

from sqlalchemy import Column, Double, ForeignKey, Table, Text

from netmgr.store.tables import Id, metadata

account = Table(
    "account",
    metadata,
    Column("name", Text, primary_key=True),
    Column("role", Text, nullable=False),
    Column("password_hash", Text, nullable=False),
    Column("created_at", Double, nullable=False),
)

credential = Table(
    "credential",
    metadata,
    Column("id", Id, primary_key=True),
    Column("account", Text, ForeignKey("account.name", ondelete="CASCADE"), nullable=False),
    Column("kind", Text, nullable=False),  # "token" or "session"
    Column("digest", Text, nullable=False, unique=True),
    Column("label", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("expires_at", Double),
    sqlite_autoincrement=True,
)
