import stat
from contextlib import closing

import pytest
from sqlalchemy import select

from netmgr.errors import InputError
from netmgr.model.alerts import Alert, AlertEvent, AlertState, AlertUpdate
from netmgr.model.device import System
from netmgr.model.findings import Finding, Severity
from netmgr.model.samples import InterfaceRate
from netmgr.store.copying import back_up, copy_database
from netmgr.store.database import Database
from netmgr.store.store import Store
from netmgr.store.tables import whole_schema
from tests.support.readings import reading, silence


def add_alert(store, **fields):
    finding = Finding("loop", Severity.CRITICAL, ("a",), "tab\t, \\N, 'é' and \"\n")
    alert = Alert(finding=finding, witnesses=(), state=AlertState.FIRING, opened_at=1, **fields)
    update = AlertUpdate(alert, (AlertEvent(1, "firing", finding.message),), notify=True)
    return store.alerts.apply([update], ["json-1"])[0].id


def fill(store):
    rate = InterfaceRate("a", "eth0", 1.1, 30, 0.1, None, 0, 0)
    store.record(
        [reading("a", 1, "10.0.0.0/8 discard", system=System("a")), silence("b", 1)], [rate]
    )
    store.record([reading("a", 2, "10.0.0.0/8 192.0.2.1", "::/0 discard", memo={"n": [1, None]})])
    add_alert(store)
    add_alert(store, resolved_at=1)
    store.alerts.delete_before(2)


def contents(database):
    with database.read() as connection:
        return {
            table.name: sorted(connection.execute(select(table)).all(), key=repr)
            for table in whole_schema().sorted_tables
        }


def test_a_backup_restores_whole_and_new_rows_get_new_ids(store, new_url, tmp_path):
    fill(store)
    with store.database.write() as unfinished:
        unfinished.exec_driver_sql("DELETE FROM route")
        back_up(store.database, tmp_path / "copy.db")
        unfinished.rollback()
    assert [path.name for path in tmp_path.iterdir()] == ["copy.db"]
    assert stat.S_IMODE((tmp_path / "copy.db").stat().st_mode) == 0o600

    with (
        closing(Database(f"sqlite:///{tmp_path}/copy.db")) as backup,
        closing(Store(Database(new_url()))) as restored,
    ):
        assert copy_database(backup, restored.database)["route"] == 3
        assert contents(restored.database) == contents(store.database)
        assert restored.states(1.5) == store.states(1.5)
        assert restored.record([reading("c", 3, "10.0.0.0/8 discard")]) == {("c", "")}
        assert add_alert(restored) == 3


def test_nothing_is_written_over(store, new_url, tmp_path):
    fill(store)
    with closing(Store(Database(new_url()))) as used:
        add_alert(used)
        before = contents(used.database)
        with pytest.raises(InputError, match="not empty"):
            copy_database(store.database, used.database)
        assert contents(used.database) == before
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        back_up(store.database, tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_missing_source_or_folder_is_told(tmp_path):
    database = Database(f"sqlite:///{tmp_path}/netmgr.db")
    with pytest.raises(InputError, match="no database"):
        back_up(database, tmp_path / "copy.db")
    assert not list(tmp_path.iterdir())
    database.open()
    with pytest.raises(InputError, match="Cannot write"):
        back_up(database, tmp_path / "absent" / "copy.db")
