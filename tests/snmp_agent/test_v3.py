"""SNMPv3, read by net-snmp's tools and by pysnmp's manager."""

import asyncio
from dataclasses import replace
from itertools import product

import pytest
from pysnmp.hlapi.v3arch import asyncio as hlapi

from netmgr_agents.snmp import ber, envelope, messages
from netmgr_agents.snmp.agent import Agent
from netmgr_agents.snmp.emulated import RouterAgent
from netmgr_agents.snmp.engine import COUNTERS
from netmgr_agents.snmp.keys import Keys
from netmgr_agents.snmp.objects import Scalar, Syntax, View, oid
from netmgr_agents.snmp.settings import Community, Settings, User
from tests.snmp_agent.wire import request
from tests.support.labs import virtual_lab
from tests.support.snmp_agents import (
    NET_SNMP_AUTH,
    NET_SNMP_PRIV,
    V2C,
    AgentThread,
    as_user,
    ask,
    values,
)

SYS_NAME, ROUTES = "1.3.6.1.2.1.1.5.0", "1.3.6.1.2.1.4.24"
USERS = [
    User("open"),
    *(User(auth, auth, "auth sécret") for auth in NET_SNMP_AUTH),
    *(
        User(f"{auth}-{priv}", auth, "auth sécret", priv, "priv secret")
        for auth, priv in product(NET_SNMP_AUTH, NET_SNMP_PRIV)
    ),
]
OPS = User("ops", "sha1", "auth secret", "aes256", "priv secret")


def named(text):
    return [View([Scalar("sysName", oid(SYS_NAME)[:-1], Syntax.OCTET_STRING, str)], text)]


@pytest.fixture(scope="module")
def agent():
    router = virtual_lab("count-to-infinity").routers["x"]
    with AgentThread() as thread:
        yield thread.serve(RouterAgent(router, Settings(users=(*USERS, OPS))))


@pytest.fixture(scope="module")
def routes(agent):
    found = values(ask("snmpbulkwalk", V2C, agent, ROUTES))
    assert len(found) > 100
    return found


@pytest.mark.parametrize("user", USERS, ids=lambda user: user.name)
def test_net_snmp_reads_with_every_combination(agent, routes, user):
    assert values(ask("snmpbulkwalk", as_user(user), agent, ROUTES)) == routes


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [
        ({"name": "nobody"}, "Unknown user name"),
        ({"auth_key": "another secret"}, "Authentication failure"),
        ({"auth": "md5"}, "Authentication failure"),
        ({"auth": "sha256"}, "Authentication failure"),
        ({"priv_key": "another secret"}, "Decryption error"),
        ({"priv": "aes256c"}, "Decryption error"),
        ({"priv": "des"}, "Decryption error"),
        ({"priv": None, "priv_key": ""}, "authorizationError"),
        ({"priv": None, "priv_key": "", "auth": None, "auth_key": ""}, "authorizationError"),
        ({"name": "open"}, "Unsupported security level"),
    ],
    ids=str,
)
def test_wrong_credentials_read_nothing_and_are_told_why(agent, wrong, complaint):
    done = ask("snmpget", as_user(replace(OPS, **wrong)), agent, SYS_NAME)
    assert (done.stdout, bool(done.returncode)) == ("", True)
    assert complaint in done.stderr


def test_contexts_are_apart_and_only_for_those_allowed(thread):
    guest = replace(OPS, name="guest", contexts=("blue",))
    settings = Settings(communities=(Community("public", context="red"),), users=(OPS, guest))
    contexts = {"blue": named("blue"), "red": named("red")}
    agent = thread.serve(Agent(settings, named("main"), contexts=contexts))

    def read(user, context):
        return ask("snmpget", [*as_user(user), "-n", context], agent, SYS_NAME)

    assert values(read(OPS, "")) == {SYS_NAME: 'STRING: "main"'}
    assert (
        values(read(OPS, "red"))
        == values(ask("snmpget", V2C, agent, SYS_NAME))
        == {SYS_NAME: 'STRING: "red"'}
    )
    assert values(read(guest, "blue")) == {SYS_NAME: 'STRING: "blue"'}
    assert "authorizationError" in read(guest, "red").stderr
    assert "authorizationError" in read(guest, "").stderr
    assert "Bad context" in read(OPS, "green").stderr


def test_pysnmp_carries_on_across_a_reboot(thread):
    agent = thread.serve(Agent(Settings(users=(OPS,)), named("main")))
    user = hlapi.UsmUserData(
        OPS.name,
        OPS.auth_key,
        OPS.priv_key,
        hlapi.USM_AUTH_HMAC96_SHA,
        hlapi.USM_PRIV_CFB256_AES_BLUMENTHAL,
    )

    async def read_twice():
        engine, found = hlapi.SnmpEngine(), []
        target = await hlapi.UdpTransportTarget.create(("127.0.0.1", agent.port), timeout=30)
        for _ in range(2):
            wanted = hlapi.ObjectType(hlapi.ObjectIdentity("1.3.6.1.6.3.10.2.1.2.0"))
            error, _, _, bindings = await hlapi.get_cmd(
                engine, user, target, hlapi.ContextData(), wanted
            )
            assert not error
            found.append(int(bindings[0][1]))
            thread.call(agent.reboot)
        engine.close_dispatcher()
        return found

    first, second = asyncio.run(read_twice())
    assert second > first


def sealed(agent, user, max_size=65507, repetitions=0):
    engine, flags = agent.engine, envelope.level_of(user) | envelope.REPORTABLE
    header = envelope.Header(
        9, max_size, flags, engine.id, engine.boots, engine.time, user.name.encode()
    )
    plain = (
        request("GetBulk", ["1.3"], bulk=(0, repetitions))
        if repetitions
        else request("Get", [SYS_NAME])
    )
    pdu = plain.partition(b"public")[2]
    return envelope.seal(header, Keys(user, engine.id), engine.id, b"", pdu)


def opened(agent, reply, user):
    message = envelope.read_envelope(reply)
    keys = Keys(user, agent.engine.id)
    assert message.is_signed_with(keys)
    return message.open(keys).pdu


def test_a_request_goes_stale_after_150_seconds_or_a_reboot(thread):
    now = [0]
    agent = thread.serve(Agent(Settings(users=(OPS,)), named("main"), clock=lambda: now[0]))
    old = sealed(agent, OPS)
    stale = [ber.name_of((*COUNTERS["usmStatsNotInTimeWindows"], 0))]
    now[0] = 150
    assert opened(agent, agent.answer(old), OPS).kind == messages.RESPONSE
    now[0] = 151
    assert opened(agent, agent.answer(old), OPS).names == stale
    thread.call(agent.reboot)
    assert opened(agent, agent.answer(old), OPS).names == stale


def test_no_altered_byte_of_a_signed_request_gets_a_response(agent):
    good = sealed(agent, OPS)
    for at in range(len(good)):
        reply = agent.answer(good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :])
        if reply is not None:
            message = envelope.read_envelope(reply)
            assert message.open(None).pdu.kind == messages.REPORT


@pytest.mark.parametrize("user", [USERS[1], USERS[7], USERS[-6], USERS[-1]], ids=lambda u: u.name)
def test_replies_keep_within_the_managers_message_size(agent, user):
    for size in (*range(484, 530), 1472, 9000):
        reply = agent.answer(sealed(agent, user, size, repetitions=2000))
        assert size - 150 < len(reply) <= size


def test_an_encrypted_reply_shows_nothing_and_never_repeats_its_salt(thread):
    agent = thread.serve(Agent(Settings(users=(OPS,)), named("confidential")))
    replies = [agent.answer(sealed(agent, OPS)) for _ in range(5)]
    assert len({envelope.read_envelope(r).salt for r in replies}) == 5
    assert b"confidential" not in b"".join(replies)
    assert opened(agent, replies[0], OPS).values == [b"\x04\x0cconfidential"]
