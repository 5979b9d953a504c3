"""Damaged datagrams, handed straight to an agent: it drops them or answers in good form."""

import logging
from random import Random

import pytest
from pysnmp.proto import rfc1902

from netmgr_agents.snmp import ber, envelope, messages
from netmgr_agents.snmp.emulated import RouterAgent
from netmgr_agents.snmp.keys import Keys
from netmgr_agents.snmp.settings import Community, Settings, User
from tests.snmp_agent.wire import V1, request, response
from tests.support.labs import virtual_lab

USERS = (
    User("open", write=True),
    User("des", "md5", "auth-secret", "des", "priv-secret", write=True),
    User("aes", "sha512", "auth-secret", "aes256", "priv-secret", write=True),
)
NAMES = ["1.3.6.1.2.1.1.5.0", "1.3.6.1.2.1.2.2.1.7.2", "1.3.6.1.2.1.4.24.7.1.7.1.4.198"]
SEEDS = [
    *(request(kind, NAMES) for kind in ("Get", "GetNext", "GetBulk")),
    request("GetNext", NAMES, V1),
    request("Set", NAMES[1:2], value=rfc1902.Integer(1)),
]


def damaged(data, random):
    data = bytearray(data)
    for _ in range(random.choice([1, 1, 1, 2, 5])):
        at = random.randrange(len(data) + 1)
        telling = bytes([random.choice([0, 1, 0x30, 0x7F, 0x80, 0x81, 0x84, 0xA5, 0xFF])])
        new = random.choice([telling, telling, random.randbytes(1), random.randbytes(3), b""])
        data[at : at + random.choice([1, 1, 1, 1, 0, 4, 999])] = new
    return bytes(data)


def signed(agent, user, pdu):
    engine, flags = agent.engine, envelope.level_of(user) | envelope.REPORTABLE
    header = envelope.Header(7, 1400, flags, engine.id, engine.boots, 0, user.name.encode())
    return envelope.seal(header, Keys(user, engine.id), engine.id, b"", pdu)


@pytest.mark.parametrize("rounds", [3000, pytest.param(60_000, marks=pytest.mark.exhaustive)])
@pytest.mark.timeout(900)
def test_damaged_messages_raise_nothing(rounds, caplog):
    random = Random(rounds)
    settings = Settings(communities=(Community("public", write=True),), users=USERS)
    router = virtual_lab("count-to-infinity").routers["x"]
    agent = RouterAgent(router, settings, apply=lambda changes, who: None)
    agent.engine.id, agent.engine.clock = b"fuzzed", lambda: 0
    agent.reboot()
    pdus = [seed[seed.index(b"public") + 6 :] for seed in SEEDS]
    keys = {user.name.encode(): Keys(user, agent.engine.id) for user in USERS}
    answers = 0
    for _ in range(rounds):
        user, pdu = random.choice(USERS), random.choice(pdus)
        match random.randrange(4):
            case 0:
                data = damaged(signed(agent, user, pdu), random)
            case 1:
                data = signed(agent, user, damaged(pdu, random))
            case _:
                data = damaged(random.choice(SEEDS), random)
        if (reply := agent.answer(data)) is None:
            continue
        answers += 1
        version, at = messages.read_version(reply)
        if version == messages.VERSION_3:
            message = envelope.read_envelope(reply)
            pdu = message.open(keys.get(message.header.user)).pdu
        else:
            pdu = messages.read_community_message(reply, version, at)[1]
        assert pdu.kind in (messages.RESPONSE, messages.REPORT)
        # An error repeats the request's values, which may be anything.
        if version != messages.VERSION_3 and not pdu.non_repeaters:
            assert response(reply, version).status == "noError"
    assert rounds / 10 < answers < rounds * 0.9
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.parametrize(
    "name",
    [b"", b"\x2b\x80\x01", b"\x2b\x81", b"\x2b\x90\x80\x80\x80\x00", b"\x2b" + b"\x01" * 127],
    ids=["empty", "padded arc", "cut arc", "arc over 32 bits", "129 arcs"],
)
def test_a_bad_name_is_a_parse_error(name):
    pdu = messages.encode_pdu(messages.GET, 1, ber.binding(name, b"\x05\x00"))
    data = messages.community_message(messages.community_head(1, b"public"), pdu)
    with pytest.raises(ber.MalformedError):
        messages.read_community_message(data, *messages.read_version(data))
