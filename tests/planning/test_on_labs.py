"""Plans made on what was polled from a running lab, and then carried out on it."""

import time
from itertools import permutations

import pytest

from netmgr.service.paths import path
from netmgr.service.planning import Changes, stored_network
from netmgr.service.polling import poll
from netmgr.service.what_if import what_if
from tests.support.cli import netmgr
from tests.support.labs import manager_of, running_lab, write_config
from tests.support.planning import new_cost
from tests.support.waiting import wait_for


def observed_paths(manager):
    poll(manager)
    traced = {ends: path(manager, *ends) for ends in permutations(manager.snapshot().routers, 2)}
    return {ends: x["observed"] for ends, x in traced.items() if x["outcome"] == "delivered"}


def predicted_paths(before, result):
    paths = dict(before)
    for pair in result["paths"]:
        assert paths.pop((pair["source"], pair["target"])) == pair["before"]["paths"]
        if pair["after"]:
            paths[pair["source"], pair["target"]] = pair["after"]["paths"]
    return paths


def test_optimize_then_push_config_gives_the_predicted_paths_and_a_clean_check(tmp_path):
    (tmp_path / "demands.csv").write_text("source;target;rate\nu;z;600\nv;y;300,5\n")
    with running_lab("textbook") as lab:
        write_config(lab, tmp_path)

        def run(*arguments):
            ran = netmgr(*arguments, "--json", cwd=tmp_path)
            assert ran.status == 0, ran.out + ran.err
            return ran.json

        with manager_of(lab, database=f"sqlite:///{tmp_path}/netmgr.db") as manager:
            before, then = observed_paths(manager), time.time()
            options = "--demands", "demands.csv"
            found = run("optimize", *options, "--max-changes", 2, "--time", 2, "--output", "c.yaml")
            assert found["max_utilization"]["after"] < found["max_utilization"]["before"]
            predicted = run("what-if", "c.yaml", *options)
            assert predicted["max_utilization"]["after"] == found["max_utilization"]["after"]

            assert run("push-config", "c.yaml", "--yes")["status"] == "applied"

            assert observed_paths(manager) == predicted_paths(before, predicted) != before
            checked = run("check")
            assert (checked["verdict"], checked["findings"]) == ("ok", [])
            costs = [x["cost"] for x in what_if(stored_network(manager, then))["links"]]
            assert costs == [link["before"]["cost"] for link in predicted["links"]]


@pytest.mark.parametrize(
    ("topology", "changes"),
    [
        ("multi-area", Changes(fail_links=[("abr1", "a1"), ("s1", "s2")])),
        ("hot-potato", new_cost("inner", "west", 9)),
    ],
)
def test_areas_and_bgp_are_predicted_as_the_lab_then_routes(topology, changes):
    with running_lab(topology) as lab, manager_of(lab) as manager:
        before, network = observed_paths(manager), stored_network(manager)
        result = what_if(network, changes)
        for a, b in changes.fail_links:
            lab.link(a, b, False)
        for request in changes.costs:
            lab.cost(request.router, request.neighbor, request.cost)
        lab.settle()
        assert observed_paths(manager) == predicted_paths(before, result) != before


def test_two_polls_of_a_busy_lab_give_an_estimate():
    topology = {
        "links": [{"ends": ["a", "b"]}],
        "demands": [{"source": "a", "target": "b", "rate": 200}],
    }
    with running_lab(topology) as lab, manager_of(lab) as manager:

        def load():
            poll(manager)
            result = what_if(stored_network(manager))
            return (
                result["demands"] and result["demands"]["estimated"] and result["links"][0]["load"]
            )

        wait_for(lambda: 100 < (load() or 0) < 400, interval=1)
