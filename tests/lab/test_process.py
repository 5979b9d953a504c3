"""The `lab` command and the process behind it."""

import os
import shlex
import shutil
import signal
import socket
import subprocess
from itertools import islice

import psutil
import pytest
import yaml

from netmgr.errors import InputError, NotFoundError, UnknownError
from netmgr.service.probing import traceroute
from netmgr_agents.lab.client import Lab, start_lab
from tests.support import needs
from tests.support.cli import COMMAND, netmgr
from tests.support.labs import manager_of, running_lab
from tests.support.waiting import wait_for


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def next_routers(lab, router, prefix="198.18.0.6/32"):
    routes = [route for route in lab.routes(router)["routes"] if route["prefix"] == prefix]
    return [hop["router"] for route in routes for hop in route["next_hops"]]


@pytest.fixture(scope="module")
def lab():
    with running_lab() as lab:
        yield lab


def test_a_detached_lab_runs_beside_another_and_leaves_nothing(lab, tmp_path):
    folder = tmp_path / ("a long name " * 9)
    second = Lab(folder)
    try:
        started = netmgr("lab", "up", "textbook", "--dir", folder, "--detach")
        assert started.status == 0
        needs.program("snmpwalk")
        walk = shlex.split(started.out.splitlines()[-1])
        assert "198.18.0.6" in subprocess.run(walk, capture_output=True, text=True).stdout
        second.link("x", "y", up=False)
        second.settle()
        assert (next_routers(second, "x"), next_routers(lab, "x")) == (["w"], ["y"])
        state, port = second.directory.running(), second.status()["routers"][0]["snmp_port"]
        assert netmgr("lab", "down", "--dir", folder, "--json").json == {"stopped": True}
    finally:
        second.down()
    wait_for(lambda: gone(state.pid))
    assert not state.socket.parent.exists()
    assert sorted(path.name for path in folder.iterdir()) == ["netconf", "netmgr.yaml"]
    with socket.socket(type=socket.SOCK_DGRAM) as successor:
        successor.bind(("127.0.0.1", port))


def test_each_command_does_what_it_says(lab):
    def run(*words):
        ran = netmgr("lab", *words, "--dir", lab.directory.path)
        assert ran.status == 0, ran.err
        lab.settle()
        return ran.out

    run("route", "y", "z", "--via", "x")
    assert next_routers(lab, "y") == ["x"]
    assert "static route to 198.18.0.6/32" in run("status")
    run("route", "y", "198.18.0.6/32", "--discard")
    assert "discard" in run("routes", "y")
    run("route", "y", "198.18.0.6", "--remove")
    run("cost", "y", "z", "9", "--one-way")
    assert (next_routers(lab, "y"), next_routers(lab, "z", "198.18.0.5/32")) == (["w"], ["y"])
    run("router", "w", "stop")
    assert next_routers(lab, "y") == ["z"]
    run("link", "y", "z", "down")
    assert next_routers(lab, "y") == []
    lab.router("w", True), lab.link("y", "z", True), lab.cost("y", "z", 2)
    assert "Converged" in run("settle")
    assert next_routers(lab, "u") == ["x"]


def test_a_mistake_is_named_and_the_lab_goes_on(lab):
    for mistake, words in [
        (lambda: lab.link("u", "z", False), "neighbours of u are: v, w, x"),
        (lambda: lab.router("U", False), "Did you mean 'u'"),
        (lambda: lab.route("u", "10.0.0.1/8", "v"), "Did you mean 10.0.0.0/8"),
        (lambda: lab.remove_route("u", "z"), "no static route"),
        (lambda: lab.cost("u", "v", 70_000), "65535"),
        (lambda: lab.impair("u", "v", loss=float("nan")), "0 to 1"),
        (lambda: lab.watch("nowhere"), "neither"),
        (lambda: start_lab("textbook", lab.directory.path), "already running"),
    ]:
        with pytest.raises(InputError, match=words):
            mistake()
    assert all(router["running"] for router in lab.status()["routers"])
    assert lab.directory.running().socket.stat().st_mode & 0o077 == 0


def test_a_count_to_infinity_can_be_watched():
    with running_lab("count-to-infinity", "rip.triggered_delay=0.03") as lab:
        changes = lab.watch("x")
        lab.cost("x", "y", 60)
        with pytest.raises(UnknownError, match="not converged"):
            lab.settle(timeout=0)
        assert [c["route"]["metric"] for c in islice(changes, 47)] == [*range(6, 51), 50, 51]


def test_a_wrong_topology_starts_nothing(tmp_path):
    (tmp_path / "net.yaml").write_text("links:\n  - {ends: [a, b], cost: -1}\n")
    ran = netmgr("lab", "up", "net.yaml", "--detach", cwd=tmp_path)
    assert (ran.status, "net.yaml, line 2" in ran.err) == (2, True)
    assert not (tmp_path / "lab").exists()
    with pytest.raises(NotFoundError, match="No lab is running"):
        Lab(tmp_path / "lab").settle()


def test_a_real_configuration_is_never_overwritten(tmp_path):
    (tmp_path / "netmgr.yaml").write_text(written := "routers: [{name: core, host: 192.0.2.1}]")
    with pytest.raises(InputError, match="would overwrite"):
        start_lab("textbook", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == [written]


def test_a_killed_lab_can_be_started_again_and_keeps_added_settings(tmp_path):
    with start_lab("textbook", tmp_path) as lab:
        lab.config.write_text(lab.config.read_text() + "poll_interval: 5\n")
        os.kill(lab.status()["pid"], signal.SIGKILL)
        lab.wait()
    with running_lab("count-to-infinity", directory=tmp_path) as lab:
        config = yaml.safe_load(lab.config.read_text())
        assert (config["poll_interval"], len(config["routers"])) == ("5", 3)
        shutil.rmtree(tmp_path)
        assert lab.wait() == 0


@pytest.mark.parametrize(
    "ending", [signal.SIGTERM, pytest.param(signal.SIGKILL, marks=pytest.mark.exhaustive)]
)
def test_a_lab_in_the_foreground_ends_with_its_command(tmp_path, ending):
    argv = [*COMMAND, "lab", "up", "textbook", "--dir", tmp_path]
    with subprocess.Popen(argv, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as command:
        assert b"converged" in command.stdout.readline()
        pid = Lab(tmp_path).status()["pid"]
        command.send_signal(ending)
        assert b"Traceback" not in command.communicate()[1]
    wait_for(lambda: gone(pid))
    assert not (tmp_path / "lab.sock").exists()


def test_tshark_finds_every_protocol_and_nothing_malformed(tmp_path):
    tshark, capture = needs.program("tshark"), tmp_path / "lab.pcapng"
    key = {"key": "sesame"}
    topology = {
        "ospf": {"dead_interval": 2, "areas": {"1": {"stub": True}}},
        "routers": {name: {"as": 1} for name in "abcd"}
        | {"e": {"as": 70_000}, "f": {"as": 70_000}, "g": {"as": 70_000}},
        "links": [
            {"ends": ["a", "b", "c"]},
            {"ends": ["c", "d"], "area": 1, "authentication": key},
            {"ends": ["a", "e"]},
            {"ends": ["e", "f"], "protocol": "rip"},
            {"ends": ["f", "g"], "protocol": "rip", "authentication": key | {"algorithm": "md5"}},
        ],
    }
    topology["routers"]["b"]["externals"] = [{"prefix": "10.0.0.0/8"}]
    with running_lab(topology, pcap=str(capture)) as lab:
        with manager_of(lab) as manager:
            assert traceroute(manager, "g", "d", udp=True)["outcome"] == "delivered"
        lab.link("a", "e", up=False)
        lab.settle()
    checks = [word for p in ("ip", "udp", "tcp") for word in ("-o", f"{p}.check_checksum:TRUE")]
    fields = ["frame.protocols", "_ws.malformed", "_ws.expert.severity"]
    argv = [tshark, "-n", "-r", capture, *checks, "-T", "fields", *(f"-e{f}" for f in fields)]
    rows = [line.split("\t") for line in subprocess.check_output(argv, text=True).splitlines()]
    seen = {protocol for protocols, _, _ in rows for protocol in protocols.split(":")}
    assert seen >= {"ospf", "rip", "bgp", "lldp", "icmp"}
    error_severity = str(0x800000)
    assert [row for row in rows if row[1] or error_severity in row[2]] == []
