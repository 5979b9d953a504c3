"""Alerts with their timelines, silences, and the outbox."""

from sqlalchemy import JSON, Column, Double, ForeignKey, Index, Integer, Table, Text

from netmgr.store.tables import Id, metadata

alert = Table(
    "alert",
    metadata,
    Column("id", Id, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("opened_at", Double, nullable=False),
    Column("fired_at", Double),
    Column("resolved_at", Double),
    Column("acknowledged_at", Double),
    Column("acknowledged_by", Text, nullable=False, server_default=""),
    Column("details", JSON, nullable=False),  # the other fields of model.alerts.Alert
    Index(None, "resolved_at"),
    sqlite_autoincrement=True,  # people quote ids, so one is never used twice
)

alert_event = Table(
    "alert_event",
    metadata,
    Column("id", Id, primary_key=True),
    Column("alert_id", Id, ForeignKey("alert.id", ondelete="CASCADE"), nullable=False, index=True),
    Column("at", Double, nullable=False),
    Column("event", Text, nullable=False),
    Column("text", Text, nullable=False),
)

silence = Table(
    "silence",
    metadata,
    Column("id", Id, primary_key=True),
    Column("starts_at", Double, nullable=False),
    Column("ends_at", Double, nullable=False),
    Column("kind", Text),
    Column("router", Text),
    Column("prefix", Text),
    Column("comment", Text, nullable=False),
    Column("created_by", Text, nullable=False),
    sqlite_autoincrement=True,
)

# Written with the change of state that it tells of, and deleted once the receiver has it.
outbox = Table(
    "outbox",
    metadata,
    Column("id", Id, primary_key=True),
    Column("receiver", Text, nullable=False),  # its name, since its URL is a secret
    Column("alert", JSON, nullable=False),
    Column("attempts", Integer, nullable=False, server_default="0"),
    Column("next_try_at", Double, nullable=False, server_default="0"),
    Column("last_error", Text, nullable=False, server_default=""),
    Index(None, "receiver", "id"),
    sqlite_autoincrement=True,
)

heartbeat = Table(
    "heartbeat",
    metadata,
    Column("name", Text, primary_key=True),
    Column("at", Double, nullable=False),
)
