import random
import warnings
from itertools import combinations

import pytest
import topohub

from netmgr.errors import InputError
from netmgr.model.changes import LinkRequest
from netmgr.model.samples import InterfaceRate
from netmgr.service.planning import Changes, Subject
from netmgr.service.what_if import what_if
from netmgr.topology.load import load_topology
from tests.support.labs import virtual_lab
from tests.support.planning import demands, new_cost, random_topology, subject

SQUARE = {"links": [{"ends": list(ends)} for ends in ("ab", "ac", "bd", "cd", "de")]}


def loads(result):
    return {link["from"] + link["to"]: link["load"] for link in result["links"] if link["load"]}


def test_a_failed_link_moves_some_pairs_and_their_traffic():
    result = what_if(subject(), Changes(fail_links=[("y", "z")]), demands=demands(("u", "z", 100)))
    others = "uvwxy"
    assert result["changed_pairs"] == [[x, "z"] for x in others] + [["z", x] for x in others]
    assert result["unreachable_pairs"] == []
    assert result["paths"][0] == {
        "source": "u",
        "target": "z",
        "before": {"cost": 4, "paths": [list("uxyz")]},
        "after": {"cost": 8, "paths": [list("uxywz")]},
    }
    assert loads(result) == {"ux": 100, "xy": 100, "yw": 100, "wz": 100}
    assert result["max_utilization"] == {"before": 0.1, "after": 0.1}


def test_a_failed_router_cuts_others_off_and_loses_their_traffic():
    traffic = demands(("a", "e", 5), ("a", "d", 2), ("a", "b", 1))
    result = what_if(subject(SQUARE), Changes(fail_routers=["d"]), demands=traffic)
    assert result["unreachable_pairs"] == [[x, "e"] for x in "abc"] + [["e", x] for x in "abc"]
    assert result["changed_pairs"] == [["b", "c"], ["c", "b"]]
    assert (result["demands"]["lost"], loads(result)) == (7, {"ab": 1})


def test_of_the_textbook_links_only_three_can_loop_when_raised_to_ten():
    links = [[end.router for end in link.ends] for link in load_topology("textbook").links]
    looping = [a + b for a, b in links if what_if(subject(), new_cost(a, b, 10))["transient_loops"]]
    assert looping == ["xy", "wy", "yz"]


def test_parallel_links_share_the_load_and_a_lan_interface_carries_the_sum():
    links = [{"ends": list(ends), "capacity": 100} for ends in ("ab", "ab", "bcd")]
    network, traffic = subject({"links": links}), demands(("a", "c", 20), ("a", "d", 40))
    rows = [x for x in what_if(network, demands=traffic)["links"] if x["load"]]
    assert [(x["to"], x["load"], x["utilization"]) for x in rows] == [
        ("b", 30, 0.3),
        ("b", 30, 0.3),
        ("c", 20, 0.6),
        ("d", 40, 0.6),
    ]
    one = what_if(network, Changes(fail_links=[("a", "b", "eth1")]), demands=traffic)
    assert [x["load"] for x in one["links"] if x["from"] == "a"] == [60, 0]


def test_single_failures_are_ranked_and_equal_asking_one_by_one():
    network, traffic = subject(SQUARE), demands(("a", "d", 100), ("b", "d", 50))
    failures = what_if(network, demands=traffic, each_link=True, each_router=True)["failures"]
    assert len(failures) == 10
    assert [x["routers"] for x in failures[:2]] == [["d", "e"], ["d"]]
    assert failures[2]["max_utilization"] == 0.15
    for failure in failures:
        names = failure["routers"]
        changes = Changes([tuple(names)]) if failure["kind"] == "link" else Changes([], names)
        alone = what_if(network, changes, demands=traffic)
        assert failure["changed"] == len(alone["changed_pairs"])
        assert failure["unreachable"] == len(alone["unreachable_pairs"])
        assert failure["max_utilization"] == alone["max_utilization"]["after"]


@pytest.mark.parametrize("name", ["abilene", "geant", "nobel-us", "germany50", "cost266"])
def test_loads_equal_those_that_topohub_publishes(name):
    """It sends each demand both ways, and gives percentages of the highest load."""
    with warnings.catch_warnings(action="ignore", category=ResourceWarning):
        published = topohub.get(f"sndlib/{name}")
    names = {node["id"]: node["name"] for node in published["nodes"]}
    network = subject(f"topohub:sndlib/{name}")
    uniform = demands(*((a, b, 1) for a, b in combinations(names.values(), 2)))
    for mode, traffic in (("org", None), ("uni", uniform)):
        ours = loads(what_if(network, demands=traffic, both_ways=True))
        for edge in published["edges"]:
            a, b = names[edge["source"]], names[edge["target"]]
            for way, key in ((a + b, "ecmp_fwd"), (b + a, "ecmp_bwd")):
                share = 100 * ours.get(way, 0) / max(ours.values())
                assert share == pytest.approx(edge[key][mode], abs=0.0051)


def lab_routes(lab):
    """By router and destination: the cost, and the interfaces that traffic leaves by."""
    routes = {}
    for name, router in lab.routers.items():
        for other in lab.routers.keys() - {name} if router.running else ():
            if route := router.table.best.get(lab.loopback(other)):
                hops = [router.interfaces[hop.interface].name for hop in route.next_hops]
                routes[name, other] = route.metric, sorted(hops)
    return routes


@pytest.mark.parametrize("protocol", ["ospf", "rip"])
@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(n, marks=pytest.mark.exhaustive) for n in range(6, 60))]
)
def test_the_prediction_equals_what_the_lab_then_does(protocol, seed):
    rng = random.Random(seed)
    topology = random_topology(rng, protocol=protocol)
    pairs = sorted({tuple(sorted(link["ends"][:2])) for link in topology["links"]})
    *failing, (a, b) = rng.sample(pairs, rng.randint(1, 3))
    stopping, cost = rng.sample(topology["routers"], rng.randint(0, 1)), rng.randint(1, 14)
    one_way = rng.random() < 0.5
    changes = Changes(failing, stopping, [LinkRequest(a, b, cost, None if one_way else cost)])
    lab = virtual_lab(topology)
    predicted = {key: route for key, route in lab_routes(lab).items() if key[0] not in stopping}
    for route in what_if(subject(topology), changes)["routes"]:
        del predicted[route["router"], route["destination"]]
        if after := route["after"]:
            interfaces = sorted(hop["interface"] for hop in after["next_hops"])
            predicted[route["router"], route["destination"]] = after["cost"], interfaces

    lab.set_cost(a, b, cost, one_way=one_way)
    for ends in failing:
        lab.set_link(*ends, up=False)
    for name in stopping:
        lab.set_running(name, False)

    assert lab_routes(lab.settle()) == predicted


def test_the_gravity_estimate_follows_the_edge_counters_and_is_labelled():
    def rate(router, interface, megabits_in, megabits_out):
        return InterfaceRate(router, interface, 0, 30, megabits_in * 1e6, megabits_out * 1e6, 0, 0)

    star = subject({"links": [{"ends": ["hub", name]} for name in "abc"]}).network
    rates = [rate("a", "lan", 40, 0), rate("b", "lan", 0, 30), rate("c", "lan", 0, 10)]
    rates += [rate("a", "eth0", 0, 40), rate("hub", "eth1", 0, 30), rate("hub", "eth2", 0, 10)]
    result = what_if(Subject(star, rates=rates))
    assert loads(result) == {"ahub": 40, "hubb": 30, "hubc": 10}
    assert result["demands"]["estimated"]
    assert what_if(Subject(star))["demands"] is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (Changes(fail_links=[("u", "z")]), "No link joins u and z. The neighbours of u are: v, w"),
        (Changes(fail_links=[("u", "v", "eth9")]), "no interface 'eth9'"),
        (Changes(fail_routers=["X"]), "Did you mean 'x'"),
        (new_cost("u", "v", 0), "A cost cannot be 0"),
        (Changes(costs=[LinkRequest("u", "v", 2, 2), LinkRequest("v", "u", 3, 3)]), "two costs"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        what_if(subject(), changes)
