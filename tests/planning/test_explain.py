import random

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netmgr.cli.explain_views import show_distance_vector, show_link_state
from netmgr.errors import NotFoundError
from netmgr.service import explain
from netmgr.service.explain import explain_distance_vector, explain_link_state
from netmgr.service.planning import Changes
from tests.support.planning import new_cost, random_topology, subject

TEXTBOOK_TABLE = """\
Step  Settled  v    w    x    y    z
0     u        2,u  5,u  1,u  inf  inf
1     ux       2,u  4,x       2,x  inf
2     uxy      2,u  3,y            4,y
3     uxyv          3,y            4,y
4     uxyvw                        4,y
5     uxyvwz
"""


def sequence(result):
    changes = [change for each in result["rounds"] for change in each["changes"]]
    return [(x["router"], x["after"]["cost"]) for x in changes if x["destination"] == "x"]


def looping_rounds(result):
    return [each["round"] for each in result["rounds"] if each["loops"]]


def test_dijkstra_gives_the_textbook_table(capsys):
    result = explain_link_state(subject(), "u")
    show_link_state(result)
    out = capsys.readouterr().out
    assert TEXTBOOK_TABLE in out
    assert "min(2+5, 5+3, 1+3) = 4" in out
    assert {row["destination"]: row["next_hops"] for row in result["forwarding"]} == {
        "v": ["v"],
        **{name: ["x"] for name in "wxyz"},
    }
    assert {x["from"] + x["to"] for x in result["tree"]} == {"ux", "uv", "xy", "yw", "yz"}


def test_good_news_travels_fast():
    result = explain_distance_vector(subject("count-to-infinity"), new_cost("x", "y", 1))
    assert sequence(result) == [("y", 1), ("z", 2)]
    assert looping_rounds(result) == []


def test_bad_news_takes_47_changes_and_loops_until_z_goes_direct(capsys):
    result = explain_distance_vector(subject("count-to-infinity"), new_cost("x", "y", 60))
    counting = [("yz"[cost % 2], cost) for cost in range(6, 51)]
    assert sequence(result) == [*counting, ("z", 50), ("y", 51)]
    assert looping_rounds(result) == list(range(1, 46))
    assert result["comparison"]["distance_vector"]["rounds"] == 47
    assert result["comparison"]["link_state"] == {"messages": 8, "rounds": 1}
    show_distance_vector(result)
    out = capsys.readouterr().out
    assert "Round 1  LOOP y-z-y toward x" in out
    assert "d(y,x) = min(60+0, 1+5) = 6, through z (was 4)" in out
    assert "Toward x, 47 changes: y 6, z 7, y 8," in out


def test_poisoned_reverse_stops_a_loop_of_two():
    result = explain_distance_vector(
        subject("count-to-infinity"), new_cost("x", "y", 60), poisoned_reverse=True
    )
    assert sequence(result) == [("y", 60), ("z", 50), ("y", 51)]
    assert looping_rounds(result) == []


def test_poisoned_reverse_does_not_stop_a_loop_of_three():
    result = explain_distance_vector(
        subject("three-router-loop"), Changes(fail_links=[("c", "d")]), destination="d"
    )
    assert result["poisoned_reverse"]
    assert {len(x["routers"]) for each in result["rounds"] for x in each["loops"]} == {3}
    assert [result["rounds"][-1]["vectors"][name]["d"]["cost"] for name in "abc"] == [None] * 3


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.booleans())
def test_both_end_with_the_costs_of_networkx(seed, poisoned):
    rng = random.Random(seed)
    topology = random_topology(rng)
    changes = rng.choice([Changes(), Changes(fail_links=[tuple(topology["links"][0]["ends"])])])
    vectors = explain_distance_vector(subject(topology), changes, poisoned_reverse=poisoned)
    oracle = nx.MultiDiGraph()
    oracle.add_nodes_from(vectors["routers"])
    oracle.add_edges_from((x["from"], x["to"], x) for x in vectors["links"] if x["cost"])
    for name, costs in nx.all_pairs_dijkstra_path_length(oracle, weight="cost"):
        steps = explain_link_state(subject(topology), name, changes)["steps"]
        vector = vectors["rounds"][-1]["vectors"][name]
        assert {step["settled"]: step["cost"] for step in steps} == costs
        assert {to: x["cost"] for to, x in vector.items() if x["cost"] is not None} == costs


def test_a_long_count_is_cut_short_and_says_so(monkeypatch):
    monkeypatch.setattr(explain, "MOST_ROUNDS", 20)
    monkeypatch.setattr(explain, "MOST_CHANGES", 10)
    result = explain_distance_vector(subject("count-to-infinity"), new_cost("x", "y", 60))
    assert (len(result["rounds"]), result["converged"], result["truncated"]) == (21, False, True)


def test_unknown_names_are_refused():
    with pytest.raises(NotFoundError, match="Did you mean 'u'"):
        explain_link_state(subject(), "U")
    with pytest.raises(NotFoundError, match="No router 'q'"):
        explain_distance_vector(subject(), destination="q")
