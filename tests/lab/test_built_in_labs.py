"""Each built-in lab shows what it is there to show, and the manager says what it should."""

from itertools import pairwise

import pytest

from netmgr.service.checking import check
from netmgr.service.paths import path
from netmgr.service.polling import all_answered, poll
from netmgr_agents.router.addresses import Prefix, ip
from tests.support.labs import manager_of, running_lab, virtual_lab
from tests.support.waiting import wait_for
from tests.support.watching import wait_until_firing, watching

X = "198.18.64.1"


def checked(manager):
    assert all_answered(poll(manager))
    return check(manager)


def faults(manager):
    found = checked(manager)["findings"]
    return [(f["kind"], set(f["routers"])) for f in found if f["severity"] != "info"]


def assert_clean(manager):
    result = checked(manager)
    assert result["verdict"] == "ok", result


def walk(network, name, address):
    routers = [name]
    while onward := network.next_routers(routers[-1], address):
        routers.append(*onward)
    return routers


def test_multi_area_hides_detail_behind_ranges_and_defaults():
    network = virtual_lab("multi-area")
    tables = {name: {str(p): r.metric for p, r in router.table.best.items()}
              for name, router in network.routers.items()}  # fmt: skip
    assert ("198.18.64.0/22" in tables["core"], "198.18.64.0/24" in tables["core"]) == (True, False)
    assert (tables["a1"]["198.18.128.0/24"], tables["a1"]["198.18.129.0/24"]) == (13, 20)
    assert ("0.0.0.0/0" in tables["s2"], "198.18.128.0/24" in tables["s2"]) == (True, False)
    assert walk(network, "s2", ip("198.18.65.1")) == ["s2", "s1", "abr2", "abr1", "a1", "a2"]
    with running_lab("multi-area") as lab, manager_of(lab) as manager:
        assert_clean(manager)
        areas = path(manager, "s2", "a1")["link_state"]["areas"][0]
        assert list(dict.fromkeys(areas)) == ["0.0.0.2", "0.0.0.0", "0.0.0.1"]


def test_three_as_carries_a_prefix_and_a_router_without_ibgp_drops_it():
    with running_lab("three-as") as lab, manager_of(lab) as manager:
        assert_clean(manager)
        result = path(manager, "1a", X)
        assert result["observed"] == [["1a", "1b", "1c", "2a", "2b", "2c", "3a", "3b"]]
        assert result["as_path"] == [2, 3]
    with running_lab("three-as", "routers.2b.bgp.enabled=false") as lab, manager_of(lab) as manager:
        assert any(kind == "black-hole" and "2b" in routers for kind, routers in faults(manager))
        assert path(manager, "1a", X)["observed"][0][-1] == "2b"


def test_hot_potato_moves_its_exit_with_an_interior_cost():
    with running_lab("hot-potato") as lab, manager_of(lab) as manager:
        assert_clean(manager)
        assert path(manager, "inner", X)["exits"] == ["west"]
        lab.cost("inner", "west", 10)
        lab.settle()
        assert_clean(manager)
        result = path(manager, "inner", X)
        assert (result["exits"], result["observed"][0][1]) == (["east"], "east")


def test_no_transit_passes_the_customer_by_even_when_there_is_no_other_way():
    with running_lab("no-transit") as lab, manager_of(lab) as manager:
        assert_clean(manager)
        long_way = ["left", "upper-left", "upper-right", "right"]
        assert path(manager, "left", X)["observed"] == [long_way]
        lab.link("upper-left", "upper-right", up=False)
        lab.settle()
        assert ("bgp-session-down", {"upper-left", "upper-right"}) in faults(manager)
        assert [path(manager, n, X)["outcome"] for n in ("left", "customer")] == [
            "dropped",
            "delivered",
        ]


def test_the_three_router_loop_is_found_while_it_counts():
    with running_lab("three-router-loop", "rip.infinity=2000") as lab, manager_of(lab) as manager:
        assert_clean(manager)
        lab.link("c", "d", up=False)
        wait_for(lambda: ("loop", {"a", "b", "c"}) in faults(manager), "the loop")


@pytest.mark.exhaustive
def test_the_count_to_infinity_is_found_as_a_loop():
    slow = "rip.triggered_delay=1"
    with running_lab("count-to-infinity", slow) as lab, manager_of(lab) as manager:
        assert_clean(manager)
        lab.cost("x", "y", 60)
        assert ("loop", {"y", "z"}) in faults(manager)


def test_the_liar_draws_traffic_and_is_named():
    with running_lab("lying-router") as lab, manager_of(lab) as manager:
        wait_for(lambda: ("false-advertisement", {"liar"}) in faults(manager), "the liar's name")
        assert any(kind == "black-hole" and "liar" in routers for kind, routers in faults(manager))
        result = path(manager, "a", "e")
        assert (result["outcome"], result["observed"]) == ("dropped", [["a", "b", "liar"]])


def swings(*changes, seed=0):
    """At the middle of each interval: the next hops of x, y and z toward w, and the top load."""
    network = virtual_lab("oscillation", *changes, seed=seed)
    network.run_for(2 - network.now)
    w = Prefix.parse("198.18.0.1/32").network
    for _ in range(50):
        hops = " ".join("".join(sorted(network.next_routers(name, w))) for name in "xyz")
        yield hops, max(network.traffic.loads().values())
        network.run_for(4)


def test_routers_that_recompute_together_swing_together_for_ever():
    first, *rest = swings()
    assert first == ("w x w", 130)
    assert rest == [("y z w", 230), ("w x y", 230)] * 24 + [("y z w", 230)]


@pytest.mark.parametrize("seed", range(3))
def test_staggering_breaks_the_step_but_does_not_end_the_swinging(seed):
    hops, loads = zip(*swings("load_costs.staggered=true", seed=seed), strict=True)
    assert sum(load >= 230 for load in loads) < len(loads) / 2
    assert any(before != after for before, after in pairwise(hops[-10:]))


def test_oscillation_is_alerted():
    with running_lab("oscillation", "load_costs.interval=1.5") as lab, watching(lab) as manager:
        alert = wait_until_firing(manager, "oscillation", timeout=120)[0]
    assert "198.18.0.1/32" in alert["prefixes"]


def test_a_143_router_backbone_converges_polls_and_checks_clean():
    with running_lab("topohub:topozoo/TataNld") as lab, manager_of(lab) as manager:
        result = checked(manager)
    assert (result["verdict"], result["findings"]) == ("ok", [])
    assert result["checked"] == {"routers": 143, "routes": 143 * (143 + 181)}
