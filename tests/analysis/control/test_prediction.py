"""Predictions against what the lab's routers, which share no code with the manager, then do."""

from ipaddress import IPv4Network
from random import Random

import pytest

from netmgr.analysis.check import check
from netmgr.analysis.links import derive_links
from netmgr.analysis.prediction import moved_routes, predict
from netmgr.analysis.scenario import Scenario
from netmgr.model.findings import Report
from netmgr.model.routes import RouteType
from tests.support.labs import virtual_lab
from tests.support.ospf_designs import random_design
from tests.support.virtual_polls import VirtualPoller, snapshot_of

SEEDS = [*range(3), *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(3, 40))]


def forwarding(snapshot, names):
    """The interior routes, with their metrics, and the prefixes that BGP provides."""
    return {
        (
            name,
            route.prefix,
            route.protocol,
            *(() if route.protocol == "bgp" else (route.next_hop, route.metric)),
        )
        for name in names
        for route in snapshot.routers[name].routes
        if route.type is RouteType.REMOTE
    }


def random_change(chance, snapshot, lab):
    """Change the lab, and return the scenario that says how."""
    links = [link for link in derive_links(snapshot) if link.up]
    cables = [
        x
        for x in links
        if not any(y.shared and (y.router, y.neighbor) == (x.router, x.neighbor) for y in links)
    ]
    one = chance.choice(cables or links)
    pair = {one.router, one.neighbor}
    ends = frozenset((x.router, x.interface) for x in links if {x.router, x.neighbor} == pair)
    match chance.choice(
        ["cost"] * bool(cables and one.cost) + ["link"] * bool(cables) + ["router"]
    ):
        case "cost":
            lab.set_cost(one.router, one.neighbor, cost := chance.randint(1, 9))
            return Scenario(costs=dict.fromkeys(ends, cost))
        case "link":
            lab.set_link(one.router, one.neighbor, up=False)
            return Scenario(failed_interfaces=frozenset(x for x in ends if x[0] == one.router))
    lab.set_running(one.router, False)
    return Scenario(failed_routers=frozenset({one.router}))


def assert_predicts(topology, seed):
    lab = virtual_lab(topology)
    with VirtualPoller(lab) as poller:
        before = poller.poll(after=10)
        assert not (report := check(before)).findings, report.findings[0].message
        assert report == Report()
        now = predict(before)
        assert forwarding(now.snapshot(), now.routers) == forwarding(before, before.routers)

        scenario = random_change(Random(seed), before, lab)
        lab.settle()
        after = poller.poll(after=200)
    predicted = now.under(scenario)
    assert forwarding(predicted.snapshot(), predicted.routers) == forwarding(
        after, predicted.routers
    )
    observed = predict(after)
    for name in predicted.routers:
        assert predicted.routes(name) == observed.routes(name)


@pytest.mark.parametrize("seed", SEEDS)
def test_ospf_areas(seed):
    assert_predicts(random_design(seed).topology(), seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_rip(seed):
    chance = Random(seed)
    pairs = [(n, chance.randrange(n)) for n in range(1, 6)] + [
        chance.sample(range(6), 2) for _ in range(3)
    ]
    links = [
        {"ends": [f"r{a}", f"r{b}"], "cost": [chance.randint(1, 6), chance.randint(1, 6)]}
        for a, b in pairs
    ]
    assert_predicts({"protocol": "rip", "links": links}, seed)


@pytest.mark.parametrize("seed", SEEDS[2:13])
@pytest.mark.parametrize("name", ["hot-potato", "three-as"])
def test_bgp(name, seed):
    assert_predicts(name, seed)


def test_an_interior_cost_moves_the_exit():
    snapshot = snapshot_of(virtual_lab("hot-potato"))
    (link,) = (x for x in derive_links(snapshot) if (x.router, x.neighbor) == ("inner", "west"))
    before = predict(snapshot)
    moves = moved_routes(before, before.under(Scenario({("inner", link.interface): 9})))

    (move,) = (x for x in moves if x.prefix == IPv4Network("198.18.64.0/24"))
    assert (move.router, move.before.exit, move.after.exit) == ("inner", "west", "east")
    assert move.after.as_path == (65002,)
    assert [hop.router for hop in move.after.hops] == ["east"]


def test_only_routes_whose_next_hops_change_are_moves_and_static_routes_stay():
    lab = virtual_lab("textbook")
    lab.add_route("u", lab.loopback("z"), "x")
    snapshot = snapshot_of(lab)
    (link,) = (x for x in derive_links(snapshot) if (x.router, x.neighbor) == ("u", "x"))
    before = predict(snapshot)
    moves = moved_routes(before, before.under(Scenario({("u", link.interface): 10})))

    moved = {str(move.prefix) for move in moves if move.router == "u"}
    assert str(lab.loopback("y")) in moved
    assert moved.isdisjoint({str(lab.loopback("v")), str(lab.loopback("z"))})
    assert moved_routes(before, before) == ()
