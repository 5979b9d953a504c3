"""A topology's `snmp` section: its errors, and a running lab that follows it."""

import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from netmgr.errors import FileError, InputError
from netmgr.service.polling import poll
from netmgr.topology.load import load_topology
from netmgr.topology.snmp import SnmpOptions
from netmgr_agents.snmp.access import agent_settings, walk_command
from netmgr_agents.snmp.emulated import RouterAgent
from netmgr_agents.snmp.settings import Community, Settings, Target, User
from tests.support import needs
from tests.support.labs import manager_of, running_lab, virtual_lab
from tests.support.snmp_agents import V2C, as_user, ask, net_snmp_environment, values

KEYS = {"auth_key": "auth secret", "priv_key": "priv secret"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("write_community: public", "is the read community"),
        ("users_only: true", "List users"),
        ("users: [{name: a, auth: sha256, auth_key: hush}]", "at least 8"),
        ("users: [{name: a, auth_key: hush-hush}]", "Add auth: sha256"),
        ("users: [{name: a, priv: des, priv_key: hush-hush}]", "privacy needs authentication"),
        ("users: [{name: a, auth: sha3, auth_key: hush-hush}]", "sha512"),
        ("users: [{name: a}, {name: a}]", "given twice"),
        ("users: [{name: a, contexts: [blue]}]", "no context 'blue'"),
        ("receivers: [{port: 1162, version: 1, inform: true}]", "no informs"),
        ("receivers: [{port: 1162, version: 3, user: a}]", "no user 'a'"),
        ("receivers: [{port: 1162, version: 3}]", "go together"),
        ("max_message_size: 100", "484"),
    ],
)
def test_a_wrong_section_is_refused_at_its_line(tmp_path, line, message):
    file = tmp_path / "lab.yaml"
    file.write_text(f"links: [{{ends: [a, b]}}]\nsnmp:\n  {line}\n")
    with pytest.raises(FileError, match=message) as refusal:
        load_topology(file)
    assert refusal.value.line == 3
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: User("a", "sha-256", "hush-hush"), "Did you mean 'sha256'"),
        (lambda: User("a", "md5", "hush"), "at least 8"),
        (lambda: Settings(targets=(Target("192.0.2.1"),)), "cannot send notifications"),
        (lambda: Settings(communities=(Community("hush"), Community("hush", True))), "twice"),
        (
            lambda: RouterAgent(None, Settings(users=(User("a", contexts=("x",)),))),
            "no SNMP context",
        ),
    ],
)
def test_wrong_settings_are_refused_without_showing_a_secret(make, message):
    with pytest.raises(InputError, match=message) as refusal:
        make()
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize(
    "section",
    [
        {},
        {"community": "it's secret"},
        {
            "users_only": True,
            "users": [{"name": "o p", "auth": "SHA", "priv": "AES-256-C", **KEYS}],
        },
        {
            "users_only": True,
            "contexts": ["blue"],
            "users": [{"name": "o", "auth": "sha384", "priv": "des", "contexts": ["blue"], **KEYS}],
        },
    ],
)
def test_the_printed_walk_works_and_holds_no_secret(thread, section):
    needs.program("snmpwalk")
    options, router = SnmpOptions(**section), virtual_lab("count-to-infinity").routers["x"]
    agent = thread.serve(RouterAgent(router, agent_settings(options), contexts=options.contexts))
    line = walk_command(options, agent.port)
    assert "secret" not in line + repr(agent.settings)
    secrets = {"COMMUNITY": "it's secret", **{name.upper(): key for name, key in KEYS.items()}}
    with net_snmp_environment() as environment:
        done = subprocess.run(line, shell=True, capture_output=True, env=environment | secrets)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"netmgr emulated router" in done.stdout


def test_a_running_lab_follows_its_section():
    ops = {"name": "ops", "auth": "sha256", "priv": "aes128", "write": True, **KEYS}
    shut = ("1.3.6.1.2.1.2.2.1.7.2", "i", 2)
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(60)
        receivers = [{"port": receiver.getsockname()[1], "community": "for-traps"}]
        section = {"users_only": True, "users": [ops], "receivers": receivers}
        with running_lab({"links": [{"ends": ["a", "b"]}], "snmp": section}) as lab:
            config = yaml.safe_load(lab.config.read_text())
            assert config["defaults"]["snmp"].items() >= {("version", "3"), ("user", "ops")}
            with manager_of(lab) as manager:
                assert [router["status"] for router in poll(manager)["routers"]] == ["ok", "ok"]
            a, b = (SimpleNamespace(**router["snmp"]) for router in config["routers"])
            assert "Timeout" in ask("snmpget", V2C, a, shut[0], timeout=0.3).stderr
            assert values(ask("snmpset", as_user(User(**ops)), a, *shut))
            far_end = ask("snmpget", as_user(User(**ops)), b, "1.3.6.1.2.1.2.2.1.8.2")
            assert list(values(far_end).values()) == ["INTEGER: 2"]
            assert b"for-traps" in receiver.recv(65535)


def test_community_reads_do_not_load_pysnmp():
    code = """
import sys
from netmgr_agents.snmp.agent import Agent
from netmgr_agents.snmp import emulated
get_next = bytes.fromhex("301f02010104067075626c6963a1120201010201000201003007300506012b0500")
print(bool(Agent(emulated.Settings(), []).answer(get_next)), "pysnmp" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True False\n"


def test_the_manuals_example_loads(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/agents-snmp.md").read_text()
    file = tmp_path / "lab.yaml"
    file.write_text(manual.partition("```yaml\n")[2].partition("```")[0])
    settings = agent_settings(load_topology(file).snmp)
    assert [user.write for user in settings.users] == [False, True, False]
    assert [community.write for community in settings.communities] == [False, True]
    assert [target.user for target in settings.targets] == [None, settings.users[0]]


def test_secrets_come_from_variables_and_files(tmp_path, monkeypatch):
    (tmp_path / "secret").write_text("from a file\n")
    file = tmp_path / "lab.yaml"
    section = {"community": "${LAB_COMMUNITY}", "write_community": "${file:secret}"}
    file.write_text(yaml.safe_dump({"links": [{"ends": ["a", "b"]}], "snmp": section}))
    with pytest.raises(FileError, match="LAB_COMMUNITY is not set"):
        load_topology(file)
    monkeypatch.setenv("LAB_COMMUNITY", "from a variable")
    communities = agent_settings(load_topology(file).snmp).communities
    assert [each.name for each in communities] == ["from a variable", "from a file"]
