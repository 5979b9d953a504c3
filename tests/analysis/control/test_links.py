from dataclasses import replace
from ipaddress import ip_interface

from netmgr.analysis.links import derive_links
from netmgr.model.device import Interface, LldpNeighbor, System
from netmgr.model.snapshot import RouterState, Snapshot
from tests.support import tables
from tests.support.labs import virtual_lab
from tests.support.virtual_polls import snapshot_of


def wired(**routers):
    """Each router's interfaces, as {name: addresses separated by spaces}."""
    return Snapshot(
        {
            name: RouterState(
                name=name,
                interfaces=tuple(
                    Interface(label, addresses=tuple(map(ip_interface, addresses.split())))
                    for label, addresses in interfaces.items()
                ),
            )
            for name, interfaces in routers.items()
        }
    )


def ends(snapshot):
    return [
        f"{x.router} {x.interface} {x.neighbor} {x.neighbor_interface}"
        for x in derive_links(snapshot)
    ]


def test_parallel_links_one_way_costs_a_lan_and_a_cut():
    links = [
        {"ends": ["a", "b"], "cost": [1, 7]},
        {"ends": ["a", "b"], "cost": 3},
        {"ends": ["b", "c", "d"], "cost": [4, 5, 6], "area": 1},
        {"ends": ["a", "e"], "cost": 2},
    ]
    lab = virtual_lab({"links": links})
    lab.set_link("a", "e", up=False)
    found = derive_links(snapshot_of(lab))
    assert [(x.router + x.neighbor, x.cost, x.area, x.shared, x.up) for x in found] == [
        ("ab", 1, 0, False, True),
        ("ab", 3, 0, False, True),
        ("ae", 2, 0, False, False),
        ("ba", 7, 0, False, True),
        ("ba", 3, 0, False, True),
        ("bc", 4, 1, True, True),
        ("bd", 4, 1, True, True),
        ("cb", 5, 1, True, True),
        ("cd", 5, 1, True, True),
        ("db", 6, 1, True, True),
        ("dc", 6, 1, True, True),
        ("ea", 2, 0, False, False),
    ]


def test_a_link_between_systems_is_up_and_has_no_interior_cost():
    links = derive_links(snapshot_of(virtual_lab("hot-potato")))
    (link,) = (x for x in links if (x.router, x.neighbor) == ("west", "far-west"))
    assert (link.up, link.protocol, link.cost) == (True, "", None)


def test_secondary_and_ipv6_addresses_make_no_second_link():
    snapshot = wired(
        a={"e0": "2001:db8::1/64 10.0.0.1/30 10.1.0.1/30"},
        b={"e1": "10.0.0.2/30 10.1.0.2/30 2001:db8::2/64"},
    )
    assert ends(snapshot) == ["a e0 b e1", "b e1 a e0"]
    assert str(derive_links(snapshot)[0].subnet) == "10.0.0.0/30"


def test_shared_addresses_join_nobody():
    bridge = {"docker0": "172.17.0.1/16 fe80::1/64"}
    snapshot = wired(
        a=bridge | {"e0": "10.0.0.254/24 10.0.0.1/24"},
        b=bridge | {"e0": "10.0.0.254/24 10.0.0.2/24"},
        c=bridge,
    )
    assert ends(snapshot) == ["a e0 b e0", "b e0 a e0"]
    assert str(derive_links(snapshot)[0].neighbor_address) == "10.0.0.2"


def test_lldp_finds_a_link_without_addresses():
    a, b = wired(a={"e0": ""}, b={"e1": ""}).routers.values()
    a = replace(
        a, lldp=(LldpNeighbor("e0", "Core-B.example.net", port="e1"), LldpNeighbor("e0", "phone"))
    )
    b = replace(b, system=System(name="core-b"))
    assert ends(Snapshot({"a": a, "b": b})) == ["a e0 b e1", "b e1 a e0"]


def test_next_hops_alone_but_not_recursive_ones():
    snapshot = tables.snapshot_of(
        a="10.0.0.1/30 has e0; 10.9.0.0/16 via 10.0.0.2 e0; 10.8.0.0/16 via 10.9.0.1",
        b="10.0.0.2/30 has e1",
        c="10.9.0.1/24 has e2",
    )
    assert ends(snapshot) == ["a e0 b e1", "b e1 a e0"]
