"""Measurements. A row stands for the `seconds` that end at `at`; old rows are merged."""

from sqlalchemy import Column, Double, Index, Integer, Table, Text

from netmgr.store.tables import metadata

interface_sample = Table(
    "interface_sample",
    metadata,
    Column("router", Text, nullable=False),
    Column("interface", Text, nullable=False),
    Column("at", Double, nullable=False),
    Column("seconds", Double, nullable=False),
    Column("merged_to", Integer, nullable=False),  # 0: as measured; else the bucket's seconds
    Column("in_bps", Double),
    Column("out_bps", Double),
    Column("in_errors", Double),  # a second
    Column("out_errors", Double),
    Index(None, "router", "at"),
    Index(None, "merged_to", "at"),
)

probe_sample = Table(
    "probe_sample",
    metadata,
    Column("source", Text, nullable=False),  # "" for this host
    Column("target", Text, nullable=False),
    Column("at", Double, nullable=False),
    Column("merged_to", Integer, nullable=False),
    Column("sent", Integer, nullable=False),
    Column("received", Integer, nullable=False),
    Column("rtt_min_ms", Double),
    Column("rtt_avg_ms", Double),
    Column("rtt_max_ms", Double),
    Index(None, "target", "at"),
    Index(None, "merged_to", "at"),
)
