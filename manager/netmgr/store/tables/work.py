"""What processes tell each other while they work. None of it is history."""

from sqlalchemy import JSON, BigInteger, Column, Integer, Table, Text

from netmgr.store.tables import Id, metadata

# A row counts only while the lock with the holder's number is held.
poll_claim = Table(
    "poll_claim",
    metadata,
    Column("router", Text, primary_key=True),
    Column("holder", Integer, nullable=False),
)

# From a worker to the leading service, which deletes what it has read.
job_result = Table(
    "job_result",
    metadata,
    Column("id", Id, primary_key=True),
    Column("job_id", BigInteger, nullable=False),
    Column("body", JSON, nullable=False),
)
