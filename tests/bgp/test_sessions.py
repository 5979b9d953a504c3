import random
from dataclasses import replace

import pytest

from netmgr_agents.bgp import errors, messages, tcp
from netmgr_agents.bgp.session import State
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.packets import TCP
from netmgr_agents.router.settings.bgp import BgpSettings
from netmgr_agents.router.settings.errors import SettingsError
from netmgr_agents.snmp.objects import View
from netmgr_agents.snmp.views import bgp
from tests.bgp.looking import as_path, core, lab, peer
from tests.support.labs import virtual_lab
from tests.support.protocols import (
    change,
    change_peer,
    deliver,
    facing,
    mib_column,
    mutated,
    record_notifications,
    record_packets,
    route,
)

PAIR = {"a": 1, "b": 2}


def test_when_both_call_the_higher_identifier_keeps_its_connection():
    network = lab("a-b", PAIR)
    network.run_for(600)
    ours, theirs = peer(network, "a", "b"), peer(network, "b", "a")
    assert (ours.established.outgoing, theirs.established.outgoing) == (False, True)
    assert (ours.counters.established, ours.last_error) == (1, errors.NONE)
    assert len(core(network, "a").sessions) == len(core(network, "b").sessions) == 1


def test_a_wrong_as_number_is_named_and_the_lab_still_settles():
    network = lab("a-b", PAIR)
    change_peer(network, "a", "b", remote_as=7)
    network.settle()
    assert peer(network, "a", "b").last_error == errors.BAD_PEER_AS
    assert peer(network, "b", "a").last_error == errors.BAD_PEER_AS
    assert route(network, "a", "b") is None
    change_peer(network, "a", "b", remote_as=2)
    assert as_path(network.settle(), "a", "b") == [2]


def test_a_silent_cut_is_noticed_at_the_hold_time():
    network = lab("a-b", PAIR)
    network.set_link("a", "b", False, silent=True)
    network.run_for(85)
    assert route(network, "a", "b")
    network.run_for(10)
    assert route(network, "a", "b") is None
    assert peer(network, "a", "b").last_error == errors.HOLD_TIME_EXPIRED
    network.set_link("a", "b", True)
    assert route(network.settle(), "a", "b")


def test_an_internal_session_outlives_a_link_but_not_a_partition():
    network = lab("a-b b-c a-c", dict.fromkeys("abc", 1))
    network.set_link("a", "c", False)
    network.run_for(200)
    assert (peer(network, "a", "c").state, peer(network, "a", "c").counters.established) == (6, 1)
    network.set_link("b", "c", False)
    assert peer(network.settle(), "a", "c").state == State.IDLE
    network.set_link("a", "c", True)
    assert peer(network.settle(), "b", "c").state == State.ESTABLISHED


def test_a_discard_route_on_the_way_ends_a_session():
    network = lab("a-b b-c", dict.fromkeys("abc", 1))
    network.add_route("b", network.loopback("c"), None)
    network.run_for(100)
    assert peer(network, "a", "c").last_error == errors.HOLD_TIME_EXPIRED


def test_a_peer_that_restarted_unseen_is_taken_back_long_before_the_hold_time():
    network = lab("a-b-c", PAIR | {"c": 3})
    network.set_running("b", False)
    network.set_running("b", True)
    network.run_for(5)
    assert as_path(network, "b", "a") == [1]
    assert peer(network, "a", "b").counters.established == 2


def test_a_distant_external_neighbour_needs_multihop():
    network = lab("a-b", PAIR)
    for multihop in (False, True):
        for name, other in ("ab", "ba"):
            network.add_route(name, network.loopback(other), other)
            (old,) = network.routers[name].settings.bgp.neighbors
            ours, theirs = network.loopback(name).network, network.loopback(other).network
            new = replace(old, address=theirs, local_address=ours, multihop=multihop)
            change(network, name, "bgp", neighbors=(new,))
        assert peer(network.settle(), "a", "b").state.name == (
            "ESTABLISHED" if multihop else "IDLE"
        )


def test_a_large_table_crosses_a_lossy_link_and_is_sent_again_on_request():
    network = lab("a-b", PAIR)
    network.impair("a", "b", None, 0.2)
    many = tuple(Prefix(10 << 24 | n << 8, 24) for n in range(3000))
    change(network, "b", "bgp", networks=many)
    listener = peer(network.settle(), "a", "b")
    assert listener.received.keys() >= set(many)
    listener.received.clear()
    listener.established.send([messages.frame(messages.ROUTE_REFRESH, b"\0\1\0\1")], network.now)
    network.run_for(60)
    assert listener.received.keys() >= set(many)
    assert listener.counters.established == 1


def test_a_stranger_is_refused():
    network = lab("a-b", PAIR)
    change(network, "a", "bgp", neighbors=())
    seen = record_packets(network.settle(), TCP)
    network.run_for(5)
    assert {tcp.decode(each)[1].flags for each in seen} == {tcp.SYN, tcp.RST | tcp.ACK}
    assert peer(network, "b", "a").last_error == errors.DECONFIGURED


def fuzz(seed, rounds):
    chance = random.Random(seed)
    network = lab("a-b b-c c-d", {"a": 1, "b": 70000, "c": 70000, "d": 3})
    seen = record_packets(network, TCP)
    network.set_link("a", "b", False)
    network.settle().set_link("a", "b", True)
    segments = [tcp.decode(each)[1] for each in network.settle() and seen]
    samples = [message for s in segments if (message := messages.take(bytearray(s.data)))]
    reasons = set()
    for _ in range(rounds):
        name, other = chance.choice(["ab", "ab", "cb"])
        if session := peer(network, name, other).established:
            kind, body = chance.choice(samples)
            if name == "c" or chance.random() < 0.7:
                session.send([messages.frame(kind, mutated(body, chance))], network.now)
            else:
                latest = tcp.decode([d for d in seen if d.source == session.ends[0]][-1])[1]
                numbers = (n + chance.randint(-30, 30) for n in latest[:2])
                forged = tcp.Segment(*numbers, chance.randrange(32), chance.randrange(3), body)
                deliver(network, other, name, TCP, tcp.encode(session.ends, forged))
        network.run_for(0.4)
        reasons.add(peer(network, "b", "a").last_error)
    assert len(reasons) > 5
    network.run_for(200)
    for enabled in (False, True):
        change_peer(network, "a", "b", enabled=enabled)
        network.settle()
    assert (as_path(network, "d", "a"), as_path(network, "a", "d")) == ([70000, 1], [70000, 3])


def test_damaged_messages_and_segments_break_nothing_for_long():
    fuzz(0, 500)


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(1, 6))
def test_damaged_messages_at_length(seed):
    fuzz(seed, 2500)


def test_the_mib_shows_peers_and_every_path():
    network = virtual_lab("hot-potato")
    view = View(bgp.OBJECTS, network.routers["west"])
    far = tuple(facing(network, "far-west", "west").address.to_bytes(4))
    east = tuple(network.loopback("east").network.to_bytes(4))
    assert set(mib_column(view, "1.3.6.1.2.1.15.3.1.2").values()) == {6}
    assert mib_column(view, "1.3.6.1.2.1.15.3.1.9")[far] == 65002

    def of_x(column):
        return mib_column(view, f"1.3.6.1.2.1.15.6.1.{column}.198.18.64.0.24")

    assert of_x(5) == dict.fromkeys([far, east], bytes.fromhex("0201fdea"))
    assert (of_x(8), of_x(12), of_x(13)) == (
        {far: -1, east: 100},
        {far: 100, east: 100},
        {far: 2, east: 1},
    )


def test_notifications_tell_of_a_session_going_and_coming():
    network = lab("a-b", {"a": 70000, "b": 2})
    sent = record_notifications(network.routers["a"], bgp.watch)
    for enabled in (False, True):
        change_peer(network, "b", "a", enabled=enabled)
        network.settle()
    address = facing(network, "b", "a").address
    assert sent == [
        ("bgpBackwardTransNotification", [address, b"\6\2", 3]),
        ("bgpEstablishedNotification", [address, b"\6\2", 6]),
    ]
    assert mib_column(View(bgp.OBJECTS, network.routers["a"]), "1.3.6.1.2.1.15.2") == {(0,): 23456}


@pytest.mark.parametrize("asn", [0, 23456, 2**32 - 1])
def test_reserved_as_numbers_are_refused(asn):
    with pytest.raises(SettingsError, match=str(asn)):
        BgpSettings(asn)
