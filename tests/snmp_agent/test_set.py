"""SET, from Debian's snmpset, through the router's NETCONF datastore."""

import pytest
from ncclient import manager
from pysnmp.proto import rfc1902

from netmgr_agents.netconf.credentials import create_credentials
from netmgr_agents.netconf.emulated.agent import RouterAgent as NetconfAgent
from netmgr_agents.router.addresses import dotted
from netmgr_agents.snmp.agent import Agent
from netmgr_agents.snmp.emulated import RouterAgent
from netmgr_agents.snmp.objects import Change, Column, Syntax, Table, View, Writable
from netmgr_agents.snmp.settings import Community, Settings, User
from tests.snmp_agent.wire import request, response
from tests.support.labs import virtual_lab
from tests.support.snmp_agents import V2C, as_user, ask, values

ADMIN, OPER = "1.3.6.1.2.1.2.2.1.7", "1.3.6.1.2.1.2.2.1.8"
WRITER = User("writer", "sha256", "auth secret", "aes128", "priv secret", write=True)
READER = User("reader", "sha256", "auth secret", "aes128", "priv secret")
PRIVATE, PRIVATE_V1 = ["-v2c", "-c", "private"], ["-v1", "-c", "private"]
SETTINGS = Settings(
    communities=(Community("public"), Community("private", write=True)), users=(WRITER, READER)
)


class Lab:
    def __init__(self, thread, credentials):
        self.network = virtual_lab("textbook")
        self.router = self.network.routers["u"]
        self.before = self.router.settings
        self.credentials = credentials
        self.netconf = NetconfAgent(self.router, credentials)
        self.agent = thread.serve(
            RouterAgent(self.router, SETTINGS, apply=self.netconf.set_from_snmp)
        )
        address = dotted(self.router.interface("eth1").address)
        self.cost_to_x = f"1.3.6.1.2.1.14.8.1.4.{address}.0.0"

    def set(self, credentials, *arguments):
        return ask("snmpset", credentials, self.agent, *arguments)


@pytest.fixture(scope="module")
def credentials(tmp_path_factory):
    return create_credentials(tmp_path_factory.mktemp("netconf"))


@pytest.fixture
def lab(thread, credentials):
    return Lab(thread, credentials)


@pytest.fixture
def session(thread, lab):
    thread.call(lab.netconf.start, port=0)
    with manager.connect(
        host="127.0.0.1",
        port=lab.netconf.port,
        username=lab.credentials.username,
        password=lab.credentials.password,
        hostkey_verify=False,
        allow_agent=False,
        look_for_keys=False,
        timeout=60,
    ) as connected:
        yield connected
    thread.call(lab.netconf.close)


@pytest.mark.parametrize("who", [PRIVATE, PRIVATE_V1, as_user(WRITER)], ids=["2c", "1", "3"])
def test_one_set_shuts_an_interface_and_changes_a_cost_and_routes_follow(thread, lab, who):
    z = lab.network.loopback("z").network
    assert lab.network.next_routers("u", z) == {"x"}
    done = lab.set(who, f"{ADMIN}.2", "i", 2, lab.cost_to_x, "i", 900)
    assert values(done) == {f"{ADMIN}.2": "INTEGER: 2", lab.cost_to_x: "INTEGER: 900"}
    thread.call(lab.network.settle)
    assert lab.network.next_routers("u", z) == {"w"}
    read = values(ask("snmpget", V2C, lab.agent, f"{OPER}.2", lab.cost_to_x))
    assert list(read.values()) == ["INTEGER: 2", "INTEGER: 900"]


@pytest.mark.parametrize(
    ("bad", "error", "v1_error"),
    [
        ((f"{ADMIN}.3", "i", 3), "wrongValue", "badValue"),
        ((f"{ADMIN}.3", "u", 2), "wrongType", "badValue"),
        ((f"{ADMIN}.3", "s", "down"), "wrongType", "badValue"),
        ((f"{ADMIN}.99", "i", 2), "noCreation", "noSuchName"),
        ((f"{OPER}.3", "i", 2), "notWritable", "noSuchName"),
        (("1.3.6.1.2.1.1.5.0", "s", "name"), "notWritable", "noSuchName"),
        (("1.3.6.1.2.1.99.0", "i", 1), "notWritable", "noSuchName"),
        ((f"{ADMIN}.2", "i", 1), "inconsistentValue", "badValue"),
    ],
)
def test_one_bad_binding_is_named_and_nothing_changes(lab, bad, error, v1_error):
    for who, expected in ((PRIVATE, error), (PRIVATE_V1, v1_error)):
        done = lab.set(who, f"{ADMIN}.2", "i", 2, *bad)
        assert expected in done.stderr
        assert f"Failed object: .{bad[0]}\n" in done.stderr
    assert lab.router.settings == lab.before


def test_a_cost_of_zero_changes_nothing(lab):
    assert "wrongValue" in lab.set(PRIVATE, f"{ADMIN}.2", "i", 2, lab.cost_to_x, "i", 0).stderr
    assert lab.router.settings == lab.before


def test_what_a_view_lets_through_is_still_judged_by_yang(thread, lab):
    anything = Writable(range(2**31), lambda name, cost: Change(name, "ospf-cost", cost))
    column = Column(1, "cost", Syntax.INTEGER, 1, anything)
    table = Table("costs", (1, 3, 7), lambda _: [((0,), "eth0"), ((1,), "eth1")], [column])
    agent = thread.serve(Agent(SETTINGS, [View([table], None)], apply=lab.netconf.set_from_snmp))
    done = ask("snmpset", PRIVATE, agent, "1.3.7.1.0", "i", 9, "1.3.7.1.1", "i", 70_000)
    assert "inconsistentValue" in done.stderr
    assert lab.router.settings == lab.before


@pytest.mark.parametrize("who", [V2C, as_user(READER)], ids=["community", "user"])
def test_readers_cannot_write(lab, who):
    assert "noAccess" in lab.set(who, f"{ADMIN}.2", "i", 2).stderr
    assert lab.router.settings == lab.before


def test_writing_is_off_by_default(lab):
    agent = RouterAgent(lab.router, Settings(), apply=lab.netconf.set_from_snmp)
    shut = {"names": [f"{ADMIN}.2"], "value": rfc1902.Integer(2)}
    assert response(agent.answer(request("Set", **shut))).status == "noAccess"
    assert agent.answer(request("Set", community="private", **shut)) is None
    assert lab.router.settings == lab.before


def test_a_set_whose_response_would_not_fit_is_not_made(lab):
    settings = Settings(communities=SETTINGS.communities, max_message_size=484)
    agent = RouterAgent(lab.router, settings, apply=lab.netconf.set_from_snmp)
    data = request("Set", [f"{ADMIN}.2"] * 40, community="private", value=rfc1902.Integer(2))
    assert response(agent.answer(data)).status == "tooBig"
    assert lab.router.settings == lab.before


@pytest.mark.parametrize("datastore", ["running", "candidate"])
def test_a_netconf_lock_keeps_set_out_and_netconf_sees_what_was_set(lab, session, datastore):
    with session.locked(datastore):
        assert "resourceUnavailable" in lab.set(PRIVATE, lab.cost_to_x, "i", 777).stderr
        assert lab.router.settings == lab.before
    assert values(lab.set(PRIVATE, lab.cost_to_x, "i", 777))
    assert "cost>777<" in session.get_config("running").data_xml
