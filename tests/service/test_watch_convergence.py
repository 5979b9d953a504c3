"""The service stays quiet while a network converges, and not when it cannot."""

from random import Random

import networkx as nx
import pytest

from netmgr.service.checking import check
from tests.support.labs import running_lab
from tests.support.waiting import wait_for
from tests.support.watching import alerts, fired, wait_until_calm, wait_until_firing, watching


@pytest.mark.parametrize(
    ("horizon", "expected"), [("none", ["count-to-infinity"]), ("poison-reverse", [])]
)
def test_a_count_to_infinity_is_alerted_unless_poisoned_reverse_prevents_it(horizon, expected):
    with (
        running_lab("count-to-infinity", f"rip.split_horizon={horizon}") as lab,
        watching(lab, alerts={"settle_time": 5}) as manager,
    ):
        lab.cost("x", "y", 60)
        if expected:
            [alert] = wait_until_firing(manager, "count-to-infinity")
            assert alert["routers"] == ["y", "z"]
        else:
            lab.settle()
            wait_until_calm(manager)
        assert fired(manager) == expected


@pytest.mark.timeout(1500)
@pytest.mark.parametrize(
    ("events", "loops"), [(12, 3), pytest.param(200, 50, marks=pytest.mark.exhaustive)]
)
def test_failures_fire_no_loop_alert_and_every_planted_loop_does(events, loops):
    random = Random(4)
    graph = nx.relabel_nodes(nx.connected_watts_strogatz_graph(30, 4, 0.3, seed=4), "r{}".format)
    links = list(graph.edges)
    topology = {"links": [{"ends": list(ends), "cost": random.randint(1, 10)} for ends in links]}
    with (
        running_lab(topology) as lab,
        watching(lab, poll_interval=5, alerts={"confirm_after": 0.5}) as manager,
    ):
        down = []
        for _ in range(events):
            choice = random.random()
            if down and (choice < 0.3 or len(down) > 5):
                lab.link(*down.pop(random.randrange(len(down))), up=True)
            elif choice < 0.65:
                down.append(random.choice([ends for ends in links if ends not in down]))
                lab.link(*down[-1], up=False)
            else:
                lab.cost(*random.choice(links), random.randint(1, 30))
            lab.settle()
        for ends in down:
            lab.link(*ends, up=True)
        lab.settle()
        wait_for(lambda: check(manager)["verdict"] == "ok", "a clean check", interval=0.3)
        assert "loop" not in fired(manager)

        for one, other in random.sample(links, loops):
            target = random.choice(sorted(set(graph) - {one, other}))
            lab.route(one, target, other)
            lab.route(other, target, one)
            wait_for(
                lambda ends={one, other}: any(
                    set(a["routers"]) == ends for a in alerts(manager, "loop", "firing")
                )
            )
            lab.remove_route(one, target)
            lab.remove_route(other, target)
            wait_for(lambda: not alerts(manager, "loop", "firing"), "the loop to resolve")
        assert fired(manager).count("loop") == loops
