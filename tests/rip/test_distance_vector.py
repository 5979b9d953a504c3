import pytest

from netmgr_agents.rip.core import RipCore
from netmgr_agents.router.addresses import Prefix
from tests.support.labs import record_changes, virtual_lab


def chain(length, **rip):
    links = [{"ends": [f"r{n}", f"r{n + 1}"]} for n in range(length)]
    return virtual_lab({"protocol": "rip", "rip": rip, "links": links})


def test_good_news_takes_two_changes():
    network = virtual_lab("count-to-infinity")
    x = network.loopback("x")
    assert [network.routers[name].table.best[x].metric for name in "yz"] == [4, 5]
    changes = record_changes(network, x)
    network.set_cost("x", "y", 1)
    network.settle()
    assert changes == [("y", 1), ("z", 2)]


@pytest.mark.parametrize("seed", range(3))
def test_bad_news_takes_47_changes_with_a_loop_until_z_goes_direct(seed):
    network = virtual_lab("count-to-infinity", seed=seed)
    x = network.loopback("x")
    changes = record_changes(network, x)
    network.set_cost("x", "y", 60)
    while ("z", 50) not in changes:
        assert [network.next_routers(name, x.network) for name in "yz"] == [{"z"}, {"y"}]
        network.run_for(0.05)
    network.settle()
    counting = [("yz"[metric % 2], metric) for metric in range(6, 51)]
    assert changes == [*counting, ("z", 50), ("y", 51)]
    assert len(changes) == 47


@pytest.mark.parametrize("horizon", ["poison-reverse", "simple"])
def test_split_horizon_stops_a_loop_of_two(horizon):
    network = virtual_lab("count-to-infinity", f"rip.split_horizon={horizon}")
    changes = record_changes(network, network.loopback("x"))
    network.set_cost("x", "y", 60)
    network.settle()
    assert changes == [("y", 60), ("z", 50), ("y", 51)]


def test_poisoned_reverse_does_not_stop_a_loop_of_three():
    network = virtual_lab("three-router-loop")
    d = network.loopback("d")
    changes = record_changes(network, d)
    network.set_link("c", "d", False)
    network.run_for(5)
    assert [network.next_routers(name, d.network) for name in "abc"] == [{"b"}, {"c"}, {"a"}]
    network.settle()
    assert max(metric or 0 for _, metric in changes) == 63
    assert all(d not in network.routers[name].table.best for name in "abc")


def test_fifteen_hops_are_reached_and_sixteen_are_not():
    network = chain(16)
    routes = network.routers["r0"].table.best
    assert routes[network.loopback("r15")].metric == 15
    assert network.loopback("r16") not in routes


def test_a_silent_neighbour_times_out_and_is_then_forgotten():
    network = chain(2)
    far, router = network.loopback("r2"), network.routers["r0"]
    network.run_for(1000)
    network.set_link("r1", "r2", False, silent=True)
    network.run_for(149)
    assert far in router.table.best
    network.run_for(32)
    assert far not in router.table.best
    assert router.core(RipCore).vector[far].distance == 16
    network.run_for(121)
    assert far not in router.core(RipCore).vector
    network.set_link("r1", "r2", True)
    assert network.settle().routers["r0"].table.best[far].metric == 2


def test_periodic_updates_make_up_for_lost_ones():
    links = [{"ends": list(ends), "loss": 0.3} for ends in ("ab", "bc", "cd")]
    network = virtual_lab({"protocol": "rip", "links": links})
    network.run_for(300)
    assert network.routers["a"].table.best[network.loopback("d")].metric == 3


def test_static_routes_are_redistributed_and_withdrawn():
    routers = {"b": {"redistribute": ["static"]}}
    network = virtual_lab({"protocol": "rip", "routers": routers, "links": [{"ends": ["a", "b"]}]})
    prefix = Prefix.parse("10.7.0.0/16")
    network.add_route("b", prefix, None)
    assert network.settle().next_routers("a", prefix.network) == {"b"}
    network.remove_route("b", prefix)
    assert network.settle().next_routers("a", prefix.network) == set()
