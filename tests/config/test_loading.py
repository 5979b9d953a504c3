import re

import pytest

from netmgr.config.loading import load_config
from netmgr.errors import FileError
from tests.support.cli import netmgr

EXAMPLE = """\
database: sqlite:///data/netmgr.db
poll_interval: 1m
defaults:
  snmp: {version: 2c, community: "${SNMP_COMMUNITY}"}
routers:
  - name: no
    host: 192.0.2.1
    snmp: {port: 1161}
    netconf: {username: ops, key_file: id}
  - {name: 010, host: "2001:db8::1", snmp: {community: "${file:secret}"}}
"""


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "secret").write_text("from a file\r\n")
        (tmp_path / "netmgr.yaml").write_text(text)
        return tmp_path / "netmgr.yaml"

    return write


def test_defaults_secrets_and_paths_are_filled_in(written, tmp_path, monkeypatch):
    monkeypatch.setenv("SNMP_COMMUNITY", "hunter2")
    config = load_config(written(EXAMPLE))
    first, second = config.routers
    assert (first.name, second.name, first.snmp.port, config.poll_interval) == (
        "no",
        "010",
        1161,
        60,
    )
    assert [r.snmp.community.get_secret_value() for r in config.routers] == [
        "hunter2",
        "from a file",
    ]
    assert first.netconf.key_file == tmp_path / "id"
    assert config.database.get_secret_value() == f"sqlite:///{tmp_path}/data/netmgr.db"
    assert "hunter2" not in repr(config)


def test_an_unset_secret_matters_only_to_commands_that_use_it(written, monkeypatch):
    monkeypatch.delenv("SNMP_COMMUNITY", raising=False)
    with pytest.raises(FileError, match="line 4: the variable SNMP_COMMUNITY is not set"):
        load_config(written(EXAMPLE))
    assert len(load_config(written(EXAMPLE), need_secrets=False).routers) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "\npoll_intervall: 3",
            "line 2: unknown key 'poll_intervall'. Did you mean 'poll_interval'",
        ),
        ("default: {}", "Did you mean 'defaults'"),
        ("routers:\n- name: a\n", "line 2: 'host' is missing"),
        ("routers:\n- {name: a, host: h}\n- {name: a, host: h}", "line 3: a second router"),
        ("routers:\n- name: a\n  host: 10.0.0.1:161", "line 3: '10.0.0.1:161' is no address"),
        (
            "routers:\n- {name: a, host: h}\ndefaults:\n  snmp:\n    port: x",
            "line 5: port cannot be 'x'",
        ),
        ("routers: core1", "line 1: routers cannot be 'core1'. Write a list"),
        ("database: mysql://me:hunter2@h/d", "neither SQLite nor PostgreSQL"),
        ("alerts:\n  notify: [hunter2]", "line 2: a receiver is not a URL"),
        ("overrides:\n- {router: a, prefix: 10.0.0.1/8}", "line 2: .*no host bits"),
        ("- a\n", "line 1"),
        (
            "routers: [{name: a, host: h}]\ndefaults:\n  snmp:\n    community:hunter2",
            "line 3: snmp is not written rightly",
        ),
        (
            "routers: [{name: a, host: h}]\ndefaults:\n  snmp: {community:hunter2}",
            "'community' needs a colon and a space",
        ),
        (
            "routers: [{name: a, host: h}]\ndefaults:\n  netconf: {password=hunter2}",
            "'password' needs a colon and a space",
        ),
        (
            "routers: [{name: a, host: h}]\ndefaults:\n  snmp: {community: a,hunter2}",
            "line 3: stray text after community",
        ),
    ],
)
def test_a_mistake_is_named_with_its_line_and_no_secret(written, text, message):
    with pytest.raises(FileError, match=message) as failure:
        load_config(written(text))
    assert "hunter2" not in str(failure.value)


def test_init_writes_a_file_whose_examples_are_all_valid(tmp_path, monkeypatch):
    assert netmgr("init", cwd=tmp_path).status == 0
    path = tmp_path / "netmgr.yaml"
    for name in ("SNMP_COMMUNITY", "AUTH", "PRIV"):
        monkeypatch.setenv(name, "long enough")
    assert load_config(path).routers == ()
    uncommented = re.sub(r"(?m)^#(?: (?=[a-z_]+:)|(?=  ))", "", path.read_text())
    path.write_text(uncommented)
    config = load_config(path)
    assert (len(config.routers), len(config.overrides), len(config.alerts.notify)) == (2, 1, 1)
    assert (netmgr("init", cwd=tmp_path).status, path.read_text()) == (2, uncommented)
