from scapy.contrib.ospf import OSPF_External_LSA, OSPF_Router_LSA

from netmgr_agents.router.addresses import dotted
from netmgr_agents.router.settings.ospf import OspfAuthentication
from netmgr_agents.snmp.objects import View
from netmgr_agents.snmp.views import ospf, ospf_traps
from tests.support.labs import virtual_lab
from tests.support.protocols import change_port, facing, links, mib_column, record_notifications


def column(network, name, place):
    view = View((*ospf.OBJECTS, *ospf_traps.OBJECTS), network.routers[name])
    return mib_column(view, f"1.3.6.1.2.1.14.{place}")


def test_the_database_holds_whole_lsas_that_age_and_add_up_to_the_checksum_sum():
    network = virtual_lab("multi-area")
    network.run_for(100)
    whole = column(network, "abr1", "4.1.8")
    own = tuple(network.loopback("abr1").network.to_bytes(4))
    read = OSPF_Router_LSA(whole[0, 0, 0, 1, 1, *own, *own])
    assert read.flags == "B"
    assert sorted(link.metric for link in read.linklist) == [2, 2, 5, 5]
    assert 100 <= read.age == column(network, "abr1", "4.1.6")[0, 0, 0, 1, 1, *own, *own] <= 105

    for area, total in column(network, "abr1", "2.1.8").items():
        inside = [raw for index, raw in whole.items() if index[:4] == area]
        assert total == sum(int.from_bytes(raw[16:18]) for raw in inside)
        assert column(network, "abr1", "2.1.7")[area] == len(inside)
    externals = [OSPF_External_LSA(raw) for raw in column(network, "a1", "12.1.7").values()]
    assert [(each.ebit, each.metric) for each in externals] == [(0, 10), (1, 20)]
    assert column(network, "a1", "1.7") == {(0,): sum(each.chksum for each in externals)}


def test_areas_interfaces_and_neighbours():
    network = virtual_lab("multi-area")
    assert column(network, "abr2", "2.1.3") == {(0, 0, 0, 0): 1, (0, 0, 0, 2): 2}
    assert column(network, "abr1", "14.1.6") == {
        (0, 0, 0, 1, 3, 198, 18, 64, 0, 255, 255, 252, 0): 1
    }
    assert sorted(column(network, "core", "7.1.12").values()) == [2, 5]
    assert list(column(network, "core", "10.1.6").values()) == [8, 8]
    assert set(column(network, "core", "7.1.16").values()) == {b""}
    assert sorted(column(network, "s1", "8.1.4").values()) == [0, 1, 1, 3]


def test_a_wrong_key_is_told_and_can_be_polled():
    network = virtual_lab({"links": links("a-b")})
    sent = record_notifications(network.routers["a"], ospf_traps.watch)
    assert column(network, "a", "16.1.2") == {(0,): 13}
    change_port(network, "b", "a", authentication=OspfAuthentication("md5", "secret"))
    network.settle()
    a, b = network.loopback("a").network, network.loopback("b").network
    ours, theirs = facing(network, "a", "b").address, facing(network, "b", "a").address
    assert sent[0] == ("ospfIfAuthFailure", [a, ours, 0, theirs, 5, 1])
    assert ("ospfNbrStateChange", [a, theirs, 0, b, 1]) in sent
    assert column(network, "a", "16.1.2") == {(0,): 5}
    assert dotted(column(network, "a", "16.1.4")[0,]) == dotted(theirs)


def test_a_link_that_flaps_is_told_without_the_steps_between():
    network = virtual_lab({"links": links("a-b")})
    sent = record_notifications(network.routers["a"], ospf_traps.watch)
    for up in (False, True):
        network.set_link("a", "b", up)
        network.settle()
    assert [(name, values[-1]) for name, values in sent] == [
        ("ospfNbrStateChange", 1),
        ("ospfIfStateChange", 1),
        ("ospfIfStateChange", 4),
        ("ospfNbrStateChange", 8),
    ]


def test_a_router_without_ospf_shows_none():
    network = virtual_lab({"links": links("a-b"), "protocol": "static"})
    assert column(network, "a", "1") == column(network, "a", "7") == {}


def test_refusals_are_counted_by_interface_and_kind():
    network = virtual_lab({"links": links("a-b a-c")})
    change_port(network, "b", "a", authentication=OspfAuthentication("md5", "secret"))
    change_port(network, "c", "a", dead_interval=50)
    network.run_for(25)
    view = View((ospf_traps.REJECTS,), network.routers["a"])
    counts = mib_column(view, "1.3.6.1.4.1.32473.1.1.4.1.1")
    assert {index: count for index, count in counts.items() if count} == {(1, 2): 3, (2, 3): 3}
