"""The edges of the protocol: versions, sizes, errors, and the agent's life."""

import socket

import pytest

from netmgr.errors import InputError
from netmgr_agents.snmp.agent import Agent
from netmgr_agents.snmp.emulated import RouterAgent
from netmgr_agents.snmp.objects import Column, Scalar, Syntax, Table, View
from netmgr_agents.snmp.settings import Settings
from tests.snmp_agent import wire
from tests.snmp_agent.wire import request, response
from tests.support.labs import virtual_lab
from tests.support.snmp_agents import V1, V2C, ask, values

SYS_DESCR, SYS_NAME = "1.3.6.1.2.1.1.1.0", "1.3.6.1.2.1.1.5.0"
BOOT_ID = "1.3.6.1.4.1.32473.1.1.1.3.0"
HC_IN_OCTETS = "1.3.6.1.2.1.31.1.1.1.6.2"


@pytest.fixture
def router():
    return virtual_lab("count-to-infinity").routers["x"]


@pytest.mark.parametrize("name", [HC_IN_OCTETS, "1.3.6.1.2.1.1.5.1", "1.3.6.1.2.1.99.0"])
def test_v1_says_nosuchname_and_names_the_culprit(thread, router, name):
    agent = thread.serve(RouterAgent(router, Settings()))
    done = ask("snmpget", ["-Cf", *V1], agent, SYS_NAME, name)
    assert "noSuchName" in done.stderr
    assert f"Failed object: .{name}" in done.stderr


def test_v2c_tells_a_missing_instance_from_a_missing_object(thread, router):
    agent = thread.serve(RouterAgent(router, Settings()))
    found = values(ask("snmpget", V2C, agent, SYS_NAME, "1.3.6.1.2.1.1.5.1", "1.3.6.1.2.1.99.0"))
    assert [text[:16] for text in found.values()] == [
        'STRING: "x"',
        "No Such Instance",
        "No Such Object a",
    ]


def test_a_get_too_large_for_a_message_is_toobig(router):
    agent = RouterAgent(router, Settings(max_message_size=484))
    assert response(agent.answer(request("Get", [SYS_DESCR] * 20)))[1:] == ("tooBig", 0, [])
    reply = response(agent.answer(request("Get", [SYS_DESCR] * 20, wire.V1)), wire.V1)
    assert (reply.status, reply.index, len(reply.bindings)) == ("tooBig", 0, 20)


def test_a_v1_request_whose_toobig_would_not_fit_is_dropped(router):
    agent = RouterAgent(router, Settings(max_message_size=484))
    assert agent.answer(request("Get", [SYS_DESCR] * 40, wire.V1)) is None
    assert agent.engine.counters["snmpSilentDrops"] == 1


@pytest.mark.parametrize("size", [484, 500, 1472, 9000])
def test_getbulk_fills_the_message_and_no_more(router, size):
    agent = RouterAgent(router, Settings(max_message_size=size))
    reply = agent.answer(request("GetBulk", ["1.0", "1.3"], bulk=(0, 2**31 - 1), request_id=2**30))
    assert size - 80 < len(reply) <= size
    assert response(reply).status == "noError"


def test_getbulk_is_toobig_when_not_one_value_fits():
    long_text = Scalar("long", (1, 3, 7), Syntax.OCTET_STRING, lambda _: "x" * 600)
    agent = Agent(Settings(max_message_size=484), [View([long_text], None)])
    assert response(agent.answer(request("GetBulk", ["1.3.7"]))).status == "tooBig"


def test_the_largest_reply_crosses_a_socket(thread):
    column = Column(1, "text", Syntax.OCTET_STRING, "x" * 100)
    table = Table("t", (1, 3, 7), lambda _: (((n,), n) for n in range(1000)), [column])
    agent = thread.serve(Agent(Settings(), [View([table], None)]))
    assert len(values(ask("snmpbulkwalk", ["-Cr1000", *V2C], agent, "1.3.7"))) == 1000


def test_a_view_that_raises_is_generr_and_spoils_nothing_else(caplog):
    scalars = [
        Scalar("sound", (1, 3, 7, 1), Syntax.INTEGER, lambda _: 1),
        Scalar("broken", (1, 3, 7, 2), Syntax.INTEGER, lambda _: 1 // 0),
    ]
    agent = Agent(Settings(), [View(scalars, None)])
    assert response(agent.answer(request("Get", ["1.3.7.1.0", "1.3.7.2.0"])))[1:3] == ("genErr", 2)
    assert response(agent.answer(request("GetBulk", ["1.3.7"])))[1:3] == ("genErr", 1)
    assert response(agent.answer(request("Get", ["1.3.7.1.0"]))).status == "noError"
    assert "ZeroDivisionError" in caplog.text


def test_what_gets_no_answer_is_counted(router):
    agent = RouterAgent(router, Settings())
    bulk = request("GetBulk", [SYS_NAME])
    for data in (
        request("Get", [SYS_NAME], community="Public"),
        bulk.replace(b"\x02\x01\x01\x04", b"\x02\x01\x02\x04"),
        bulk.replace(b"\x02\x01\x01\x04", b"\x02\x01\x00\x04"),
        bulk[:-1],
        agent.answer(bulk),
    ):
        assert agent.answer(data) is None
    assert agent.engine.counters == {
        "snmpInPkts": 6,
        "snmpInBadCommunityNames": 1,
        "snmpInBadVersions": 1,
        "snmpInASNParseErrs": 2,
        "snmpUnknownPDUHandlers": 1,
    }


def test_a_stopped_router_is_silent_and_comes_back_with_a_new_boot_id(thread, router):
    agent = thread.serve(RouterAgent(router, Settings()))
    before = values(ask("snmpget", V2C, agent, BOOT_ID))
    thread.call(router.stop)
    assert "Timeout" in ask("snmpget", V2C, agent, BOOT_ID, timeout=0.3).stderr
    thread.call(router.start)
    assert values(ask("snmpget", V2C, agent, BOOT_ID)) != before


def test_a_taken_port_is_named_and_a_stopped_agent_frees_its_own(thread, router):
    listeners = list(router.listeners)
    first = thread.serve(RouterAgent(router, Settings()))
    with pytest.raises(InputError, match=f"port {first.port}"):
        thread.serve(RouterAgent(router, Settings(port=first.port)))
    thread.call(first.stop)
    assert router.listeners == listeners
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", first.port))
