"""What routers reported, and when it held. Times are seconds since the epoch."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    LargeBinary,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
    text,
)

from netmgr.store.tables import Id, metadata

router = Table(
    "router",
    metadata,
    Column("id", Id, primary_key=True),
    Column("name", Text, nullable=False),
    Column("vrf", Text, nullable=False),
    Column("memo", JSON, nullable=False),
    UniqueConstraint("name", "vrf"),
)

# A row for each stretch of polls that gave the same answer.
state = Table(
    "state",
    metadata,
    Column("id", Id, primary_key=True),
    Column("router_id", Id, ForeignKey("router.id"), nullable=False),
    Column("valid_from", Double, nullable=False),
    Column("valid_to", Double),
    Column("polled_at", Double, nullable=False),
    Column("source", Text, nullable=False),
    Column("problems", JSON, nullable=False),
    Column("digests", JSON, nullable=False),  # part -> the digest of its value
    Column("stale_read_at", JSON, nullable=False),  # stale part -> its last good read
    Column("changed_at", JSON, nullable=False),
    Index(None, "router_id", "valid_from"),
    Index(None, "valid_from"),
    Index(None, "valid_to"),
)

# Parts other than routes, as compressed JSON. Routers with the same database share one row.
document = Table(
    "document",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("body", LargeBinary, nullable=False),
)

route = Table(
    "route",
    metadata,
    Column("id", Id, primary_key=True),
    Column("router_id", Id, nullable=False),
    Column("prefix", LargeBinary, nullable=False),  # family, 16 bytes of address, length
    Column("type", SmallInteger, nullable=False),
    Column("next_hop", LargeBinary, nullable=False),  # family or 0, 16 bytes of address
    Column("interface", Text, nullable=False),
    Column("protocol", Text, nullable=False),
    Column("metric", BigInteger, nullable=False),  # -1: not known
    Column("valid_from", Double, nullable=False),
    Column("valid_to", Double),
    Index(None, "router_id", "prefix"),
    Index(None, "router_id", "valid_from"),
    Index(
        None,
        "valid_to",
        sqlite_where=text("valid_to IS NOT NULL"),
        postgresql_where=text("valid_to IS NOT NULL"),
    ),
)

# The open rows of `route` again, as the array that the checks work on: it loads 100 times faster.
packed_table = Table(
    "packed_table",
    metadata,
    Column("router_id", Id, ForeignKey("router.id"), primary_key=True, autoincrement=False),
    Column("interfaces", JSON, nullable=False),
    Column("protocols", JSON, nullable=False),
    Column("rows", LargeBinary, nullable=False),
)
