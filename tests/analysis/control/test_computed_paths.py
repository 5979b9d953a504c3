from ipaddress import IPv4Address, IPv6Address
from itertools import permutations

import pytest

from netmgr.analysis.computed_paths import computed_paths, router_roles
from netmgr.analysis.forwarding.trace import trace
from tests.support.faults import loopback
from tests.support.labs import virtual_lab
from tests.support.ospf_designs import random_design
from tests.support.virtual_polls import snapshot_of


@pytest.mark.parametrize("protocol", ["ospf", "rip"])
def test_the_textbook_path_both_ways_under_either_protocol(protocol):
    snapshot = snapshot_of(virtual_lab("textbook", f"protocol={protocol}"))
    for destination in ("z", loopback(snapshot, "z").network_address):
        found = computed_paths(snapshot, "u", destination)
        for paths in (found.link_state, found.distance_vector):
            assert (paths.cost, paths.paths) == (4, (("u", "x", "y", "z"),))
    assert computed_paths(snapshot, "u", "u").link_state.paths == (("u",),)
    for nowhere in (IPv4Address("203.0.113.1"), IPv6Address("2001:db8::1")):
        found = computed_paths(snapshot, "u", nowhere)
        assert (found.link_state, found.distance_vector) == (None, None)


@pytest.mark.parametrize("seed", range(2))
def test_link_state_paths_are_those_that_packets_take_to_every_address(seed):
    snapshot = snapshot_of(virtual_lab(random_design(seed).topology()))
    for source, other in list(permutations(snapshot.routers, 2))[::3]:
        for interface in snapshot.routers[other].interfaces[:3]:
            address = interface.addresses[0].ip
            computed = computed_paths(snapshot, source, address).link_state
            assert set(computed.paths) == set(trace(snapshot, source, address).paths), address


def test_areas_along_the_way():
    snapshot = snapshot_of(virtual_lab("multi-area"))
    found = computed_paths(snapshot, "a1", "s2").link_state
    assert found.as_json() == {
        "cost": 7,
        "paths": [["a1", "abr1", "abr2", "s1", "s2"]],
        "areas": [["0.0.0.1", "0.0.0.0", "0.0.0.2", "0.0.0.2"]],
        "truncated": False,
    }
    external = computed_paths(snapshot, "s1", IPv4Address("198.18.129.1"))
    assert external.link_state.paths == external.distance_vector.paths == (("s1", "abr2", "core"),)
    assert router_roles(snapshot)["abr1"] == {"areas": ["0.0.0.0", "0.0.0.1"], "as": None}


def test_the_as_path_and_the_exit():
    found = computed_paths(snapshot_of(virtual_lab("three-as")), "1a", IPv4Address("198.18.64.9"))
    assert (found.as_path, found.exits, found.link_state) == ((2, 3), ("1c",), None)


def test_a_distance_vector_ends_at_infinity():
    links = [{"ends": ["a", "b"], "cost": 10}, {"ends": ["b", "c"], "cost": 10}]
    found = computed_paths(snapshot_of(virtual_lab({"protocol": "rip", "links": links})), "a", "c")
    assert (found.link_state.cost, found.distance_vector) == (20, None)
