"""Scapy builds what goes in and reads what comes out."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.layers.inet import ICMP, IP, UDP, IPerror
from scapy.utils import checksum as scapy_checksum

from netmgr_agents.router import lldp, packets
from netmgr_agents.router.addresses import Prefix, ip
from netmgr_agents.router.settings.errors import SettingsError
from tests.support.labs import virtual_lab

A, B, C = "198.18.0.1", "198.18.0.2", "198.18.0.3"
CHAIN = {
    "protocol": "rip",
    "routers": {"a": {}, "b": {}, "c": {"networks": ["10.3.0.0/24"]}},
    "links": [{"ends": ["a", "b"]}, {"ends": ["b", "c"]}],
}


@pytest.fixture
def chain():
    return virtual_lab(CHAIN)


def ask(network, *probes):
    replies = []
    network.routers["a"].forwarder.on_reply = lambda packet: replies.append(IP(packet))
    for probe in probes:
        network.routers["a"].inject(bytes(probe))
    network.run_for(0.1)
    return replies


def echo(destination, **header):
    return IP(src=A, dst=destination, **header) / ICMP(id=7, seq=9) / b"odd"


def test_an_echo_is_answered_with_right_checksums_and_counted(chain):
    (reply,) = ask(chain, echo(C))
    assert (reply.src, reply.ttl, reply[ICMP].type, reply.load) == (C, 63, 0, b"odd")
    assert scapy_checksum(bytes(reply)[:20]) == scapy_checksum(bytes(reply[ICMP])) == 0
    assert chain.routers["b"].forwarder.counters.forwarded == 2
    assert chain.routers["c"].forwarder.icmp.received[8] == 1


@pytest.mark.parametrize(
    ("probe", "sender", "kind", "code"),
    [
        (echo(C, ttl=1), "198.19.0.2", 11, 0),
        (echo("10.99.0.1"), A, 3, 0),
        (echo("10.3.0.77"), "198.19.0.6", 3, 1),
        (IP(src=A, dst=C, proto=200) / b"12345678", C, 3, 2),
        (IP(src=A, dst=C) / UDP(dport=33434), C, 3, 3),
        (echo(C) / bytes(1500), A, 3, 4),
    ],
    ids=["ttl", "no route", "no host", "protocol", "port", "too big"],
)
def test_each_failure_has_its_icmp_error(chain, probe, sender, kind, code):
    (error,) = ask(chain, probe)
    assert (error.src, error[ICMP].type, error[ICMP].code) == (sender, kind, code)
    assert error[IPerror].dst == probe.dst


def test_no_error_is_sent_about_an_error(chain):
    assert ask(chain, IP(src=A, dst=C, ttl=1) / ICMP(type=11) / bytes(28)) == []


def test_errors_are_rate_limited_and_echo_replies_are_not(chain):
    b = chain.routers["b"]
    b.apply(replace(b.settings, icmp_rate_limit=2))
    assert len(ask(chain, *[echo(C, ttl=1)] * 10)) == 2
    assert b.forwarder.icmp.rate_limited == 8
    assert len(ask(chain, *[echo(B)] * 10)) == 10
    chain.run_for(1)
    assert len(ask(chain, echo(C, ttl=1))) == 1


def test_a_flow_keeps_to_one_equal_cost_path_and_flows_use_both():
    network = virtual_lab({"links": [{"ends": list(ends)} for ends in ("ab", "ac", "bd", "cd")]})

    def first_hop(port, data):
        probe = IP(src=A, dst="198.18.0.4", ttl=1) / UDP(sport=9, dport=port) / data
        return ask(network, probe)[0].src

    assert len({first_hop(1000, bytes([n])) for n in range(20)}) == 1
    assert len({first_hop(1000 + n, b"") for n in range(20)}) == 2


def test_a_shutdown_and_a_new_address_take_effect_at_once(chain):
    b, c = chain.routers["b"], chain.routers["c"]
    b.apply(b.settings.with_interface("eth1", enabled=False))
    assert not c.interface("eth0").up
    assert chain.settle().next_routers("a", ip(C)) == set()
    b.apply(b.settings.with_interface("eth1", enabled=True))
    c.apply(c.settings.with_interface("net0", address=ip("10.4.0.1")))
    routes = chain.settle().routers["a"].table.best
    assert Prefix.parse("10.4.0.0/24") in routes
    assert Prefix.parse("10.3.0.0/24") not in routes


def test_refused_settings_change_nothing(chain):
    before = chain.routers["c"].settings
    with pytest.raises(SettingsError, match="cannot be added, removed"):
        chain.routers["c"].apply(replace(before, interfaces=before.interfaces[:2], rip=None))
    assert chain.routers["c"].settings is before


def test_lldp_knows_the_neighbour_until_it_goes(chain):
    heard = chain.routers["a"].interface("eth0").lldp_neighbors
    assert [(n.system_name, n.port_id) for n in heard.values()] == [("b", "eth0")]
    chain.set_link("a", "b", False, silent=True)
    chain.run_for(lldp.HOLD_TIME + lldp.INTERVAL)
    assert not heard


@given(st.binary(max_size=70))
def test_the_checksum_is_scapys(data):
    assert packets.checksum(data) == scapy_checksum(data)


@settings(max_examples=300)
@given(st.sampled_from([1, 17, 89]), st.binary(max_size=60), st.binary(max_size=60))
def test_damaged_frames_are_dropped_and_never_raise(protocol, payload, noise):
    router = FUZZED.routers["b"]
    port = router.interface("eth0")
    packet = packets.encode_ip(ip(A), ip(B), protocol, payload)
    head = port.mac + bytes(6)
    for frame in (noise, head + b"\x08\x00" + noise, head + b"\x88\xcc" + noise):
        router.receive_frame(port, frame)
    received = router.forwarder.counters.in_delivers
    router.receive_frame(port, head + b"\x08\x00" + packet)
    assert router.forwarder.counters.in_delivers == received + 1


FUZZED = virtual_lab(CHAIN)
