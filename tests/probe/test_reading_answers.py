from ipaddress import ip_address

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.layers.inet import ICMP, IP
from scapy.layers.inet6 import ICMPv6TimeExceeded, IPv6

from netmgr.probe.packets import Answer, Kind, Probe, build, parse, transport_of
from netmgr.probe.path import Hop, interpret

ENDS = [("192.0.2.1", "192.0.2.9"), ("2001:db8::1", "2001:db8::9")]
words = st.integers(0, 65535)


def probe(ends, udp, flow=0, identifier=1, sequence=1):
    source, destination = map(ip_address, ends)
    return build(Probe(destination, 3, flow, udp), source, identifier, sequence)


@given(st.sampled_from(ENDS), st.booleans(), st.integers(0, 200), words, words)
def test_only_the_flow_changes_what_routers_hash(ends, udp, flow, identifier, sequence):
    def hashed(*arguments):
        return transport_of(probe(ends, udp, *arguments)[0])[:4]

    assert hashed(flow, identifier, sequence) == hashed(flow) != hashed(flow + 1)


@settings(max_examples=200)
@given(st.sampled_from(ENDS), st.booleans(), st.integers(0, 110), st.binary(max_size=6))
def test_the_shortest_quotation_is_matched_and_damage_never_raises(ends, udp, at, noise):
    packet, key = probe(ends, udp)
    quoted = packet[: len(packet) - len(transport_of(packet)) + 8]
    head = IPv6(src=ends[1], dst=ends[0]) / ICMPv6TimeExceeded() if ":" in ends[0] else None
    error = bytes((head or IP(src=ends[1], dst=ends[0]) / ICMP(type=11)) / quoted)
    assert parse(error) == Answer(key, ip_address(ends[1]), Kind.TIME_EXCEEDED)
    for damaged in (error[:at], error[:at] + noise + error[at + len(noise) :]):
        assert isinstance(parse(damaged), Answer | None)


@pytest.mark.parametrize(
    ("seen", "ending", "length"),
    [
        ("abcbcbcbcbcb", "loop", 4),
        ("ab*b*b*b*b*b", "loop", 4),
        ("abcdebcdebcd", "loop", 6),
        ("abbcd", "silence", 5),
        ("abcbcZZZ", "reached", 6),
        ("a**d****", "silence", 4),
        ("abcdefghijkl", "too-far", 12),
        ("", "silence", 0),
    ],
)
def test_a_loop_is_a_repetition_to_the_end(seen, ending, length):
    answered = {
        ttl: Hop(ttl, ip_address(ord(name)), Kind.REACHED if name == "Z" else Kind.TIME_EXCEEDED)
        for ttl, name in enumerate(seen, start=1)
        if name != "*"
    }
    path = interpret(answered, max_hops=12)
    assert (path.ending, len(path.hops)) == (ending, length)
