from contextlib import suppress
from dataclasses import replace
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.layers.rip import RIP, RIPEntry

from netmgr_agents.rip import packets
from netmgr_agents.rip.core import RipCore
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.packets import MalformedPacket
from netmgr_agents.router.settings.rip import RipAlgorithm, RipKey
from tests.support.labs import virtual_lab

KEYS = [None, *(RipKey(algorithm, "sesame") for algorithm in get_args(RipAlgorithm))]


def pair(**rip):
    network = virtual_lab({"protocol": "rip", "rip": rip, "links": [{"ends": ["a", "b"]}]})
    network.frames = []
    network.segments[0].capture = network.frames.append
    return network


def tell_a(network, message, source="198.19.0.2", port=520):
    packet = IP(src=source, dst="224.0.0.9") / UDP(sport=port, dport=520) / message
    network.segments[0].send(None, bytes.fromhex("01005e0000090200c61300020800") + bytes(packet))
    network.run_for(0.01)


def response(*entries):
    return RIP(cmd=2, version=2) / b"".join(map(bytes, entries))


def test_scapy_reads_an_update_with_its_poison():
    network = pair()
    network.run_for(30)
    update = next(f for f in map(Ether, network.frames) if RIP in f and f[IP].src == "198.19.0.1")
    assert (update[IP].dst, update[IP].ttl, update[RIP].version) == ("224.0.0.9", 1, 2)
    metrics = {entry.addr: entry.metric for entry in update[RIPEntry].iterpayloads()}
    assert metrics == {"198.18.0.1": 1, "198.19.0.0": 1, "198.18.0.2": 16}


def test_bad_entries_and_strangers_are_counted_and_ignored():
    network = pair()
    good = RIPEntry(addr="10.1.0.0", mask="255.255.0.0", metric=3)
    tell_a(network, response(good), source="10.9.9.9")
    tell_a(network, response(good), port=521)
    assert Prefix.parse("10.1.0.0/16") not in network.routers["a"].table.best
    bad = [
        RIPEntry(addr="127.0.0.0", mask="255.0.0.0"),
        RIPEntry(addr="10.2.0.0", mask="255.0.255.0"),
        RIPEntry(addr="10.3.0.0", mask="255.255.0.0", metric=17),
        RIPEntry(addr="10.4.0.0", mask="255.255.0.0", metric=0),
    ]
    tell_a(network, response(*bad, good))
    learned = {str(p): r.metric for p, r in network.routers["a"].table.offers("rip").items()}
    assert learned == {"198.18.0.2/32": 1, "10.1.0.0/16": 3}
    counts = network.routers["a"].core(RipCore).statistics["eth0"]
    assert (counts.bad_packets, counts.bad_routes) == (2, 4)


def test_a_query_for_one_route_is_answered_to_its_port():
    network = pair()
    asked = RIPEntry(addr="198.18.0.2", mask="255.255.255.255")
    tell_a(network, RIP(cmd=1, version=2) / asked, port=4000)
    answer = next(f for f in map(Ether, network.frames) if UDP in f and f[UDP].dport == 4000)
    assert answer[RIPEntry].metric == 2


@pytest.mark.parametrize("algorithm", get_args(RipAlgorithm))
def test_a_wrong_key_is_refused_and_counted(algorithm):
    network = pair(authentication={"algorithm": algorithm, "key": "sesame"})
    a, b = network.routers.values()
    assert network.loopback("b") in a.table.best
    wrong = [replace(each, key=RipKey(algorithm, "barley")) for each in b.settings.rip.interfaces]
    b.apply(replace(b.settings, rip=replace(b.settings.rip, interfaces=tuple(wrong))))
    network.run_for(200)
    assert network.loopback("b") not in a.table.best
    assert a.core(RipCore).statistics["eth0"].authentication_failures >= 6


def test_an_old_message_is_not_believed_again():
    network = pair(authentication={"key": "sesame"})
    network.run_for(30)
    old = next(f for f in network.frames if RIP in Ether(f) and Ether(f)[IP].src == "198.19.0.2")
    network.run_for(60)
    network.segments[0].send(None, old)
    network.run_for(1)
    assert network.routers["a"].forwarder.drops == {"a replayed RIP message": 1}


@settings(max_examples=300)
@given(st.sampled_from(KEYS), st.integers(1, 60), st.integers(0, 600), st.binary(max_size=8))
def test_messages_survive_the_wire_and_damage_raises_only_our_error(key, count, at, noise):
    entries = [packets.Entry(2, 0, n << 8, 0xFFFFFF00, 0, 1) for n in range(count)]
    messages = list(packets.encode(packets.RESPONSE, entries, key, 5))
    assert [entry for m in messages for entry in packets.decode(m, key).entries] == entries
    whole = messages[0]
    for damaged in (whole[:at], whole[:at] + noise + whole[at + len(noise) :]):
        with suppress(MalformedPacket):
            packets.decode(damaged, key)
            assert damaged == whole or key is None or key.algorithm == "simple"
