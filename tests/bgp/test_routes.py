from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from netmgr_agents.bgp import attributes, messages, policy
from netmgr_agents.bgp.attributes import AS_SEQUENCE, AS_SET, Attributes, PathSegment
from netmgr_agents.bgp.decision import Path, choose
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.settings.bgp import PrefixRule
from tests.bgp.looking import as_path, core, lab, peer
from tests.support.labs import virtual_lab
from tests.support.protocols import change, change_peer, facing, route, way

X = "198.18.64.0/24"
TRIANGLE = {"a": 1, "b": 2, "c": 3}
OPPOSITE = {"customer": "provider", "peer": "peer"}


def valley_free_paths(roles, origin):
    """Gao and Rexford's stable routing, by plain iteration. roles[a, b] is what b is to a."""
    best = {origin: (-1, ())}
    for _ in range(3 * len(roles)):
        offers = {}
        for (hearer, teller), role in roles.items():
            if teller in best and hearer != origin:
                rank, path = best[teller]
                if hearer not in path and (rank <= 0 or role == "provider"):
                    liking = ["customer", "peer", "provider"].index(role)
                    offers.setdefault(hearer, []).append((liking, len(path), (teller, *path)))
        best = {origin: (-1, ())} | {n: min(each)[::2] for n, each in offers.items()}
    return {name: list(path) for name, (_, path) in best.items()}


@given(
    st.dictionaries(
        st.sampled_from(list(combinations(range(1, 8), 2))),
        st.sampled_from(["customer", "customer", "peer"]),
        min_size=4,
        max_size=11,
    ),
    st.data(),
)
def test_random_systems_settle_on_the_valley_free_paths(relations, data):
    roles = relations | {(b, a): OPPOSITE[role] for (a, b), role in relations.items()}
    numbers = sorted({a for a, _ in roles})
    routers = {
        f"r{n}": {
            "as": n,
            "loopback": f"198.18.0.{n}",
            "bgp": {"neighbors": {f"r{b}": {"role": r} for (a, b), r in roles.items() if a == n}},
        }
        for n in numbers
    }
    cables = [{"ends": [f"r{a}", f"r{b}"]} for a, b in relations]
    network = virtual_lab({"routers": routers, "links": cables})
    for _ in range(2):
        for origin in numbers:
            found = {n: as_path(network, f"r{n}", f"r{origin}") for n in numbers}
            assert found == dict.fromkeys(numbers) | valley_free_paths(roles, origin)
        a, b = data.draw(st.sampled_from(sorted(roles)))
        del roles[a, b], roles[b, a]
        network.set_link(f"r{a}", f"r{b}", False)
        network.settle()


def path(*numbers, preference=100, peer=1, identifier=1, internal=False, cost=0, **more):
    segments = (PathSegment(AS_SEQUENCE, numbers),)
    return Path(Attributes(as_path=segments, **more), preference, peer, identifier, internal, cost)


@pytest.mark.parametrize(
    ("winner", "loser"),
    [
        (path(1, preference=1), path(1, cost=None)),
        (path(1, peer=0), path(1, preference=200)),
        (path(1, 2, preference=101), path(1)),
        (path(1, origin=2), path(1, 2)),
        (path(1, med=9), path(1, origin=1)),
        (path(1, internal=True), path(1, med=1)),
        (path(1, med=9, cost=5), path(2, internal=True)),
        (path(1, cost=1, identifier=9), path(2, cost=2)),
        (path(1, peer=9), path(2, identifier=2)),
        (path(1), path(2, peer=2)),
        (Path(Attributes(as_path=(PathSegment(AS_SET, (1, 2, 3)),)), 100, 9, 9), path(1, 2)),
    ],
)
def test_each_step_of_the_decision_outweighs_the_later_ones(winner, loser):
    assert choose([winner, loser]) is choose([loser, winner]) is winner


def test_a_path_beaten_on_med_cannot_shield_or_beat_a_third():
    near, other, low = path(1, med=9, cost=1), path(2, cost=2), path(1, med=1, cost=3)
    assert choose([near, other, low]) is choose([low, other, near]) is other


def test_a_prefix_crosses_three_systems_and_is_withdrawn():
    network = virtual_lab("three-as")
    assert [as_path(network, name, X) for name in ("3a", "2b", "1a")] == [[], [3], [2, 3]]
    assert [route(network, name, X).distance for name in ("1c", "1a")] == [20, 200]
    assert way(network, "1a", X) == (0, {"1b"})
    network.set_running("3b", False)
    assert route(network.settle(), "1a", X) is None


def test_an_interior_cost_moves_the_exit():
    network = virtual_lab("hot-potato")
    assert way(network, "inner", X)[1] == {"west"}
    network.set_cost("inner", "west", 6)
    assert way(network.settle(), "inner", X)[1] == {"east"}
    assert peer(network, "inner", "west").counters.established == 1


def test_med_and_local_preference_outweigh_the_nearer_exit():
    network = virtual_lab("hot-potato")
    change_peer(network, "far-west", "west", med=50)
    network.settle()
    assert [way(network, name, X)[1] for name in ("inner", "west")] == [{"east"}, {"inner"}]
    change_peer(network, "west", "far-west", local_preference=300)
    network.settle()
    assert [way(network, name, X)[1] for name in ("inner", "east")] == [{"west"}, {"inner"}]


def test_a_path_whose_next_hop_the_igp_cannot_reach_is_not_used():
    network = lab("a-b b-c", {"a": 1, "b": 1, "c": 2}, b={"a": {"next_hop_self": False}})
    assert route(network, "a", "c").next_hops[0].address == facing(network, "c", "b").address
    inside = network.routers["b"].settings.ospf.interfaces[:2]
    change(network, "b", "ospf", interfaces=inside)
    assert route(network.settle(), "a", "c") is None
    assert len(core(network, "a").rib.paths[network.loopback("c")]) == 1


def test_a_path_that_holds_our_number_is_refused():
    network = lab("a-b b-c", {"a": 1, "b": 2, "c": 1})
    assert (as_path(network, "b", "c"), as_path(network, "a", "c")) == ([1], None)
    assert peer(network, "a", "b").counters.loops_rejected > 0


def test_prepending_with_four_byte_numbers_moves_traffic_without_a_reset():
    network = lab("a-b b-c a-c", TRIANGLE | {"c": 4_200_000_000})
    change_peer(network, "c", "a", prepend=2)
    assert as_path(network.settle(), "a", "c") == [2, 4_200_000_000]
    assert peer(network, "a", "c").counters.established == 1
    network.set_link("a", "b", False)
    assert as_path(network.settle(), "a", "c") == [4_200_000_000] * 3


@pytest.mark.parametrize(("name", "other", "side"), ["ac<", "ca>"])
def test_a_filter_takes_effect_and_is_lifted_while_the_session_stands(name, other, side):
    network = lab("a-b b-c a-c", TRIANGLE)
    field = "import_filter" if side == "<" else "export_filter"
    rules = (PrefixRule(network.loopback("c"), False), PrefixRule(Prefix(0, 0), max_length=32))
    change_peer(network, name, other, **{field: rules})
    assert as_path(network.settle(), "a", "c") == [2, 3]
    change_peer(network, name, other, **{field: ()})
    assert as_path(network.settle(), "a", "c") == [3]


def test_a_rule_matches_exactly_unless_it_has_a_length_and_no_match_denies():
    rules = [
        PrefixRule(Prefix.parse("10.0.0.0/8")),
        PrefixRule(Prefix.parse("11.0.0.0/8"), True, 16),
    ]
    tried = ["10.0.0.0/8", "10.1.0.0/16", "11.1.0.0/16", "11.1.1.0/24", "12.0.0.0/8"]
    assert [p for p in tried if policy.permits(rules, Prefix.parse(p))] == [tried[0], tried[2]]


def test_no_transit_holds_when_the_two_providers_meet_different_routers():
    systems = {"left": 1, "a": 9, "b": 9, "right": 2}
    roles = {"a": {"left": {"role": "provider"}}, "b": {"right": {"role": "provider"}}}
    network = lab("left-a a-b b-right", systems, **roles)
    assert (as_path(network, "b", "left"), as_path(network, "right", "left")) == ([1], None)
    assert as_path(network, "right", "a") == [9]
    change_peer(network, "b", "right", role="customer")
    assert as_path(network.settle(), "right", "left") == [9, 1]
    assert peer(network, "right", "b").received[network.loopback("left")].large_communities == ()


def test_an_announced_prefix_with_no_route_behind_it_is_discarded():
    network = lab("a-b", {"a": 1, "b": 2})
    change(network, "b", "bgp", networks=(Prefix.parse(X),))
    assert way(network.settle(), "a", X) == (0, {"b"})
    assert route(network, "b", X).next_hops == ()
    change(network, "b", "bgp", networks=())
    assert route(network.settle(), "a", X) is route(network, "b", X) is None


@pytest.mark.parametrize(
    ("more", "passed_on"),
    [
        ({"unknown": ((99, b"?"),), "med": 5}, True),
        ({"communities": (policy.NO_EXPORT,)}, False),
        ({"unknown": ((99, bytes(4042)),)}, False),  # no room is left for one more AS number
    ],
)
def test_what_is_passed_on_to_the_next_system(more, passed_on):
    network = lab("a-b b-c", TRIANGLE)
    told = path(1, next_hop=facing(network, "a", "b").address, **more).attributes
    updates = messages.encode_announcements([Prefix.parse(X)], attributes.encode(told, wide=True))
    peer(network, "a", "b").established.send(list(updates), network.now)
    assert as_path(network.settle(), "b", X) == [1]
    heard = peer(network, "c", "b").received.get(Prefix.parse(X))
    assert (heard and (heard.unknown, heard.med)) == ((told.unknown, None) if passed_on else None)
    assert peer(network, "c", "b").counters.established == 1
