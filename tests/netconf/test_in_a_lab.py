"""A real lab process, configured by programs that we did not write."""

import subprocess

import pytest
from ncclient.operations import RPCError
from ncclient.transport.errors import SSHError

from netmgr_agents.netconf.credentials import create_credentials
from tests.support import needs
from tests.support.labs import running_lab
from tests.support.netconf import BASE, connect, cost_xml, interface_xml, ospf_interface_xml
from tests.support.waiting import wait_for
from tests.support.yanglint import assert_accepted

TRIANGLE = {
    "snmp": {"write_community": "private"},
    "links": [{"ends": ["a", "b"]}, {"ends": ["a", "c"]}, {"ends": ["c", "b"]}],
}
METRIC = "1.3.6.1.2.1.14.8.1.4"  # ospfIfMetricValue


@pytest.fixture(scope="module")
def whole_lab():
    with running_lab(TRIANGLE) as lab:
        lab.credentials = create_credentials(lab.config.parent / "netconf")
        lab.routers = {router["name"]: router for router in lab.status()["routers"]}
        lab.connect = lambda: connect(lab.routers["a"]["netconf_port"], lab.credentials)
        yield lab


@pytest.fixture
def lab(whole_lab):
    whole_lab.cost("a", "b", 1)
    whole_lab.settle()
    return whole_lab


def metric_to_b(lab):
    """1 over the direct link, eth0; 2 by way of c."""
    lab.settle()
    loopback = lab.routers["b"]["loopback"].split("/")[0] + "/32"
    return next(r["metric"] for r in lab.routes("a")["routes"] if r["prefix"] == loopback)


def config(change):
    return f'<config xmlns="{BASE}">{change}</config>'


def read(session, subtree, leaf):
    return session.get(("subtree", subtree)).data_ele.findtext(f".//{{*}}{leaf}")


def cost(session):
    return read(session, ospf_interface_xml("eth0", ""), "cost")


def test_plain_ncclient_configures_an_agent_and_yanglint_accepts_its_replies(lab, tmp_path):
    assert metric_to_b(lab) == 1
    with lab.connect() as session, session.locked("candidate"):
        with pytest.raises(RPCError, match="from 1 to 65535") as refused:
            session.edit_config(config(cost_xml("eth0", 0)))
        assert refused.value.path.endswith("/nm-ospf:cost")
        session.edit_config(config(cost_xml("eth0", 10)))
        session.validate()
        session.commit(confirmed=True, timeout="120")
        session.commit()
        assert "module netmgr-ospf" in session.get_schema("netmgr-ospf").data
        assert_accepted(tmp_path, session.get_config("running").data_ele, "config")
        assert_accepted(tmp_path, session.get().data_ele, "get")
    assert metric_to_b(lab) == 2


def test_yangcli_learns_the_modules_from_the_agent_and_configures_it(lab, tmp_path):
    instance = "/routing/control-plane-protocols/control-plane-protocol"
    instance += "[type='nm-ospf:ospfv2'][name='main']"
    leaf = f"{instance}/ospf/areas/area[area-id='0.0.0.0']/interfaces/interface[name='eth0']/cost"
    script = [f"merge {leaf} value=10", "merge /system/location value=Rack7", "commit"]
    (tmp_path / "script").write_text("\n".join([*script, "sget-config /system source=running", ""]))
    options = {
        "server": "127.0.0.1",
        "ncport": lab.routers["a"]["netconf_port"],
        "user": lab.credentials.username,
        "password": lab.credentials.password,
        "run-script": tmp_path / "script",
        "timeout": 120,
    }
    argv = [needs.program("yangcli"), "--batch-mode", *(f"--{k}={v}" for k, v in options.items())]
    done = subprocess.run(
        argv,
        env={"HOME": str(tmp_path)},
        cwd=tmp_path,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert "location Rack7" in done.stdout, done.stdout + done.stderr
    assert metric_to_b(lab) == 2, done.stdout


def test_get_agrees_with_the_labs_own_commands(lab):
    routing = '<routing xmlns="urn:ietf:params:xml:ns:yang:ietf-routing"/>'
    with lab.connect() as session:
        lab.cost("a", "b", 7)
        assert cost(session) == "7"
        lab.route("a", "10.0.0.0/8", "c")
        assert "10.0.0.0/8" in session.get_config("running", ("subtree", routing)).xml
        lab.remove_route("a", "10.0.0.0/8")
        assert "10.0.0.0/8" not in session.get_config("candidate", ("subtree", routing)).xml
        for up, status in [(False, "down"), (True, "up")]:
            lab.link("a", "b", up)
            assert read(session, interface_xml("eth0", ""), "oper-status") == status


def test_an_snmp_set_shows_in_running_and_respects_a_lock(lab):
    def snmp(tool, *arguments):
        agent = f"127.0.0.1:{lab.routers['a']['snmp_port']}"
        options = ["-v2c", "-c", "private", "-m", "", "-On", "-t", "30"]
        argv = [needs.program(tool), *options, agent, *arguments]
        return subprocess.run(argv, capture_output=True, text=True)

    with lab.connect() as session:
        metric = f"{METRIC}.{read(session, interface_xml('eth0', ''), 'ip')}.0.0"
        with session.locked("running"):
            assert "resourceUnavailable" in snmp("snmpset", metric, "i", "8").stderr
            session.edit_config(config(cost_xml("eth0", 6)), target="running")
        assert snmp("snmpget", metric).stdout.split()[-1] == "6"
        assert snmp("snmpset", metric, "i", "8").returncode == 0
        assert cost(session) == "8"


def test_a_stopped_router_is_silent_and_comes_back_without_its_unconfirmed_commit(lab):
    session = lab.connect()
    session.lock("running")
    session.edit_config(config(cost_xml("eth0", 10)))
    session.commit(confirmed=True, persist="kept")
    assert metric_to_b(lab) == 2
    lab.router("a", False)
    wait_for(lambda: not session.connected, "the session to drop")
    with pytest.raises(SSHError):
        lab.connect()
    lab.router("a", True)
    assert metric_to_b(lab) == 1
    with lab.connect() as session, session.locked("running"):
        assert cost(session) == "1"
