"""Alembic runs this on the connection that `netmgr.store.migrate` hands it."""

from alembic import context

from netmgr_migrations import VERSION_TABLE

context.configure(
    connection=context.config.attributes["connection"],
    version_table=VERSION_TABLE,
    transactional_ddl=True,
)
with context.begin_transaction():
    context.run_migrations()
