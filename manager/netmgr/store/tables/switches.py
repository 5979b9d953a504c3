"""Where a poll in any process asks the OpenFlow controller for a switch's flows."""

from sqlalchemy import BigInteger, Column, Double, LargeBinary, Table, Text

from netmgr.store.tables import metadata

# The row with an empty name is the controller's own, and its time is a sign of life.
switch_report = Table(
    "switch_report",
    metadata,
    Column("name", Text, primary_key=True),
    Column("asked", BigInteger, nullable=False),  # rises with each request
    Column("answered", BigInteger, nullable=False),  # what `asked` was before the switch was read
    Column("written_at", Double, nullable=False),
    Column("body", LargeBinary),  # compressed JSON
)
