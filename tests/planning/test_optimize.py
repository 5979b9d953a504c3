import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netmgr.analysis.planning import bound
from netmgr.analysis.planning.moves import Moves
from netmgr.analysis.scenario import Scenario
from netmgr.errors import InputError
from netmgr.service import optimize as service
from netmgr.service.change_files import read_change_file
from netmgr.service.optimize import change_file_text, optimize
from netmgr.service.planning import Changes
from netmgr.service.what_if import what_if
from tests.support.planning import demands, random_topology, subject

seeds = st.integers(0, 2**32)


@pytest.fixture
def effort(monkeypatch):
    """Sets the search's effort, so that a busy machine cannot cut it short."""
    return lambda units: monkeypatch.setattr(service, "EFFORT_PER_SECOND", units / 60)


def applied(result, tmp_path):
    (tmp_path / "costs.yaml").write_text(change_file_text(result), encoding="utf-8")
    return Changes(costs=read_change_file(tmp_path / "costs.yaml"))


@settings(max_examples=25)
@given(seeds)
def test_incremental_loads_equal_those_worked_out_afresh(seed):
    rng = random.Random(seed)
    network = subject(random_topology(rng)).network
    matrix = np.random.default_rng(seed).integers(0, 9, (7, 7)) * (1.0 - np.eye(7))
    moves = Moves(network, matrix)
    now = moves.setting(network.port_costs)
    for _ in range(10):
        trial = moves.try_costs(
            now, moves.pivot(now, rng.randrange(len(network.ports))), np.arange(1.0, 9)
        )
        now = moves.take(now, trial, rng.randrange(8))
        fresh = network.route(Scenario(dict(zip(network.ports, now.costs, strict=True))))
        assert np.array_equal(now.distances, fresh.distances)
        assert now.utilizations == pytest.approx(network.utilizations(fresh.loads(matrix)))


def test_one_demand_is_spread_over_three_ways_with_few_changes():
    result = optimize(subject(), demands=demands(("u", "w", 900)))
    assert result["max_utilization"] == pytest.approx(
        {"before": 0.9, "after": 0.3, "lower_bound": 0.3}
    )
    assert result["search"]["stopped"] == "at-bound"


@pytest.mark.parametrize("protocol", ["ospf", "rip"])
@pytest.mark.parametrize("max_changes", [None, 0, 1, 3])
def test_the_file_gives_what_is_promised_and_never_worse(protocol, max_changes, effort, tmp_path):
    effort(300)
    ends = ["ab", "ab", "ac", "ad", "bz", "bz", "cez", "dz"]
    links = [{"ends": list(each), "cost": 1 + number % 3} for number, each in enumerate(ends)]
    network = subject({"protocol": protocol, "links": links})
    traffic = demands(("a", "z", 800), ("e", "a", 300), ("z", "b", 100))
    result = optimize(network, demands=traffic, max_changes=max_changes)
    highest = result["max_utilization"]
    assert highest["lower_bound"] - 1e-9 <= highest["after"] <= highest["before"]
    assert (highest["after"] < highest["before"]) == bool(result["links"]) == (max_changes != 0)
    assert max_changes is None or len(result["links"]) <= max_changes
    predicted = what_if(network, applied(result, tmp_path), demands=traffic)
    assert predicted["max_utilization"]["after"] == highest["after"]
    assert predicted["unreachable_pairs"] == []


def test_names_that_yaml_would_misread_survive_the_file(tmp_path):
    links = [{"ends": ends} for ends in (["no", "010"], ["no", "a: #b"], ["010", "a: #b"])]
    network, traffic = subject({"links": links}), demands(("no", "010", 100))
    changes = applied(optimize(network, demands=traffic), tmp_path)
    assert what_if(network, changes, demands=traffic)["max_utilization"]["after"] == 0.05


def test_a_seed_repeats_its_result(effort):
    effort(150)
    network = subject("topohub:sndlib/nobel-us")
    first, again, other = (optimize(network, seed=seed)["links"] for seed in (1, 1, 2))
    assert first == again != other


def test_an_interrupted_search_keeps_its_best():
    answers = iter([True] * 100)
    result = optimize(subject("topohub:sndlib/geant"), on_progress=lambda *_: next(answers, False))
    assert result["search"]["stopped"] == "interrupted"
    assert result["max_utilization"]["after"] < result["max_utilization"]["before"]


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("nobel-us", 2000),
        *(
            pytest.param(name, 27_000, marks=pytest.mark.exhaustive)
            for name in ("abilene", "geant", "nobel-us", "germany50", "cost266")
        ),
    ],
)
def test_real_networks_come_within_five_percent_of_the_bound(name, units, monkeypatch):
    monkeypatch.setattr(service, "EFFORT_PER_SECOND", units / 600)
    highest = optimize(subject(f"topohub:sndlib/{name}"), seconds=600)["max_utilization"]
    assert highest["after"] <= 1.05 * highest["lower_bound"] < highest["before"]


def test_too_large_a_program_gives_a_weaker_bound_and_says_so(monkeypatch):
    network = subject("topohub:sndlib/abilene")
    exact = optimize(network, max_changes=0)
    monkeypatch.setattr(bound, "MOST_VARIABLES", 10)
    weak = optimize(network, max_changes=0)
    assert (exact["bound_method"], weak["bound_method"]) == (
        "multi-commodity-flow",
        "link-prices",
    )
    ratio = weak["max_utilization"]["lower_bound"] / exact["max_utilization"]["lower_bound"]
    assert 0.9 < ratio <= 1


def test_no_traffic_changes_nothing(tmp_path):
    result = optimize(subject(), demands=demands(("u", "z", 0)))
    assert result["links"] == []
    assert not applied(result, tmp_path)


def test_what_cannot_be_optimised_is_refused():
    with pytest.raises(InputError, match="no demands"):
        optimize(subject())
    with pytest.raises(InputError, match="time cannot be 0"):
        optimize(subject(), seconds=0)
    with pytest.raises(InputError, match="capacity cannot be nan"):
        subject().with_capacity(float("nan"))
