"""The life of an LSA, and what hostile or damaged packets can do to it."""

import random

import pytest

from netmgr_agents.ospf import lsa, packets
from netmgr_agents.router.packets import OSPF, MalformedPacket
from tests.ospf.looking import core, instances, send, send_lsa
from tests.support.labs import record_changes, virtual_lab
from tests.support.protocols import facing, links, mutated, record_packets, way


def router_lsa(network, holder, name):
    router_id = core(network, name).router_id
    return core(network, holder).areas[0].database.entries[lsa.key_of(1, router_id, router_id)]


def test_living_routers_refresh_their_lsas_and_a_dead_ones_age_out():
    slow = {"hello_interval": 100}
    network = virtual_lab({"links": links("a-b b-c"), "ospf": slow})
    network.set_running("c", False)
    before = router_lsa(network.settle(), "a", "b").lsa
    changes = record_changes(network, network.loopback("b"))
    network.run_for(3500)
    assert len(instances(network, "a")) == 3
    assert router_lsa(network, "a", "b").lsa.sequence == before.sequence + 1
    assert 1700 <= router_lsa(network, "a", "b").age(network.now) <= 1703
    network.run_for(200)
    assert len(instances(network, "a")) == len(instances(network, "b")) == 2
    assert changes == []


def test_a_converged_network_sends_only_hellos():
    network = virtual_lab("multi-area")
    seen = record_packets(network, OSPF)
    network.run_for(60)
    assert {each.payload[1] for each in seen} == {packets.HELLO}


def test_a_change_is_flooded_without_retransmission():
    network = virtual_lab({"links": links("a-b b-c-d-e e-f")})
    seen = record_packets(network, OSPF)
    network.set_cost("a", "b", 4, one_way=True)
    network.run_for(30)
    # To b, from b to the LAN's leaders, from the designated router to all, and on to f.
    assert [each.payload[1] for each in seen].count(packets.UPDATE) == 4


def test_a_restarted_router_outbids_its_old_lsa():
    network = virtual_lab({"links": links("a-b b-c")})
    for cost in (2, 3, 4):
        network.set_cost("b", "c", cost)
        network.settle()
    before = router_lsa(network, "a", "b").lsa.sequence
    network.set_running("b", False)
    network.set_running("b", True)
    assert router_lsa(network.settle(), "a", "b").lsa.sequence > before
    assert way(network, "a", "c") == (5, {"b"})


@pytest.mark.parametrize(
    ("forged", "age", "expected"),
    [(77, 1, 78), (77, lsa.MAX_AGE, 78), (lsa.LAST_SEQUENCE, 1, lsa.FIRST_SEQUENCE)],
)
def test_a_router_fights_back_against_a_false_lsa_in_its_name(forged, age, expected):
    network = virtual_lab({"links": links("a-b b-c")})
    key = router_lsa(network, "c", "c").lsa.key
    send_lsa(network, "b", "a", lsa.build(key, forged, 2, lsa.RouterBody(0, ())), age)
    network.run_for(10)
    assert router_lsa(network.settle(), "a", "c").lsa.sequence == expected
    assert way(network, "a", "c") == (2, {"b"})


def test_an_lsa_in_our_name_that_we_never_made_is_flushed():
    network = virtual_lab({"links": links("a-b b-c")})
    before = instances(network, "b")
    key = lsa.key_of(lsa.SUMMARY, 0x0A000000, core(network, "c").router_id)
    send_lsa(network, "b", "a", lsa.build(key, 1, 2, lsa.SummaryBody(0xFF000000, 1)))
    assert key in instances(network, "b")
    assert instances(network.settle(), "b") == before


def with_sound_lsas(body, chance):
    """Damage inside LSAs whose checksums still hold, so that it reaches the computation."""
    changed = []
    for age, raw in packets.decode_update(body):
        old = lsa.parse(raw)
        data = bytearray(raw[:18] + mutated(raw[18:], chance))
        data[10:14] = (old.sequence + chance.randrange(1, 4)).to_bytes(4, signed=True)
        data[14:18] = (len(data) + 2).to_bytes(4)
        changed.append(age.to_bytes(2) + lsa.with_checksum(bytes(data)))
    return next(packets.encode_updates(changed, 60000))


def fuzz(seed, rounds):
    chance = random.Random(seed)
    described = links("a-b-c a-d") + links("a-e e-f f-b", area=1)
    outside = {"externals": [{"prefix": "10.0.0.0/8"}]}
    network = virtual_lab({"links": described, "routers": {"d": outside, "f": outside}})
    pairs = [(a, b) for k in described for a in k["ends"] for b in k["ends"] if a != b]
    loopbacks = [(a, b) for a in network.routers for b in network.routers if a != b]
    healthy = [way(network, *pair) for pair in loopbacks]

    seen = record_packets(network, OSPF)
    for running in (False, True):
        network.set_running("a", running)
        network.settle()
    samples = [each for each in seen if each.payload[1] != packets.HELLO or chance.random() < 0.3]
    for _ in range(rounds):
        name, other = chance.choice(pairs)
        sender = facing(network, other, name).address
        sample = chance.choice([each for each in samples if each.source == sender] or samples)
        kind, body = sample.payload[1], sample.payload[24:]
        if kind == packets.UPDATE and chance.random() < 0.7:
            body = with_sound_lsas(body, chance)
        else:
            body = mutated(body, chance)
        send(network, name, other, kind, body)
        network.run_for(chance.choice((0, 0.01, 0.3)))

    assert sum(sum(r.forwarder.drops.values()) for r in network.routers.values()) > rounds / 20
    # A forged LSA is not sent back the way it came, so its owner may never hear of it.
    network.run_for(1900)
    assert [way(network.settle(), *pair) for pair in loopbacks] == healthy


def test_damaged_packets_break_nothing_and_the_network_heals():
    fuzz(0, 700)


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(1, 6))
def test_damaged_packets_at_length(seed):
    fuzz(seed, 2500)


def test_a_bad_lsa_spoils_none_of_the_others_in_its_update():
    network = virtual_lab({"links": links("a-b")})
    good = lsa.build(lsa.key_of(lsa.SUMMARY, 1, 9), 1, 2, lsa.SummaryBody(0, 1))
    bad = good.raw[:-1] + b"\7"
    with pytest.raises(MalformedPacket):
        lsa.parse(bad)
    body = next(packets.encode_updates([b"\0\1" + bad, b"\0\1" + good.raw], 999))
    send(network, "a", "b", packets.UPDATE, body)
    assert instances(network, "a")[good.key] == good.raw
    assert network.routers["a"].forwarder.drops == {"an LSA has a wrong checksum": 1}
