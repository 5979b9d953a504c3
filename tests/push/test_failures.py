"""Whatever goes wrong and whenever, the routers end with all the old costs or all the new."""

import multiprocessing
import signal

import pytest
from lxml import etree

import netmgr_yang
from netmgr.service.changes import list_changes, running_change
from netmgr.service.checking import check, poll_and_check
from netmgr.service.get_config import get_config
from netmgr.service.push import recover
from netmgr_agents.netconf.credentials import create_credentials
from tests.push.support import at, costs_of, push, push_until_killed, with_netconf_at
from tests.support.netconf import connect, serving
from tests.support.waiting import free_port

OLD, NEW = [1, 1], [10, 10]
MOMENTS = [
    *("Connecting", "Locking", "Validating", "Step 1", "Waiting", "Step 2", "Verifying"),
    *("Confirming on x", "Confirming on y"),
]


def moments(*quick):
    slow = pytest.mark.exhaustive
    return [pytest.param(each, marks=() if each in quick else slow) for each in MOMENTS]


def assert_whole(lab, manager):
    """And the journal tells which."""
    lab.settle()
    recover(manager)
    (change,) = list_changes(manager)["changes"]
    assert change["status"] in ("applied", "refused", "rolled-back")
    assert costs_of(lab, "x", "y") == (NEW if change["status"] == "applied" else OLD)
    lab.settle()
    assert poll_and_check(manager)["findings"] == []
    return change


def kill_push(manager, moment, number=signal.SIGKILL):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["netmgr.service.push", "netmgr.collect.poller"])
    process = context.Process(target=push_until_killed, args=(manager.config.path, moment, number))
    process.start()
    process.join()
    return process.exitcode


@pytest.mark.parametrize("moment", moments("Verifying"))
def test_sigkill(lab, manager, moment):
    assert kill_push(manager, moment) == -signal.SIGKILL
    assert running_change(manager) is None
    assert list_changes(manager)["changes"][0]["status"] == "unknown"
    change = assert_whole(lab, manager)
    finished = moment == "Confirming on y"
    assert change["message"].startswith("Finished" if finished else "Undone")


def test_the_next_run_finishes_a_half_confirmed_change_and_says_so(lab, manager, cli):
    kill_push(manager, "Confirming on y")
    lab.settle()
    assert costs_of(lab, "x", "y") == [10, 1]
    assert [each["kind"] for each in check(manager)["findings"]] == ["unfinished-change"]
    arguments = "push-config", "--link", "x", "y", "--cost", "10", "--yes"
    ran = cli(*arguments)
    assert "Change 1: Finished after an interruption" in ran.out
    assert "y eth0 1 -> 3" in ran.err
    assert (ran.status, costs_of(lab, "x", "y")) == (0, NEW)


def test_sigterm_undoes_the_change_before_the_process_ends(lab, manager):
    assert kill_push(manager, "Verifying", signal.SIGTERM) == 0
    assert list_changes(manager)["changes"][0]["status"] == "rolled-back"
    assert costs_of(lab, "x", "y") == OLD


def impatient(manager):
    routers = [
        router.model_copy(update={"snmp": router.snmp.model_copy(update={"timeout": 0.3})})
        for router in manager.config.routers
    ]
    manager.config = manager.config.model_copy(update={"routers": tuple(routers)})


@pytest.mark.parametrize("victim", ["y", pytest.param("x", marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize("moment", moments("Confirming on y"))
def test_a_router_dies(lab, manager, moment, victim):
    usual = manager.config

    def die():
        lab.router(victim, False)
        impatient(manager)

    try:
        result = push(manager, "x", "y", 10, at(moment, die))
    finally:
        lab.router(victim, True)
        manager.config = usual
    assert result["status"] == ("refused" if moment in MOMENTS[:3] else "unknown")
    assert victim in result["message"]
    assert assert_whole(lab, manager)["status"] != "applied"


def test_a_change_that_cannot_be_recovered_blocks_its_routers_until_abandoned(lab, manager, cli):
    kill_push(manager, "Verifying")
    usual = manager.config
    manager.config = with_netconf_at(usual, {"y": free_port()}, usual.netconf_known_hosts)
    assert recover(manager)["recovered"][0]["status"] == "unknown"
    manager.config = usual
    lab.settle()
    assert "--abandon" in push(manager, "x", "w", 4)["message"]
    assert push(manager, "u", "w", 6)["status"] == "applied"
    assert cli("changes", 1, "--abandon", "--json").json["status"] == "abandoned"
    assert cli("changes", "--recover").out == "No change is unfinished.\n"


@pytest.mark.parametrize("moment", moments("Locking"))
def test_another_session_takes_the_lock(lab, manager, moment, monkeypatch):
    monkeypatch.setattr("netmgr.configure.fleet.LOCK_PATIENCE", 0.5)
    credentials = create_credentials(lab.config.parent / "netconf")
    with connect(manager.config.router("y").netconf.port, credentials) as rival:

        def seize():
            """Once we hold it, only by ending our session."""
            if moment not in MOMENTS[:2]:
                rival.kill_session(str(int(rival.session_id) + 1))
            rival.lock("candidate")

        result = push(manager, "x", "y", 10, at(moment, seize))
    assert result["status"] == ("refused" if moment in MOMENTS[:3] else "unknown")
    if moment != "Validating":
        assert f"locked by session {rival.session_id}" in result["message"]
    assert assert_whole(lab, manager)["status"] != "applied"


@pytest.mark.parametrize("moment", moments("Step 2")[:6])
def test_a_commit_is_refused(lab, manager, tmp_path, moment):
    """Servers that can be made to refuse stand in front of the two routers.

    These refuse only a commit that changes something; test_transaction.py refuses a confirmation.
    """
    read = {name: etree.fromstring(get_config(manager, name)["xml"]) for name in "xy"}
    with serving(tmp_path, {n: netmgr_yang.from_xml(data) for n, data in read.items()}) as servers:
        for name, far, interface in (("x", "y", "eth3"), ("y", "x", "eth0")):
            backend = servers[name].backend

            def write(config, backend=backend, ends=(name, far), interface=interface):
                type(backend).write(backend, config)
                lab.cost(*ends, backend.cost(interface), one_way=True)

            backend.write = write

        def refuse():
            servers["y"].backend.refuse_check = "out of memory"

        ports = {name: server.port for name, server in servers.items()}
        known_hosts = servers["x"].credentials.known_hosts_file
        key = servers["x"].credentials.client_key_file
        manager.config = with_netconf_at(manager.config, ports, known_hosts, key_file=key)
        result = push(manager, "x", "y", 10, at(moment, refuse))
        assert result["status"] == ("refused" if moment in MOMENTS[:3] else "rolled-back")
        assert "out of memory" in result["message"]
        assert costs_of(lab, "x", "y") == OLD
        assert_whole(lab, manager)
