"""Our messages against pysnmp's, and our walks against gufo-snmp's."""

import asyncio
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyasn1.codec.ber import decoder, encoder
from pysnmp.proto.api import v2c

from netmgr.collect.snmp import ber, pdu
from netmgr.collect.snmp.envelope import AUTH, PRIV, Envelope, Header, seal
from netmgr.collect.snmp.errors import MalformedError
from netmgr.collect.snmp.keys import Keys
from netmgr.collect.snmp.oids import arcs_of, dotted, oid, unpacked
from netmgr.collect.snmp.session import Session
from netmgr.config.snmp import UserSettings
from tests.collect.agent import INET, Agent, router_mib

words = st.integers(0, 2**32 - 1)
names = st.lists(words | st.integers(0, 255), max_size=60).map(lambda rest: (1, 3, *rest))


def typed(kind, values):
    return values.map(lambda value: (kind(value), value))


values = st.one_of(
    typed(v2c.Integer, st.integers(-(2**31), 2**31 - 1)),
    *(typed(kind, words) for kind in (v2c.Counter32, v2c.Gauge32, v2c.TimeTicks)),
    typed(v2c.Counter64, st.integers(0, 2**64 - 1)),
    typed(v2c.OctetString, st.binary(max_size=20) | st.binary(min_size=120, max_size=300)),
    typed(v2c.IpAddress, st.binary(min_size=4, max_size=4)),
    typed(v2c.ObjectIdentifier, names),
)


def response(request_id, bindings):
    message = v2c.ResponsePDU()
    v2c.apiPDU.set_defaults(message)
    v2c.apiPDU.set_request_id(message, request_id)
    v2c.apiPDU.set_varbinds(message, bindings)
    return encoder.encode(message)


@settings(max_examples=100)
@given(st.integers(0, 2**31 - 1), st.lists(st.tuples(names, values), max_size=6))
def test_reads_what_pysnmp_writes(request_id, bindings):
    encoded = response(request_id, [(name, value[0]) for name, value in bindings])
    reply = pdu.read_reply(ber.Reader(encoded))
    assert reply.request_id == request_id
    assert list(map(arcs_of, reply.names)) == [name for name, _ in bindings]
    assert list(map(pdu.decode_value, reply.encoded_values)) == [value[1] for _, value in bindings]


@given(st.integers(0, 2**31 - 1), st.lists(names, max_size=8), st.integers(0, 1000))
def test_pysnmp_reads_what_we_write(request_id, asked, repetitions):
    request = pdu.Request(pdu.GET_BULK, [oid(dotted(name)) for name in asked], repetitions)
    read, rest = decoder.decode(request.encoded(request_id), asn1Spec=v2c.GetBulkRequestPDU())
    assert (rest, read["request-id"], read["max-repetitions"]) == (b"", request_id, repetitions)
    assert [tuple(name) for name, _ in v2c.apiBulkPDU.get_varbinds(read)] == asked


def test_walks_as_gufo_snmp_does():
    gufo = pytest.importorskip("gufo.snmp.sync")

    async def walk(settings):
        with Session("127.0.0.1", settings) as session:
            return await session.walk([oid(f"{INET}.12")])

    with Agent(router_mib(300)) as agent:
        session = gufo.SnmpSession("127.0.0.1", port=agent.port, timeout=30)
        theirs = list(session.getbulk(f"{INET}.12"))
        (ours,) = asyncio.run(walk(agent.config().snmp)).columns
    assert len(theirs) == 301
    assert [(f"{INET}.12.{dotted(unpacked(i))}", value) for i, value in ours.items()] == theirs


USER = UserSettings(user="u", auth="sha1", auth_key="12345678", priv="des", priv_key="12345678")
KEYS = Keys(USER, b"engine")
REPLY = response(7, [((1, 3, 6, 200), v2c.OctetString(b"x" * 130)), ((1, 3, 7), v2c.Integer(1))])


@settings(max_examples=300)
@given(
    st.sampled_from([0, AUTH, AUTH | PRIV]),
    st.integers(0, 999),
    st.integers(0, 3),
    st.binary(max_size=3),
)
def test_a_damaged_message_is_malformed_and_never_passes_as_signed(level, place, cut, patch):
    whole = seal(Header(7, level, b"engine", 1, 2, b"u"), KEYS, (b"engine", b""), REPLY)
    assert Envelope.read(whole).is_signed_with(KEYS) == bool(level)
    place %= len(whole)
    damaged = whole[:place] + patch + whole[place + cut :]
    with suppress(MalformedError):
        envelope = Envelope.read(damaged)
        assert damaged == whole or not envelope.is_signed_with(KEYS)
        reply = pdu.read_reply(envelope.open(KEYS)[1])
        assert len(list(map(pdu.decode_value, reply.encoded_values))) == len(reply.names)
