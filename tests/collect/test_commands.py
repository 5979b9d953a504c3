"""doctor, export and discover on small agents and on the lab; and the settings that they use."""

from contextlib import closing
from pathlib import Path

import pytest
import yaml

from netmgr.collect.discovery.inventory import with_routers
from netmgr.collect.importer import read_file
from netmgr.config.loading import load_config
from netmgr.errors import FileError, InputError, UnknownError
from netmgr.model.snapshot import Part
from netmgr.service.discovery import discover
from netmgr.service.doctor import doctor
from netmgr.service.exporting import export_walks
from netmgr.service.manager import Manager
from netmgr.service.polling import poll
from tests.collect.agent import MIB_2, Agent, router_mib
from tests.collect.test_agent_habits import go_round
from tests.support.cli import netmgr
from tests.support.labs import manager_of, running_lab


@pytest.fixture
def agent():
    with Agent(router_mib(), **{"s3cret": router_mib(), "s3cret@blue": router_mib(2)}) as agent:
        yield agent


@pytest.fixture(scope="module")
def lab():
    with running_lab("textbook") as lab:
        yield lab


def write_config(folder, agent, *routers):
    defaults = {"snmp": {"port": agent.port, "community": "s3cret", "timeout": 10}}
    listed = [{"host": "127.0.0.1"} | router for router in routers]
    (folder / "netmgr.yaml").write_text(yaml.safe_dump({"defaults": defaults, "routers": listed}))
    return folder / "netmgr.yaml"


def test_doctor_names_each_fault_with_its_cure(agent, tmp_path):
    agent.mibs[b"public"].drop(f"{MIB_2}.4.24")
    wrong = {"name": "wrong", "snmp": {"community": "hunter2", "timeout": 0.1}}
    write_config(
        tmp_path, agent, {"name": "fine"}, {"name": "shy", "snmp": {"community": "public"}}, wrong
    )
    done = netmgr("doctor", cwd=tmp_path)
    fine, shy, wrong, total = done.out.split("\n\n")
    assert (done.status, total) == (3, "1 of 3 routers in order.\n")
    assert "Possible:   loops, black-holes, traffic" in fine
    assert "it has OSPF routes, but its SNMP view lacks OSPF-MIB" in fine
    assert "Let its SNMP view include IP-FORWARD-MIB" in shy
    assert "a wrong community" in wrong
    assert "hunter2" not in done.out


def test_doctor_tries_netconf(lab, tmp_path):
    with manager_of(lab) as manager:
        (router,) = doctor(manager, ["u"])["routers"]
    assert router["netconf"]["status"] == "ok"
    assert {"name": "push-config", "possible": True, "reason": ""} in router["checks"]
    with manager_of(lab, netconf_known_hosts=str(tmp_path / "none")) as manager:
        (router,) = doctor(manager, ["u"])["routers"]
    assert (router["snmp"]["status"], router["netconf"]["status"]) == ("ok", "failed")


def test_an_unchanged_lab_router_is_skipped_and_a_changed_one_is_not(lab):
    def read_times():
        marks = manager.snapshot().routers["y"].memo["marks"]
        return {part: mark["at"] for part, mark in marks.items()}

    with manager_of(lab) as manager:
        poll(manager)
        first = read_times()
        assert set(first) == {"interfaces", "routes", "lsdb", "lldp"}
        assert not any(router["changed"] for router in poll(manager)["routers"])
        assert read_times() == first
        lab.route("y", "203.0.113.0/24", "x")
        assert [r["name"] for r in poll(manager)["routers"] if r["changed"]] == ["y"]
        assert read_times()["routes"] > first["routes"]
        assert read_times()["lsdb"] == first["lsdb"]
        poll(manager, full=True)
        assert min(read_times().values()) > first["routes"]


def test_walks_hold_no_secret_and_say_what_is_not_whole(agent, tmp_path):
    mib = agent.mibs[b"s3cret"]
    mib.put(f"{MIB_2}.1.6.0", "private place").put(f"{MIB_2}.31.1.1.1.18.1", "private customer")
    mib.put(f"{MIB_2}.4.24.7.1.13.1", "private key in the next column")
    go_round(agent)
    config = write_config(tmp_path, agent, {"name": "../r1", "snmp": {"vrfs": ["blue"]}})
    with closing(Manager(load_config(config))) as manager:
        files = [Path(file) for file in export_walks(manager, tmp_path / "out")["files"]]
    assert [file.relative_to(tmp_path).parent.name for file in files] == ["out", "out"]
    assert not [w for w in ("private", "s3cret") for file in files if w in file.read_text()]
    readings = [read_file(file, at=0)[0] for file in files]
    assert [(r.name, r.vrf, r.trusted(Part.ROUTES)) for r in readings] == [
        ("../r1", "", False),
        ("../r1", "blue", True),
    ]


def test_export_prints_the_stored_routes(agent, tmp_path):
    with closing(Manager(load_config(write_config(tmp_path, agent, {"name": "=r1"})))) as manager:
        poll(manager)
    done = netmgr("export", cwd=tmp_path)
    assert (done.status, done.err) == (0, "")
    assert done.out.splitlines()[:3] == [
        "router,prefix,type,next_hop,interface,protocol,metric,addresses",
        "'=r1,10.0.0.0/24,connected,,eth0,connected,0,10.0.0.1/24@eth0",
        "'=r1,10.1.0.0/24,remote,10.0.0.2,eth0,ospf,1,",
    ]


@pytest.mark.parametrize("config", [None, "defaults: {snmp: {community: '${SNMP_COMMUNITY}'}}\n"])
def test_discover_writes_the_variable_and_a_harmless_name(agent, tmp_path, monkeypatch, config):
    agent.mibs[b"s3cret"].drop(f"{MIB_2}.4.24").put(f"{MIB_2}.1.5.0", "${HOME}\n- x: y")
    monkeypatch.setenv("SNMP_COMMUNITY", "s3cret")
    path = tmp_path / "netmgr.yaml"
    if config:
        path.write_text(config)
    discover(path, ["127.0.0.1"], ["127.0.0.1/32"], path, port=agent.port)
    (router,) = load_config(path).routers
    assert (router.name, router.snmp.port) == ("HOME---x-y", agent.port)
    assert router.snmp.community.get_secret_value() == "s3cret"
    assert "s3cret" not in path.read_text()


@pytest.mark.parametrize(
    ("seed", "within", "told"),
    [
        ("127.0.0.1", "127.0.0.2/32", "inside --within"),
        ("localhost", "127.0.0.0/8", "no address"),
        ("127.0.0.1", "127.0.0.1/8", "no range"),
    ],
)
def test_discover_refuses_before_sending(agent, seed, within, told):
    with pytest.raises(InputError, match=told):
        discover(None, [seed], [within], None, port=agent.port)
    assert agent.requests == []


def test_discover_does_not_follow_a_labs_addresses(lab):
    with pytest.raises(UnknownError, match="emulated router"):
        discover(lab.config, ["u"], ["127.0.0.1/32"], None)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "poll_interval: 5 # kept",
        "routers: # kept\n#  - name: x\n\npoll_interval: 5\n",
        "routers: []  # kept\n",
        "routers: [{name: a, host: h},]  # kept\n",
        "routers:\n- name: a\n  host: h  # kept\n\n# about the next\npoll_interval: 5\n",
        "routers:\n    - {name: a, host: h}  # kept",
    ],
)
def test_routers_are_added_to_a_file_however_it_is_laid_out(text):
    new = {"name": "b", "host": "2001:db8::1"}
    changed = with_routers(text, Path("f"), [new])
    before = yaml.safe_load(text) or {}
    assert yaml.safe_load(changed) == before | {"routers": [*(before.get("routers") or []), new]}
    assert changed.count("#") == text.count("#")


def test_a_layout_that_cannot_be_added_to_is_left_alone():
    with pytest.raises(FileError, match="--output"):
        with_routers("{poll_interval: 5}", Path("f"), [{"name": "b", "host": "h"}])


def snmp_settings(tmp_path, text):
    (tmp_path / "f.yaml").write_text(f"routers:\n  - name: a\n    host: h\n    snmp: {{{text}}}\n")
    return load_config(tmp_path / "f.yaml").routers[0].snmp


def test_protocols_may_be_spelt_as_net_snmp_does(tmp_path):
    snmp = snmp_settings(
        tmp_path, "user: u, auth: SHA, auth_key: 12345678, priv: AES-256-C, priv_key: 12345678"
    )
    assert (snmp.version, snmp.auth, snmp.priv) == ("3", "sha1", "aes256c")


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("version: 3", "needs a user"),
        ("user: u, auth: md5, auth_key: hunter2", "at least 8"),
        ("user: u, auth_key: hunter2222", "auth_key has no auth"),
        ("user: u, priv: des, priv_key: hunter2222", "priv needs auth"),
        ("vrfs: [default]", "always read"),
    ],
)
def test_settings_that_cannot_work_are_refused(tmp_path, text, told):
    with pytest.raises(FileError, match=f"line 4: .*{told}") as caught:
        snmp_settings(tmp_path, text)
    assert "hunter" not in str(caught.value)
