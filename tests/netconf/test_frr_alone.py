"""The FRR back end where no FRR is needed: its parser, its failures and its command line."""

import sys
from ipaddress import IPv4Address

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netmgr.errors import FileError
from netmgr_agents.frr.backend import FrrBackend
from netmgr_agents.frr.running_config import parse
from netmgr_agents.frr.vtysh import Vtysh
from netmgr_agents.netconf.credentials import create_credentials
from netmgr_agents.netconf.server import Server
from netmgr_agents.netconf.ssh import read_authorized_keys
from netmgr_yang import YangError
from tests.support import needs
from tests.support.cli import netmgr
from tests.support.netconf import DirectClient, cost_xml

CONFIG = """hostname edge
interface eth0
 description ip ospf cost 9
 ip ospf cost 5
exit
interface eth1 vrf red
 ip ospf cost 6
 ip ospf area 0
exit
router ospf
 network 10.0.0.0/8 area 0
 network 10.1.0.0/16 area 257
exit
router ospf vrf red
 network 172.16.0.0/12 area 0
exit
"""


def test_network_statements_give_areas_and_other_vrfs_are_left_out():
    config = parse(CONFIG)
    assert (config.hostname, config.costs) == ("edge", {"eth0": 5})
    areas = [config.area_of("eth1", [IPv4Address(f"{n}.0.1")]) for n in ("10.0", "10.1", "172.16")]
    assert areas == ["0.0.0.0", "0.0.1.1", None]


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(st.integers(0, len(CONFIG)), st.text(" \n./019²é-a", max_size=6)), max_size=4
    )
)
def test_a_damaged_configuration_still_gives_only_numbers_and_addresses(splices):
    text = CONFIG
    for at, inserted in splices:
        text = text[:at] + inserted + text[at + 1 :]
    config = parse(text)
    assert all(type(cost) is int for cost in config.costs.values())
    assert all(str(IPv4Address(area)) == area for area in config.networks.values())


def program(code):
    return Vtysh([sys.executable, "-S", "-c", code])


def test_commands_arrive_as_they_are_and_a_failure_does_not_repeat_the_configuration():
    echo = program("import sys; print(sys.argv[1:])")
    assert echo.run("a $(b); `c`").strip() == str(["-c", "a $(b); `c`"])
    with pytest.raises(YangError) as failed:
        program("print(' key s3cret\\n% Unknown command'); raise SystemExit(1)").run("show")
    assert failed.value.message == "vtysh failed: % Unknown command"
    with pytest.raises(YangError, match="not JSON"):
        program("print('{broken')").ask("show interface json")


class PretendFrr(Vtysh):
    """Takes costs until `dies_after` of them, and then answers nothing."""

    def __init__(self, *names):
        self.costs = dict.fromkeys(names, 1)
        self.dies_after = float("inf")

    def run(self, *commands):
        for command in commands:
            if self.dies_after <= 0:
                raise YangError("operation-failed", "ospfd is not running")
            if command.startswith("interface "):
                name = command.split()[1]
            elif command.startswith("ip ospf cost "):
                self.costs[name] = int(command.split()[-1])
                self.dies_after -= 1
        listed = ",".join(f'"{name}": {{}}' for name in self.costs)
        lines = (
            f"interface {n}\n ip ospf area 0\n ip ospf cost {c}\n" for n, c in self.costs.items()
        )
        return f"{{{listed}}}\n{{}}\n{''.join(lines)}"


@pytest.mark.parametrize("agent_survives", [True, False])
def test_half_a_change_is_undone_once_frr_answers_again(tmp_path, agent_survives):
    frr, undo_file = PretendFrr("a", "b"), tmp_path / "undo"
    client = DirectClient(Server(FrrBackend(frr, undo_file)))
    frr.dies_after = 1
    assert client.edit(cost_xml("a", 5) + cost_xml("b", 6)).error == "operation-failed"
    assert frr.costs == {"a": 5, "b": 1}
    frr.dies_after = float("inf")
    if agent_survives:
        client.server.datastores.tick()
    else:
        FrrBackend(frr, undo_file).recover()
    assert (frr.costs, undo_file.exists()) == ({"a": 1, "b": 1}, False)


def test_nothing_changes_unless_the_way_back_is_on_disk(tmp_path):
    frr = PretendFrr("a")
    client = DirectClient(Server(FrrBackend(frr, tmp_path / "missing" / "undo")))
    assert "cannot write" in client.edit(cost_xml("a", 5)).text("error-message")
    assert frr.costs == {"a": 1}


def test_a_name_that_means_something_to_vtysh_is_never_sent(tmp_path):
    frr = PretendFrr("e|x?")
    client = DirectClient(Server(FrrBackend(frr, tmp_path / "undo")))
    assert "cannot safely" in client.edit(cost_xml("e|x?", 5)).text("error-message")
    assert frr.costs == {"e|x?": 1}


@pytest.mark.parametrize("content", ["", "[]", '{"costs": {"a": "1 x"}}'])
def test_a_damaged_undo_file_stops_the_agent(tmp_path, content):
    (tmp_path / "undo").write_text(content)
    with pytest.raises(FileError, match="then delete the file"):
        FrrBackend(PretendFrr("a"), tmp_path / "undo").recover()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_authorized_keys_as_people_save_them(tmp_path, encoding):
    import asyncssh

    file = create_credentials(tmp_path).logins.authorized_keys_file
    key = asyncssh.read_public_key(file)
    file.write_bytes(f"{file.read_text().strip()} rené\r\n\r\n# é\r\n".encode(encoding))
    assert read_authorized_keys(file).validate(key, "localhost", "127.0.0.1") is not None


@pytest.mark.parametrize(
    ("keys", "listen", "status", "said"),
    [
        ("client_key.pub", "1:2:3", 2, "[2001:db8::1]:830"),
        ("absent", "127.0.0.1:0", 2, "absent: cannot read"),
        ("password", "127.0.0.1:0", 2, "no public key"),
        ("client_key.pub", "127.0.0.1:0", 3, "Start zebra and ospfd"),
    ],
)
def test_what_stops_the_command_is_said_with_its_cure(tmp_path, keys, listen, status, said):
    needs.program("vtysh")
    create_credentials(tmp_path)
    folders = [f"--{name}={tmp_path}" for name in ("state-dir", "vty-socket", "config-dir")]
    ran = netmgr("agent", "frr", "--listen", listen, "--authorized-keys", tmp_path / keys, *folders)
    assert (ran.status, said in ran.err, "Warning" in ran.err) == (status, True, False), ran.err
