from dataclasses import replace

import pytest

from netmgr_agents.ospf import packets
from netmgr_agents.ospf.envelope import Mismatch
from netmgr_agents.router.packets import OSPF
from netmgr_agents.router.settings.errors import SettingsError
from netmgr_agents.router.settings.ospf import OspfArea, OspfAuthentication, OspfInterface
from tests.ospf.looking import core, instances, port, state
from tests.support.labs import virtual_lab
from tests.support.protocols import (
    change,
    change_port,
    deliver,
    facing,
    links,
    record_packets,
    route,
    way,
)

KEY = {"algorithm": "hmac-sha-256", "key": "right"}


def roles(network):
    running = [name for name in "abcd" if network.routers[name].running]
    return {name: core(network, name).ports[2].state.name for name in running}


def test_a_lan_elects_by_priority_then_id_and_holders_keep_their_office():
    routers = {"a": {"priority": 9}, "b": {}, "c": {}, "d": {"priority": 0}}
    network = virtual_lab({"links": links("a-b-c-d"), "routers": routers})
    assert roles(network) == {"a": "DESIGNATED", "b": "OTHER", "c": "BACKUP", "d": "OTHER"}
    assert [state(network, "b", other) for other in "acd"] == ["FULL", "FULL", "TWO_WAY"]
    assert way(network, "b", "d") == (1, {"d"})

    network.set_running("a", False)
    assert roles(network.settle()) == {"b": "BACKUP", "c": "DESIGNATED", "d": "OTHER"}
    network.set_running("a", True)
    assert roles(network.settle()) == {"a": "OTHER", "b": "BACKUP", "c": "DESIGNATED", "d": "OTHER"}
    assert [key >> 64 for key in sorted(instances(network, "d"))] == [1, 1, 1, 1, 2]

    change_port(network, "c", "a", priority=0)
    assert roles(network.settle()) == {"a": "BACKUP", "b": "DESIGNATED", "c": "OTHER", "d": "OTHER"}
    assert way(network, "d", "c") == (1, {"c"})


def test_a_lan_where_nobody_stands_has_no_adjacency():
    network = virtual_lab({"links": links("a-b-c"), "routers": {n: {"priority": 0} for n in "abc"}})
    assert (state(network, "a", "b"), route(network, "a", "b")) == ("TWO_WAY", None)


@pytest.mark.parametrize(
    ("changes", "mismatch"),
    [
        ({"area": 7}, Mismatch.AREA),
        ({"hello_interval": 5}, Mismatch.HELLO_INTERVAL),
        ({"dead_interval": 41}, Mismatch.DEAD_INTERVAL),
        ({"authentication": None}, Mismatch.AUTHENTICATION_TYPE),
        ({"authentication": OspfAuthentication("hmac-sha-256", "wrong")}, Mismatch.AUTHENTICATION),
        ({"authentication": OspfAuthentication(**KEY, key_id=2)}, Mismatch.AUTHENTICATION),
        ({"authentication": OspfAuthentication("md5", "right")}, Mismatch.AUTHENTICATION),
    ],
)
def test_a_mismatch_is_counted_and_ends_the_adjacency_until_it_is_mended(changes, mismatch):
    network = virtual_lab({"links": links("a-b"), "ospf": {"authentication": KEY}})
    good = network.routers["b"].settings
    change_port(network, "b", "a", **changes)
    network.settle()
    assert (state(network, "a", "b"), state(network, "b", "a")) == ("DOWN", "DOWN")
    assert list(port(network, "a", "b").rejects) == [mismatch]
    assert route(network, "a", "b") is None
    network.routers["b"].apply(good)
    assert way(network.settle(), "a", "b") == (1, {"b"})


def test_the_stub_flag_the_mask_the_mtu_and_the_router_id_are_checked():
    network = virtual_lab({"links": links("a-b a-c a-d", area=1) + links("a-e", area=1, lan=True)})
    change(network, "b", "ospf", areas=(OspfArea(1, stub=True),))
    c, d, e = (network.routers[name] for name in "cde")
    c.apply(c.settings.with_interface("eth0", mtu=9000, enabled=False))
    c.apply(c.settings.with_interface("eth0", enabled=True))
    d.apply(replace(d.settings, router_id=core(network, "a").router_id))
    e.apply(e.settings.with_interface("eth0", prefix_length=16))
    network.settle()
    assert {name: list(port(network, "a", name).rejects) for name in "bcde"} == {
        "b": [Mismatch.OPTIONS],
        "c": [Mismatch.MTU],
        "d": [Mismatch.DUPLICATE_ROUTER_ID],
        "e": [Mismatch.MASK],
    }
    assert state(network, "a", "c") == "EXCHANGE_START"
    assert not network.routers["a"].table.best.keys() & {network.loopback(n) for n in "bcde"}


def test_a_replayed_packet_is_refused():
    network = virtual_lab({"links": links("a-b"), "ospf": {"authentication": KEY}})
    seen = record_packets(network, OSPF)
    network.run_for(30)
    old = next(each for each in seen if each.source == facing(network, "b", "a").address)
    deliver(network, "a", "b", OSPF, old.payload)
    assert port(network, "a", "b").rejects == {Mismatch.AUTHENTICATION: 1}


def test_new_costs_and_keys_cause_no_reset():
    network = virtual_lab({"links": links("a-b"), "ospf": {"authentication": KEY}})
    seen = record_packets(network, OSPF)
    for name, other in ("ab", "ba"):
        change_port(network, name, other, cost=5, authentication=OspfAuthentication("md5", "new"))
    assert way(network.settle(), "a", "b") == (5, {"b"})
    assert {each.payload[1] for each in seen} == {
        packets.HELLO,
        packets.UPDATE,
        packets.ACKNOWLEDGMENT,
    }


def test_a_router_that_leaves_ospf_says_so_at_once():
    network = virtual_lab({"links": links("a-b b-c a-c:5")})
    b = network.routers["b"]
    b.apply(replace(b.settings, ospf=None))
    network.run_for(1)
    assert way(network, "a", "c") == (5, {"c"})
    assert not b.table.offers("ospf")


def test_a_new_router_id_leaves_no_old_lsa():
    network = virtual_lab({"links": links("a-b b-c")})
    b = network.routers["b"]
    b.apply(replace(b.settings, router_id=7))
    assert way(network.settle(), "a", "c") == (2, {"b"})
    ids = {core(network, name).router_id for name in "abc"}
    assert {key & 0xFFFFFFFF for key in instances(network, "a")} == ids


def test_a_passive_interface_is_advertised_and_silent():
    network = virtual_lab({"links": links("a-b b-c")})
    change_port(network, "b", "c", passive=True)
    network.settle()
    seen = record_packets(network, OSPF)
    network.run_for(60)
    quiet = facing(network, "b", "c")
    assert seen and quiet.address not in {each.source for each in seen}
    assert (way(network, "a", str(quiet.prefix)), route(network, "a", "c")) == ((2, {"b"}), None)


@pytest.mark.parametrize(
    "make",
    [
        lambda: OspfInterface("eth0", cost=0),
        lambda: OspfInterface("eth0", hello_interval=40),
        lambda: OspfArea(0, stub=True),
        lambda: OspfAuthentication("md5", "longer than sixteen bytes"),
    ],
)
def test_impossible_settings_are_refused_without_showing_a_key(make):
    with pytest.raises(SettingsError) as refusal:
        make()
    assert refusal.value.cure and "sixteen" not in str(refusal.value)
