"""Framing and bad input: whatever comes, the answer is an rpc-error and the server goes on."""

import logging

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netmgr_agents.netconf.framing import MAX_MESSAGE, Deframer, FramingError, Oversized
from netmgr_agents.netconf.server import Server
from tests.support.netconf import (
    BASE,
    DirectClient,
    MemoryBackend,
    cost_xml,
    hello,
    interface_xml,
    ospf_config,
    rpc,
)

GET = "<get-config><source><running/></source></get-config>"


def new_client(version="1.1"):
    return DirectClient(Server(MemoryBackend(ospf_config({"eth0": 1}))), version=version)


def in_chunks(message, size):
    pieces = (message[at : at + size] for at in range(0, len(message), size))
    return b"".join(b"\n#%d\n%b" % (len(piece), piece) for piece in pieces) + b"\n##\n"


def deframe(stream, chunked, read_size, limit):
    deframer, found = Deframer(limit), []
    deframer.chunked = chunked
    for at in range(0, len(stream), read_size):
        deframer.feed(stream[at : at + read_size])
        found += iter(deframer.next_message, None)
    return [None if isinstance(each, Oversized) else each for each in found]


AWKWARD = st.lists(
    st.sampled_from([b"]", b"]]>", b"\n", b"#", b"\n##\n", b"\n#1\n", b"7", b"\xc3", b"<a/>"]),
    min_size=1,
    max_size=20,
).map(b"".join)


@settings(max_examples=300)
@given(st.lists(AWKWARD, max_size=5), st.booleans(), st.integers(1, 40), st.integers(1, 60))
def test_messages_come_out_as_they_went_in_however_they_are_cut(messages, chunked, size, read):
    if chunked:
        stream = b"".join(in_chunks(message, size) for message in messages)
    else:
        stream = b"".join(message + b"]]>]]>" for message in messages)
        messages = stream.split(b"]]>]]>")[:-1]
    expected = [message if len(message) <= 25 else None for message in messages]
    assert deframe(stream, chunked, read, limit=25) == expected


@settings(max_examples=300)
@given(AWKWARD | st.binary(max_size=60), st.integers(1, 9))
def test_noise_gives_one_outcome_however_it_is_read(noise, read_size):
    def outcome(size):
        try:
            return deframe(noise, True, size, limit=10)
        except FramingError as error:
            return str(error)

    assert outcome(read_size) == outcome(1000)


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_non_ascii_text_a_byte_at_a_time(version):
    text = "Zürich → 東京 🌐 ]]>]]> &"
    escaped = text.replace("&", "&amp;").replace(">", "&gt;")
    change = interface_xml("eth0", f"<description>{escaped}</description>")
    request = rpc(
        f"<edit-config><target><running/></target><config>{change}</config></edit-config>"
    )
    stream = hello(version) + (in_chunks(request, 1) if version == "1.1" else request + b"]]>]]>")
    client = new_client(version=None)
    replies = [reply for byte in stream for reply in client.feed(bytes([byte]))]
    assert [reply.ok for reply in replies] == [True]
    (read,) = client.feed(in_chunks(rpc(GET), 9) if version == "1.1" else rpc(GET) + b"]]>]]>")
    assert read.text("description") == text


def test_requests_may_follow_the_hello_without_waiting():
    stream = hello("1.0", "1.1") + b"\n" + b"".join(in_chunks(rpc(GET, n), 50) for n in range(3))
    replies = new_client(version=None).feed(stream)
    assert [reply.root.get("message-id") for reply in replies] == ["0", "1", "2"]


LAUGHS = "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(12))
BAD = {
    "unclosed": (rpc("<get>"), "malformed-message"),
    "not UTF-8": (rpc("<get>é</get>").replace(b"\xc3\xa9", b"\xe9"), "malformed-message"),
    "entities": (
        f'<!DOCTYPE r [<!ENTITY a0 "x">{LAUGHS}]>'.encode() + rpc("<get>&a12;</get>"),
        "malformed-message",
    ),
    "a declaration behind a comment": (
        b'\xef\xbb\xbf<?xml version="1.0"?><!-- c --> <!DOCTYPE rpc>' + rpc(GET),
        "malformed-message",
    ),
    "deep": (rpc(f"<get><filter>{'<a>' * 70}{'</a>' * 70}</filter></get>"), "too-big"),
    "very deep": (rpc("<a>" * 100_000 + "</a>" * 100_000), "too-big"),
    "oversized": (rpc(f"<get>{' ' * MAX_MESSAGE}</get>"), "too-big"),
    "two operations": (rpc(GET + GET), "malformed-message"),
    "no operation": (rpc(""), "malformed-message"),
    "no namespace": (b'<rpc message-id="1"><get/></rpc>', "unknown-element"),
    "unknown operation": (rpc("<reboot/>"), "operation-not-supported"),
    "unknown parameter": (rpc("<get><depth/></get>"), "unknown-element"),
    "missing parameter": (rpc("<lock/>"), "missing-element"),
    "startup": (rpc("<get-config><source><startup/></source></get-config>"), "invalid-value"),
    "xpath": (rpc('<get><filter type="xpath" select="/"/></get>'), "bad-attribute"),
}


@pytest.mark.parametrize("version", ["1.0", "1.1"])
@pytest.mark.parametrize("case", BAD)
def test_bad_input_gets_an_error_and_the_session_goes_on(case, version):
    message, tag = BAD[case]
    client = new_client(version)
    reply = client.send(message)
    if version == "1.0" and tag == "malformed-message":
        tag = "operation-failed"
    assert (reply.error, reply.root.get("message-id")) == (tag, "1")
    assert client.get_config().text("cost") == "1"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_an_external_entity_is_not_read(tmp_path, encoding):
    (tmp_path / "private").write_text("contents")
    doctype = f'<!DOCTYPE rpc [<!ENTITY e SYSTEM "{(tmp_path / "private").as_uri()}">]>'
    reply = new_client().send((doctype + rpc("<get>&e;</get>").decode()).encode(encoding))
    assert reply.error == "malformed-message"
    assert b"contents" not in reply.raw


def test_a_huge_chunk_is_refused_before_it_has_come():
    (reply,) = new_client().feed(b"\n#4000000000\n" + rpc("<get>", "early"))
    assert (reply.error, reply.root.get("message-id")) == ("too-big", "early")


def test_the_reply_has_the_requests_attributes_and_an_id_is_required():
    client = new_client()
    reply = client.send(rpc(GET).replace(b"<rpc ", b'<rpc xmlns:x="urn:x" x:trace="a&amp;b" '))
    assert dict(reply.root.attrib) == {"message-id": "1", "{urn:x}trace": "a&b"}
    assert client.send(f'<rpc xmlns="{BASE}">{GET}</rpc>'.encode()).error == "missing-attribute"


@pytest.mark.parametrize("junk", [b"<rpc", b"\n#0\n", b"\n#01\n", b"\n##\n", b"\n#4294967296\n"])
def test_broken_framing_ends_only_that_session(junk):
    client = new_client()
    assert client.lock("running").ok
    assert [reply.error for reply in client.feed(junk)] == ["malformed-message"]
    assert client.session.closed
    assert DirectClient(client.server).lock("running").ok


@pytest.mark.parametrize(
    "greeting",
    [
        hello("2.0"),
        rpc(GET) + b"]]>]]>",
        hello("1.1").replace(b"</hello>", b"<session-id>4</session-id></hello>"),
    ],
)
def test_a_bad_hello_ends_the_session(greeting):
    client = new_client(version=None)
    assert [reply.error for reply in client.feed(greeting)] == ["operation-failed"]
    assert client.session.closed


SEEDS = [
    rpc(body)
    for body in [
        f"<edit-config><target><running/></target><config>{cost_xml('eth0', 5)}</config></edit-config>",
        f"<get><filter>{interface_xml('eth0', '<type/>')}</filter></get>",
        f"<validate><source><config>{cost_xml('eth0', 5)}</config></source></validate>",
        "<commit><confirmed/><confirm-timeout>5</confirm-timeout><persist>p</persist></commit>",
        "<kill-session><session-id>7</session-id></kill-session>",
    ]
]
SPLICE = st.tuples(st.integers(0, 700), st.integers(0, 12), AWKWARD | st.binary(max_size=4))


@settings(max_examples=400)
@given(st.sampled_from(SEEDS), st.lists(SPLICE, min_size=1, max_size=2))
def test_damaged_requests_never_meet_a_fault(message, splices):
    for at, removed, inserted in splices:
        at %= len(message)
        message = message[:at] + inserted + message[at + removed :]
    client = new_client()
    assert b"met a fault" not in client.send(message).raw
    assert client.get_config().text("cost")


def test_a_fault_in_the_back_end_is_logged_and_answered(caplog):
    client = new_client()
    client.server.backend.on_write = lambda config: 1 / 0
    with caplog.at_level(logging.ERROR):
        assert "met a fault" in client.edit(cost_xml("eth0", 2)).text("error-message")
    assert "ZeroDivisionError" in caplog.text
    assert client.get_config().text("cost") == "1"
