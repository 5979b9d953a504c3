import random
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from netmgr_agents.bgp import attributes, errors, messages
from netmgr_agents.bgp.attributes import AS_SEQUENCE, AS_SET, Attributes, PathSegment
from netmgr_agents.bgp.errors import PeerError
from netmgr_agents.router.addresses import Prefix
from tests.support.protocols import mutated

WORDS = st.integers(0, 2**32 - 1)
NUMBERS = st.integers(1, 20000) | st.integers(65536, 2**32 - 2)
SEGMENTS = st.builds(
    PathSegment,
    st.sampled_from([AS_SET, AS_SEQUENCE]),
    st.lists(NUMBERS, min_size=1, max_size=80).map(tuple),
)
ATTRIBUTES = st.builds(
    Attributes,
    st.integers(0, 2),
    st.lists(SEGMENTS, max_size=3).map(tuple),
    WORDS,
    st.none() | WORDS,
    st.none() | WORDS,
    st.booleans(),
    st.none() | st.tuples(NUMBERS, WORDS),
    st.lists(WORDS, max_size=3).map(tuple),
    st.lists(st.tuples(WORDS, WORDS, WORDS), max_size=2).map(tuple),
    st.sampled_from([(), ((99, b"?" * 300),)]),
)
MANDATORY = "40010100 4002060201 0000fde9 400304 0a000001"


def read_all(data, wide=True):
    stream, found = bytearray(data), []
    while message := messages.take(stream):
        kind, body = message
        if kind == messages.OPEN:
            found.append(messages.decode_open(body))
        elif kind == messages.UPDATE:
            found.append(messages.decode_update(body, wide))
    return found


def update(path, prefixes="180a0102"):
    encoded = bytes.fromhex(path)
    body = bytes(2) + len(encoded).to_bytes(2) + encoded + bytes.fromhex(prefixes)
    return messages.frame(messages.UPDATE, body)


@given(ATTRIBUTES, st.booleans())
def test_attributes_survive_a_peer_with_or_without_four_byte_numbers(path, wide):
    assert attributes.decode(attributes.encode(path, wide), wide) == path


def test_an_update_laid_out_as_in_the_standard():
    path = Attributes(0, (PathSegment(AS_SEQUENCE, (65001,)),), 0x0A000001)
    prefix = Prefix.parse("10.1.2.0/24")
    encoded = attributes.encode(path, wide=True)
    assert list(messages.encode_announcements([prefix], encoded)) == [update(MANDATORY)]
    assert read_all(update(MANDATORY)) == [([], {prefix: path})]


def test_what_an_old_router_added_goes_in_front_of_the_true_path():
    narrow = "40010100 4002060202 0007 5ba0 400304 0a000001 c011060201 00011170"
    (path,) = read_all(update(narrow), wide=False)[0].announced.values()
    assert path.as_path == ((AS_SEQUENCE, (7, 70000)),)


def test_many_prefixes_are_split_over_full_messages():
    prefixes = [Prefix(n << 8, 24) for n in range(3000)]
    encoded = list(messages.encode_withdrawals(prefixes))
    assert [len(each) for each in encoded[:-1]] == [4095, 4095]
    assert [p for each in read_all(b"".join(encoded)) for p in each.withdrawn] == prefixes


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (bytes(19), errors.NOT_SYNCHRONIZED),
        (messages.frame(9), errors.BAD_TYPE),
        (messages.frame(messages.KEEPALIVE, b"?"), errors.BAD_LENGTH),
        (messages.frame(messages.UPDATE, bytes(4078)), errors.BAD_LENGTH),
        (messages.frame(messages.OPEN, b"\3" + bytes(9)), errors.BAD_VERSION),
        (messages.encode_open(1, 2, 1), errors.BAD_HOLD_TIME),
        (messages.encode_open(1, 90, 0), errors.BAD_IDENTIFIER),
        (update("40010100"), errors.MISSING_ATTRIBUTE),
        (update(MANDATORY + "40010100"), errors.MALFORMED_ATTRIBUTES),
        (update(MANDATORY + "406300"), errors.UNKNOWN_WELL_KNOWN),
        (update(MANDATORY + "40040400000001"), errors.BAD_ATTRIBUTE_FLAGS),
        (update(MANDATORY + "80040101"), errors.BAD_ATTRIBUTE_LENGTH),
        (update(MANDATORY.replace("40010100", "40010103")), errors.BAD_ORIGIN),
        (update(MANDATORY.replace("060201", "060202")), errors.MALFORMED_AS_PATH),
        (update(MANDATORY, "210a01020304"), errors.BAD_NETWORK),
    ],
)
def test_each_fault_has_its_error_code(data, reason):
    with pytest.raises(PeerError) as fault:
        read_all(data)
    assert fault.value.reason == reason


@pytest.mark.parametrize("wide", [True, False])
def test_damaged_messages_raise_only_our_own_error(wide):
    chance = random.Random(2)
    segments = PathSegment(AS_SEQUENCE, (1, 70000)), PathSegment(AS_SET, (3,))
    path = Attributes(0, segments, 1, 2, 3, True, (70000, 1), (4,), ((1, 2, 3),))
    (rich,) = messages.encode_announcements([Prefix(0, 0)], attributes.encode(path, wide))
    for sample in (rich, messages.encode_open(70000, 90, 1)):
        accepted = 0
        for _ in range(4000):
            with suppress(PeerError):
                read_all(messages.frame(sample[18], mutated(sample[19:], chance)), wide)
                accepted += 1
        assert 0 < accepted < 4000
