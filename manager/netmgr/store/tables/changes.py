"""The journal of changes, which is also their audit trail."""

from sqlalchemy import JSON, Boolean, Column, Double, ForeignKey, Index, Integer, Table, Text

from netmgr.store.tables import Id, metadata

change = Table(
    "change",
    metadata,
    Column("id", Id, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("phase", Text, nullable=False),
    Column("step", Integer, nullable=False),
    Column("steps", JSON, nullable=False),  # [[[place in change_cost, before, after]]]
    Column("may_loop", Boolean, nullable=False),
    Column("reverts", Id),
    Column("user_name", Text, nullable=False),
    Column("comment", Text, nullable=False),
    Column("message", Text, nullable=False),
    Column("started_at", Double, nullable=False),
    Column("finished_at", Double),
    Index(None, "status"),
)

change_cost = Table(
    "change_cost",
    metadata,
    Column("change_id", Id, ForeignKey("change.id"), primary_key=True, autoincrement=False),
    Column("place", Integer, primary_key=True, autoincrement=False),
    Column("router", Text, nullable=False),
    Column("interface", Text, nullable=False),
    Column("neighbor", Text, nullable=False),
    Column("protocol", Text, nullable=False),
    Column("cost_before", Integer, nullable=False),
    Column("cost_after", Integer, nullable=False),
    Column("to_default", Boolean, nullable=False),
    Column("was_read", Boolean, nullable=False),
    Column("configured", Integer),  # once read, null means that it was left to a default
    Index(None, "router", "interface"),
)

change_event = Table(
    "change_event",
    metadata,
    Column("id", Id, primary_key=True),
    Column("change_id", Id, ForeignKey("change.id"), nullable=False),
    Column("at", Double, nullable=False),
    Column("phase", Text, nullable=False),
    Column("step", Integer, nullable=False),
    Column("message", Text, nullable=False),
    Index(None, "change_id"),
)
