"""A lab whose routers are in two sites."""

import threading
from contextlib import closing, contextmanager

import pytest
import yaml

from netmgr.config.loading import load_config
from netmgr.service import overdue
from netmgr.service.checking import check
from netmgr.service.manager import Manager
from netmgr.service.watch import Watch
from tests.support.labs import running_lab, write_config
from tests.support.waiting import wait_for
from tests.support.watching import (
    BRISK,
    alerts,
    fired,
    wait_for_poll,
    wait_until_calm,
    wait_until_firing,
)
from tests.support.workers import query, working


@pytest.fixture(scope="module")
def lab():
    with running_lab() as lab:
        yield lab


@contextmanager
def sited(lab, url, folder, west, **settings):
    path = write_config(lab, folder, database=url, poll_interval=1, alerts=BRISK, **settings)
    config = yaml.safe_load(path.read_text())
    for router in config["routers"]:
        router["site"] = "west" if router["name"] in west else "default"
    path.write_text(yaml.safe_dump(config))
    with closing(Manager(load_config(path))) as manager:
        watch = Watch(manager)
        thread = threading.Thread(target=watch.run)
        thread.start()
        try:
            yield path, manager
            assert not watch.problem
        finally:
            watch.stop()
            thread.join()


def test_a_site_with_no_worker_is_never_fine_and_blinds_no_other(lab, url, tmp_path, monkeypatch):
    monkeypatch.setattr(overdue, "SLACK_SECONDS", 2)
    with sited(lab, url, tmp_path, "uv", probes={"enabled": False}) as (config, manager):
        wait_for(
            lambda: [a for a in alerts(manager, "not-polled", "firing") if "u" in a["routers"]]
        )
        with working(config, "west"):
            wait_until_calm(manager)
            assert check(manager)["verdict"] == "ok"
        (alert,) = wait_until_firing(manager, "not-polled")
        assert alert["routers"] == ["u", "v"]
        assert "netmgr worker --site west" in alert["message"]
        with closing(Manager(manager.config)) as onlooker:
            checked = check(onlooker)
        assert (checked["verdict"], checked["findings"]) == ("unknown", [])
        assert {e["router"] for e in checked["unchecked"] if "no worker" in e["reason"]} == {
            "u",
            "v",
        }

        lab.route("y", "z", "x")
        wait_until_firing(manager, "loop")
        lab.remove_route("y", "z")
        with working(config, "west"):
            wait_until_calm(manager)
        assert set(fired(manager)) == {"not-polled", "loop"}


def test_probes_and_traceroutes_come_back_from_whichever_worker_ran_them(lab, url, tmp_path):
    probes = {"interval": 1, "packets_per_second": 400, "timeout": 0.5}
    with (
        sited(lab, url, tmp_path, "uxyz", probes=probes) as (config, manager),
        working(config, "west"),
        working(config, "west"),
    ):
        wait_for_poll(manager)
        lab.route("y", "z", "x")
        wait_until_firing(manager, "loop")
        assert "(loop)" in wait_for(lambda: alerts(manager, "loop")[0]["traceroute"])
        lab.remove_route("y", "z")
        wait_until_calm(manager)

        lab.fault("y", "z")
        assert "y" in wait_until_firing(manager, "probe-differs")[0]["routers"]
        lab.clear_faults("y")
        wait_until_calm(manager)
        assert fired(manager) == ["loop", "probe-differs"]
        assert manager.store.samples.round_trips("z", 0, 1e12)
        (deferred,) = query(url, "SELECT last_value FROM netmgr_jobs.procrastinate_jobs_id_seq")[0]
        assert deferred > 10
        for table in ("netmgr_jobs.procrastinate_events", "job_result"):
            wait_for(lambda table=table: query(url, f"SELECT count(*) < 5 FROM {table}")[0][0])
