"""Recordings of real devices, whose agents cut every LSA short."""

import pytest

from netmgr.analysis.control_plane import check_control_plane
from netmgr.config.loading import load_config
from netmgr.service.importing import import_files
from netmgr.service.manager import Manager
from tests.support import needs


@pytest.fixture
def recorded(tmp_path):
    (tmp_path / "netmgr.yaml").write_text("database: sqlite:///netmgr.db\n")
    manager = Manager(load_config(tmp_path / "netmgr.yaml"))
    import_files(manager, sorted(needs.data("walks").glob("*.snmprec")))
    yield manager.snapshot()
    manager.close()


def test_a_database_that_is_cut_short_is_unreadable_and_no_fault(recorded):
    report = check_control_plane(recorded)
    with_databases = {name for name, router in recorded.routers.items() if router.lsdb}
    unreadable = {
        x.router for x in report.unchecked if "link-state database unreadable" in x.reason
    }
    assert unreadable == with_databases != set()
    assert {x.kind for x in report.findings}.isdisjoint(
        {"off-path", "missing-route", "wrong-metric"}
    )
