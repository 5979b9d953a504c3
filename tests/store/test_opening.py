import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from netmgr.errors import InputError
from netmgr.store.database import Database, StoreError
from netmgr.store.store import Store
from netmgr.store.tables import whole_schema
from netmgr_migrations import REVISIONS, VERSION_TABLE
from tests.support.readings import reading
from tests.support.waiting import free_port


def test_the_migrations_build_the_schema_that_the_code_uses(database):
    with database.read() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, whole_schema()) == []
        assert context.get_current_revision() == REVISIONS[-1]


def test_several_writers_can_be_the_first(new_url):
    url = new_url()

    def write(number):
        with closing(Database(url)) as database:
            Store(database).record([reading(f"r{number}", 1, "10.0.0.0/8 discard")])

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(4)))
    with closing(Database(url)) as database:
        assert len(Store(database).states()) == 4


def test_a_newer_database_is_refused_untouched(database):
    with database.write() as connection:
        connection.execute(text(f"UPDATE {VERSION_TABLE} SET version_num = '9999'"))
    database.close()
    before = database.path and database.path.read_bytes()
    with closing(Database(database.url)) as newer, pytest.raises(InputError, match="newer netmgr"):
        newer.open()
    assert before == (database.path and database.path.read_bytes())


def test_other_files_are_refused_untouched(tmp_path):
    (tmp_path / "notes.db").write_text("these are somebody's notes " * 20)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE photos (name)")
    for name, words in (("notes.db", "not a database"), ("other.db", "another program")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(InputError, match=words):
            Database(f"sqlite:///{tmp_path / name}").open()
        assert (tmp_path / name).read_bytes() == before


def test_a_locked_database_can_be_read_and_says_why_it_cannot_be_written(tmp_path):
    store = Store(Database(f"sqlite:///{tmp_path}/a?b.db", lock_wait=0.05))
    store.record([reading("r", 1)])
    with closing(sqlite3.connect(tmp_path / "a?b.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        assert len(store.states()) == 1
        with pytest.raises(StoreError, match="Another program is writing"):
            store.record([reading("r", 2)])


def test_a_failure_to_connect_does_not_show_the_password():
    database = Database(f"postgresql://me:hunter2@127.0.0.1:{free_port()}/db?password=hunter2")
    with pytest.raises(StoreError, match="PostgreSQL is running") as failure:
        database.open()
    assert "hunter2" not in str(failure.value)
