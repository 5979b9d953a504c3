"""Scapy, which has OSPF code of its own, reads what we write and writes what we read."""

import random
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.contrib import ospf as theirs

from netmgr_agents.ospf import envelope, lsa, packets
from netmgr_agents.router.addresses import dotted, ip
from netmgr_agents.router.packets import MalformedPacket
from tests.support.protocols import mutated

WORDS, METRICS = st.integers(0, 2**32 - 1), st.integers(0, 2**24 - 1)
SEQUENCES = st.integers(lsa.FIRST_SEQUENCE, lsa.LAST_SEQUENCE)
LINKS = st.builds(lsa.Link, WORDS, WORDS, st.integers(1, 3), st.integers(0, 65535))


def their_checksum(kind, built):
    packet = kind(b"\0\1" + built.raw)
    packet.chksum = None
    return kind(bytes(packet)).chksum


@given(WORDS, SEQUENCES, st.lists(LINKS, max_size=30))
def test_scapy_reads_a_router_lsa_and_agrees_on_its_checksum(router, sequence, links):
    body = lsa.RouterBody(3, tuple(links))
    built = lsa.build(lsa.key_of(lsa.ROUTER, router, router), sequence, 2, body)
    read = theirs.OSPF_Router_LSA(b"\0\1" + built.raw)
    assert (read.adrouter, read.seq, read.flags) == (dotted(router), sequence % 2**32, 3)
    assert [(ip(k.id), ip(k.data), k.type, k.metric) for k in read.linklist] == links
    assert built.checksum == their_checksum(theirs.OSPF_Router_LSA, built)


@given(WORDS, METRICS, st.sampled_from([1, 2]), WORDS, WORDS)
def test_we_read_and_rebuild_scapys_external_lsa(mask, metric, kind, forwarder, tag):
    written = theirs.OSPF_External_LSA(
        mask=dotted(mask), metric=metric, ebit=kind - 1, fwdaddr=dotted(forwarder), tag=tag
    )
    read = lsa.parse(bytes(written)[2:])
    assert read.body == (mask, metric, kind, forwarder, tag)
    assert lsa.build(read.key, read.sequence, read.options, read.body).raw == read.raw


def test_a_hello_is_byte_for_byte_scapys():
    hello = packets.Hello(ip("255.255.255.0"), 10, 2, 7, 40, ip("10.0.0.1"), 0, (ip("2.2.2.2"),))
    content = envelope.Envelope(packets.HELLO, ip("1.1.1.1"), 5, 0, packets.encode_hello(hello))
    expected = theirs.OSPF_Hdr(src="1.1.1.1", area="0.0.0.5") / theirs.OSPF_Hello(
        options=2, prio=7, router="10.0.0.1", neighbors=["2.2.2.2"]
    )
    assert envelope.seal(content, None) == bytes(expected)
    assert packets.decode_hello(envelope.unseal(bytes(expected), 5, None).body) == hello


@pytest.mark.parametrize(
    ("newer", "older"),
    [
        ((2, 1, 0), (1, 9, 0)),
        ((1, 1, 0), (lsa.FIRST_SEQUENCE, 1, 0)),
        ((1, 2, 0), (1, 1, 3600)),
        ((1, 1, 3600), (1, 1, 3599)),
        ((1, 1, 5), (1, 1, 906)),
    ],
)
def test_the_more_recent_instance(newer, older):
    one, other = lsa.Header(0, *newer), lsa.Header(0, *older)
    assert lsa.compare(one, one.age, other, other.age) > 0
    assert lsa.compare(other, other.age, one, one.age) < 0


def test_updates_are_packed_to_the_room_and_lose_nothing():
    body = lsa.SummaryBody(0, 1)
    built = [lsa.build(lsa.key_of(lsa.SUMMARY, n, 1), 1, 0, body) for n in range(120)]
    bodies = list(packets.encode_updates([b"\0\7" + each.raw for each in built], 1456))
    assert [len(each) for each in bodies] == [4 + 51 * 28, 4 + 51 * 28, 4 + 18 * 28]
    read = [pair for each in bodies for pair in packets.decode_update(each)]
    assert read == [(7, each.raw) for each in built]


def test_damaged_bytes_raise_only_our_own_errors():
    chance = random.Random(1)
    link = lsa.Link(2, 3, lsa.TRANSIT, 4)
    built = lsa.build(lsa.key_of(lsa.ROUTER, 1, 1), 1, 2, lsa.RouterBody(0, (link, link)))
    header = packets.encode_header(built, 1)
    sealed = envelope.seal(envelope.Envelope(packets.ACKNOWLEDGMENT, 1, 0, 0, header), None)
    samples = [
        (lsa.parse, built.raw),
        (packets.decode_hello, bytes(28)),
        (packets.decode_description, packets.encode_description(1500, 2, 0, 1, [header])),
        (packets.decode_request, packets.encode_request([built.key])),
        (packets.decode_update, next(packets.encode_updates([b"\0\1" + built.raw] * 2, 999))),
        (lambda data: envelope.unseal(data, 0, None), sealed),
    ]
    for decode, sample in samples:
        accepted = 0
        for _ in range(2000):
            with suppress(MalformedPacket, envelope.MismatchError):
                decode(mutated(sample, chance))
                accepted += 1
        assert 0 < accepted < 2000
