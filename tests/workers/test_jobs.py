"""The queue itself, with routers that never answer."""

import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from ipaddress import ip_address

import pytest
import yaml
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from netmgr.analysis.measured_paths import Comparison
from netmgr.config.loading import load_config
from netmgr.errors import FileError, InputError, NotFoundError
from netmgr.service.job_runner import JobRunner
from netmgr.service.manager import Manager
from netmgr.service.overdue import workers_by_site
from netmgr.service.probe_memory import Difference, Pair, ProbeMemory
from netmgr.service.worker import Worker
from netmgr.store import session_locks
from netmgr.store.database import Database
from netmgr.store.jobs import Jobs, Order
from netmgr.store.presence import Presence
from netmgr.store.tables import whole_schema
from netmgr_migrations import VERSION_TABLE
from tests.support.cli import netmgr
from tests.support.waiting import wait_for
from tests.support.workers import query, worker_process, working

JOBS = "SELECT queue_name, args FROM netmgr_jobs.procrastinate_jobs ORDER BY id"


@pytest.fixture
def silent():
    """A router that takes requests and answers none."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as router:
        router.bind(("127.0.0.1", 0))
        router.settimeout(60)
        yield router


def write(path, url, silent, sites, **snmp):
    routers = [{"name": name, "host": "127.0.0.1", "site": site} for name, site in sites.items()]
    snmp |= {"port": silent.getsockname()[1], "timeout": 600}
    path.write_text(
        yaml.safe_dump({"database": url, "defaults": {"snmp": snmp}, "routers": routers})
    )
    return path


@contextmanager
def leading(config):
    with (
        closing(Manager(load_config(config))) as manager,
        closing(JobRunner(manager, lambda: None)) as runner,
    ):
        yield manager, runner


def test_jobs_are_few_and_hold_only_names(url, silent, tmp_path):
    sites = {f"r{number}": ("east", "west")[number % 2] for number in range(900)}
    config = write(tmp_path / "netmgr.yaml", url, silent, sites, community="hunter2")
    with leading(config) as (manager, runner), closing(Presence(manager.store.database)) as worker:
        worker.announce(1, ["east"])
        runner.poll(manager.config.routers)
        jobs = wait_for(lambda: query(url, JOBS))
        east = list(sites)[::2]
        assert jobs == [("east", {"routers": east[n : n + 200]}) for n in (0, 200, 400)]
        worker.close()
        wait_for(lambda: not query(url, JOBS), "the jobs of a site with no worker to be withdrawn")
        assert runner.busy() == set(sites)
        assert runner.traceroute(ip_address("127.0.0.1"), "r1").result(60) is None


def test_a_poll_under_way_passes_on_from_a_worker_that_stops_or_dies(url, silent, tmp_path):
    config = write(tmp_path / "netmgr.yaml", url, silent, {"a": "east"})
    senders = set()

    def new_sender():
        while (sender := silent.recvfrom(2000)[1]) in senders:
            pass
        senders.add(sender)

    with leading(config) as (manager, runner), worker_process(config) as first:
        runner.poll(manager.config.routers)
        new_sender()
        with worker_process(config, "--site", "east") as second:
            second.wait_for_log("Serving site east")
            first.kill()
            new_sender()
            with working(config):
                wait_for(lambda: workers_by_site(manager) == {"east": 2})
                second.process.terminate()
                assert second.process.wait(60) == 0
                new_sender()


def test_sighup_takes_a_new_site_and_keeps_the_old_for_a_bad_file(url, silent, tmp_path):
    config = write(tmp_path / "netmgr.yaml", url, silent, {"a": "east"})
    with worker_process(config) as worker:
        worker.wait_for_log("Serving site east")
        config.write_text("routres: []")
        worker.process.send_signal(signal.SIGHUP)
        worker.wait_for_log("Keeping the old configuration")
        write(config, url, silent, {"a": "east", "b": "west"})
        worker.process.send_signal(signal.SIGHUP)
        worker.wait_for_log("Serving sites east, west")


def test_a_silent_process_loses_its_locks(url, monkeypatch):
    monkeypatch.setattr(session_locks, "SILENCE_SECONDS", 1)
    monkeypatch.setattr(session_locks, "_PING_EVERY", 3600)
    leader = session_locks.Purpose.LEADER
    with closing(Database(url)) as database:
        frozen, standby = (session_locks.SessionLocks(database) for _ in range(2))
        assert frozen.take(leader)
        wait_for(lambda: standby.take(leader))
        assert not frozen.holds(leader)
        standby.close()


def test_the_queue_is_installed_once_apart_from_our_schema_and_never_downgraded(url):
    with closing(Database(url)) as database:
        jobs = Jobs(database)
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(Jobs.install, [jobs] * 3))
        jobs.defer([Order("east", "poll.1", {})])
        jobs.install()
        with database.read() as connection:
            context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
            assert compare_metadata(context, whole_schema()) == []

        query(url, "COMMENT ON SCHEMA netmgr_jobs IS '99.00.00_01'")
        with pytest.raises(InputError, match="newer Procrastinate"):
            jobs.install()
        assert query(url, JOBS) == [("east", {})]

        query(url, "COMMENT ON SCHEMA netmgr_jobs IS '02.00.00_01'")
        query(url, "ALTER TABLE netmgr_jobs.procrastinate_jobs DROP COLUMN priority")
        jobs.install()
        jobs.defer([Order("west", "poll.1", {})])
        assert query(url, JOBS) == [("west", {})]


def test_a_worker_needs_the_secrets_of_its_own_site_only(tmp_path, monkeypatch):
    config = tmp_path / "netmgr.yaml"
    config.write_text(
        "database: postgresql://127.0.0.1/unused\n"
        "defaults: {snmp: {community: '${WEST}'}}\n"
        "alerts: {notify: ['${SLACK}']}\n"
        "routers:\n"
        "- {name: a, host: 127.0.0.1, site: east, snmp: {community: '${EAST}'},\n"
        "   netconf: {username: ops, password: '${SSH}'}}\n"
        "- {name: b, host: 127.0.0.1, site: west}\n"
    )
    monkeypatch.setenv("EAST", "hunter2")
    east = load_config(config, need_secrets=False, polled_sites=["east"])
    assert east.router("a").snmp.community.get_secret_value() == "hunter2"
    for sites in (["west"], None):
        with pytest.raises(FileError, match=r"line 2.*WEST is not set"):
            load_config(config, need_secrets=False, polled_sites=sites)
    with pytest.raises(NotFoundError, match="east"):
        Worker(Manager(east), ["eats"])


def test_a_worker_refuses_sqlite(tmp_path):
    ran = netmgr("worker", cwd=tmp_path)
    assert (ran.status, "need PostgreSQL" in ran.err) == (2, True)


def test_what_probes_remember_survives_the_journey():
    pairs = [Pair(None, "a", ip_address("::1")), Pair("a", "b", ip_address("127.0.0.1"))]
    difference = Difference(Comparison(False, "it went astray", 2, "b"), "a * b", 1.5)
    memory = ProbeMemory(
        1, 2, 3, {p.address for p in pairs}, {"told"}, dict.fromkeys(pairs, difference)
    )
    assert ProbeMemory.from_json(memory.to_json()) == memory
