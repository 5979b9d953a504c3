"""The values in the views are those of the router, and follow it."""

from dataclasses import replace

import pytest

from netmgr_agents.router import icmp, packets
from netmgr_agents.router.addresses import Prefix, dotted
from netmgr_agents.router.settings.router import StaticRoute
from netmgr_agents.snmp.emulated import router_views
from netmgr_agents.snmp.objects import oid
from netmgr_agents.snmp.tree import Tree
from tests.support.labs import virtual_lab

INET, CIDR = "1.3.6.1.2.1.4.24.7.1", "1.3.6.1.2.1.4.24.4.1"
OURS, LLDP = "1.3.6.1.4.1.32473.1.1", "1.0.8802.1.1.2.1"
SQUARE = {
    "protocol": "rip",
    "links": [
        {"ends": ["a", "b"], "cost": [2, 7]},
        {"ends": ["a", "c"], "cost": 1},
        {"ends": ["b", "d"], "cost": 1},
        {"ends": ["c", "d"], "cost": 2},
    ],
}


class Lab:
    def __init__(self, topology):
        self.network = virtual_lab(topology)
        self.router = self.network.routers["a"]
        self._tree = Tree(router_views(self.router))

    def column(self, name):
        under = oid(name)
        found = self._tree.walk(under)
        return {".".join(map(str, each.oid[len(under) :])): each.value for each in found}

    def rows(self, name, start):
        found = self.column(name).items()
        return {index.removeprefix(start): v for index, v in found if index.startswith(start)}

    def scalar(self, name):
        return self.column(name)["0"]

    def loopback(self, name):
        return dotted(self.network.loopback(name).network)

    def address(self, name):
        """A neighbour's, on its link to a."""
        return str(self.network.topology.links_between("a", name)[0].end(name).address)


@pytest.fixture
def lab():
    return Lab(SQUARE)


def test_each_equal_cost_next_hop_is_a_row_of_both_route_tables(lab):
    d, b, c = lab.loopback("d"), lab.address("b"), lab.address("c")
    for table, start, columns in (
        (INET, f"1.4.{d}.32.2.0.0.1.4.", (7, 8, 9, 12)),
        (CIDR, f"{d}.255.255.255.255.0.", (5, 6, 7, 11)),
    ):
        interface, kind, protocol, metric = (lab.rows(f"{table}.{n}", start) for n in columns)
        assert interface == {b: 2, c: 3}
        assert (kind, protocol, metric) == ({b: 4, c: 4}, {b: 8, c: 8}, {b: 3, c: 3})


def test_connected_discard_and_on_link_routes_and_their_counts(lab):
    on_link = Prefix.parse("10.1.0.0/16")
    statics = (
        StaticRoute(Prefix.parse("0.0.0.0/0")),
        StaticRoute(on_link, interface="eth0"),
        StaticRoute(on_link, interface="eth1"),
    )
    lab.router.apply(replace(lab.router.settings, static_routes=statics))
    assert lab.column(f"{INET}.8")[f"1.4.{lab.loopback('a')}.32.2.0.0.0.0"] == 3
    assert lab.column(f"{INET}.8")["1.4.0.0.0.0.0.2.0.0.0.0"] == 5
    assert lab.column(f"{INET}.9")["1.4.0.0.0.0.0.2.0.0.0.0"] == 3
    assert lab.column(f"{CIDR}.6")[".".join("0" * 13)] == 2
    assert lab.rows(f"{INET}.7", "1.4.10.1.0.0.16.") == {"2.0.0.0.0": 2, "2.0.1.0.0": 3}
    assert lab.scalar("1.3.6.1.2.1.4.24.6") == len(lab.column(f"{INET}.7"))
    assert lab.scalar("1.3.6.1.2.1.4.24.3") == len(lab.column(f"{CIDR}.5"))


def test_time_moves_ages_and_counters_but_no_change_indicator(lab):
    def readings():
        moving = ("1.3.6.1.2.1.1.3", f"{INET}.10", "1.3.6.1.2.1.31.1.1.1.6")
        return [max(lab.column(name).values()) for name in (*moving, f"{OURS}.1.1", f"{OURS}.1.2")]

    before = readings()
    lab.network.run_for(100)
    uptime, age, octets, *indicators = (b - a for a, b in zip(before, readings(), strict=True))
    assert (uptime, age) == (pytest.approx(10_000, abs=1), pytest.approx(100, abs=1))
    assert octets > 0
    assert indicators == [0, 0]


def test_a_far_fault_moves_the_route_indicator_alone_and_a_cost_the_other(lab):
    routes, config = lab.scalar(f"{OURS}.1.1"), lab.scalar(f"{OURS}.1.2")
    start = f"1.4.{lab.loopback('d')}.32.2.0.0.1.4."
    assert len(lab.rows(f"{INET}.7", start)) == 2
    lab.network.set_link("b", "d", False)
    lab.network.settle()
    assert lab.rows(f"{INET}.7", start) == {lab.address("c"): 3}
    assert lab.scalar(f"{OURS}.1.1") > routes
    assert lab.scalar(f"{OURS}.1.2") == config
    lab.network.set_cost("a", "c", 5)
    assert lab.scalar(f"{OURS}.1.2") > config


def test_a_cut_link_shows_in_interfaces_lldp_and_rip(lab):
    assert lab.column(f"{LLDP}.4.1.1.9") == {"0.2.1": b"b", "0.3.1": b"c"}
    assert f"0.2.1.1.4.{lab.loopback('b')}" in lab.column(f"{LLDP}.4.2.1.3")
    assert len(lab.column("1.3.6.1.2.1.23.4.1.1")) == 2
    lab.network.set_link("a", "b", False)
    assert lab.column("1.3.6.1.2.1.2.2.1.7") == {"1": 1, "2": 1, "3": 1}
    assert lab.column("1.3.6.1.2.1.2.2.1.8") == {"1": 1, "2": 2, "3": 1}
    assert lab.column("1.3.6.1.2.1.2.2.1.9")["2"] == lab.scalar("1.3.6.1.2.1.1.3")
    assert lab.column(f"{LLDP}.4.1.1.9") == {"0.3.1": b"c"}
    assert list(lab.column("1.3.6.1.2.1.23.4.1.1")) == [f"{lab.address('c')}.0.0"]


def test_rip_costs_and_vectors(lab):
    d = f"{lab.loopback('d')}.32"
    assert [lab.scalar(f"{OURS}.3.{n}") for n in (1, 2, 3)] == [16, 3, 30_000]
    assert lab.column(f"{OURS}.3.4.1.1").items() >= {("2", 2), ("3", 1)}
    heard = lab.column(f"{OURS}.3.5.1.4")
    assert (heard[f"{lab.address('b')}.{d}"], heard[f"{lab.address('c')}.{d}"]) == (1, 2)
    assert lab.column(f"{OURS}.3.6.1.3")[d] == 3
    lab.network.set_cost("b", "d", 2)
    lab.network.settle()
    assert lab.column(f"{OURS}.3.5.1.4")[f"{lab.address('b')}.{d}"] == 2
    assert dotted(lab.column(f"{OURS}.3.6.1.4")[d]) == lab.address("c")


def test_rip_objects_go_with_rip(lab):
    assert lab.column("1.3.6.1.2.1.23")
    lab.router.apply(replace(lab.router.settings, rip=None))
    assert lab.column("1.3.6.1.2.1.23") == lab.column(f"{OURS}.3") == {}


def test_icmp_counters_count_an_echo_and_its_reply(lab):
    source, target = (lab.network.loopback(name).network for name in "da")
    echo = packets.encode_ip(source, target, packets.ICMP, icmp.encode(icmp.ECHO, 0, bytes(4)))
    lab.network.routers["d"].inject(echo)
    lab.network.run_for(1)
    counted = {index: count for index, count in lab.column("1.3.6.1.2.1.5").items() if count}
    old, tables = (
        ["1.0", "8.0", "14.0", "22.0"],
        ["29.1.2.1", "29.1.4.1", "30.1.3.1.8", "30.1.4.1.0"],
    )
    assert counted == dict.fromkeys(old + tables, 1)


def test_long_text_is_cut_between_characters(lab):
    lab.router.apply(lab.router.settings.with_interface("eth0", description="a" + "é" * 40))
    assert lab.column("1.3.6.1.2.1.31.1.1.1.18")["2"].decode() == "a" + "é" * 31
