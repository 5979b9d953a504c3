from contextlib import closing

from netmgr.config.settings import Config
from netmgr.service import pacing
from netmgr.service.manager import Manager
from tests.support.readings import reading, silence


def test_only_a_change_of_facts_cuts_the_rest_short(tmp_path, monkeypatch):
    monkeypatch.setattr(pacing, "REST_FACTOR", 1e9)
    with closing(Manager(Config(database=f"sqlite:///{tmp_path}/netmgr.db"))) as manager:
        paced = pacing.PacedCheck(manager)

        def after(new, afresh=False):
            manager.store.record([new])
            return paced.assess(afresh=afresh)

        first = after(reading("a", 1, "10.0.0.0/8 discard"))
        same = after(reading("a", 2, "10.0.0.0/8 discard"))
        assert (same.report is first.report, same.snapshots[""].routers["a"].polled_at) == (True, 2)
        asked = after(reading("a", 3, "10.0.0.0/8 discard"), afresh=True)
        assert asked.report is not first.report
        assert after(reading("a", 4, "10.0.0.0/9 discard")).report is not asked.report
        assert "no answer" in after(silence("a", 5)).report.unchecked[0].reason
