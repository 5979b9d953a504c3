import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netmgr.analysis.transition.domain import Domain, Network
from netmgr.analysis.transition.steps import Move, Planner
from netmgr.model.changes import TransientLoop
from netmgr.model.links import Link
from tests.transition import oracle

TEXTBOOK = "uv2 ux1 uw5 vx2 vw3 xw3 xy1 wy1 wz5 yz2"
seeds = st.integers(0, 2**32)


def links_of(text):
    ends = [(word[0], word[1], int(word[2:])) for word in text.split()]
    return [Link(a, b, b, a, cost) for x, y, cost in ends for a, b in ((x, y), (y, x))]


def planner(links, goals, networks=(), wider=None, **kind):
    """`goals` is a list with one {port: cost} for each link."""
    domain = Domain(links, networks, **kind)
    costs = {(link.router, link.interface): link.cost for link in links}
    start = {port: costs[port] for each in goals for port in each}
    return Planner(start, [Move(each, domain) for each in goals], wider)


def both(a, b, cost):
    return {(a, b): cost, (b, a): cost}


def random_network(chance, most=9):
    """A ring with chords, some of them parallel; perhaps a LAN and a twice-attached network."""
    names = [f"r{number}" for number in range(chance.randint(3, most))]
    pairs = list(zip(names, names[1:] + names[:1], strict=True))
    pairs += [chance.sample(names, 2) for _ in range(chance.randint(0, 3))]
    highest, lopsided = chance.choice([1, 3, 9]), chance.random() < 0.5
    links, networks = [], []
    for number, (a, b) in enumerate(pairs):
        cost = chance.randint(1, highest)
        back = chance.randint(1, highest) if lopsided else cost
        links += [Link(a, b, f"e{number}", cost=cost), Link(b, a, f"e{number}", cost=back)]
    if chance.random() < 0.4:
        lan = {(name, "lan"): chance.randint(1, highest) for name in chance.sample(names, 3)}
        networks.append(Network("lan", lan))
        links += [Link(a, b, "lan", cost=lan[a, "lan"]) for a, _ in lan for b, _ in lan if a != b]
    if chance.random() < 0.4:
        hosts = {(name, "hosts"): chance.randint(1, 5) for name in chance.sample(names, 2)}
        networks.append(Network("hosts", hosts))
    return links, networks


def random_change(chance, links, count):
    """The links with some of them made dear, and goals that raise or lower those."""
    interfaces = sorted({link.interface for link in links})
    start, goals = {}, []
    for interface in chance.sample(interfaces, min(count, len(interfaces))):
        ports = sorted({(x.router, interface) for x in links if x.interface == interface})
        ports = chance.sample(ports, chance.randint(1, 2))
        ends = {
            port: chance.sample([chance.randint(1, 2), chance.randint(3, 16)], 2) for port in ports
        }
        start |= {port: pair[0] for port, pair in ends.items()}
        each = {port: pair[1] for port, pair in ends.items()}
        goals += [{port: cost} for port, cost in each.items()] if interface == "lan" else [each]
    links = [
        Link(x.router, x.neighbor, x.interface, cost=start.get((x.router, x.interface), x.cost))
        for x in links
    ]
    return links, start, goals


def assert_safe(links, networks, start, goals, steps):
    costs = dict(start)
    for step in steps:
        assert all(costs[port] != cost for port, cost in step.items())
        assert not oracle.step_loops(links, networks, costs, step)
        costs |= step
    assert costs == {port: cost for each in goals for port, cost in each.items()}


@pytest.mark.parametrize("link", TEXTBOOK.split())
def test_only_three_textbook_links_need_steps(link):
    plan = planner(links_of(TEXTBOOK), [both(link[0], link[1], 10)])
    risky = link[:2] in ("xy", "wy", "yz")
    assert len(plan.steps()) == (2 if risky else 1)
    assert (plan.direct_loop() is not None) == risky


def test_the_loop_of_a_direct_change_is_named():
    loop = planner(links_of(TEXTBOOK), [{("y", "z"): 10}]).direct_loop()
    assert loop == TransientLoop("z", ("w", "y"))


def check_one_link(seed):
    chance = random.Random(seed)
    links, networks = random_network(chance)
    links, start, goals = random_change(chance, links, 1)
    networks = [
        Network(n.name, {p: start.get(p, c) for p, c in n.attached.items()}) for n in networks
    ]
    goals = goals[:1]
    start_of_goals = {port: start[port] for port in goals[0]}
    plan = planner(links, goals, networks)
    steps = plan.steps()
    assert_safe(links, networks, start_of_goals, goals, steps)
    assert len(steps) == max(
        oracle.fewest_steps(links, networks, port, start[port], to) for port, to in goals[0].items()
    )
    assert bool(plan.direct_loop()) == oracle.step_loops(links, networks, start_of_goals, goals[0])
    assert not plan.unavoidable
    return len(steps)


def check_many_links(seed):
    chance = random.Random(seed)
    links, networks = random_network(chance, most=7)
    links, start, goals = random_change(chance, links, chance.randint(2, 3))
    assert_safe(links, networks, start, goals, planner(links, goals, networks).steps())


@settings(max_examples=25)
@given(seeds)
def test_one_link_takes_the_fewest_steps_that_cannot_loop(seed):
    check_one_link(seed)


@settings(max_examples=25)
@given(seeds)
def test_no_step_for_many_links_can_loop(seed):
    check_many_links(seed)


@pytest.mark.exhaustive
def test_many_random_networks():
    lengths = [check_one_link(seed) for seed in range(400)]
    assert sum(length > 2 for length in lengths) > 10
    for seed in range(400):
        check_many_links(seed)


def test_harmless_links_share_a_step():
    steps = planner(links_of(TEXTBOOK), [both("u", "w", 9), both("w", "z", 9)]).steps()
    assert steps == [both("u", "w", 9) | both("w", "z", 9)]


def test_a_link_that_is_the_only_way_needs_no_steps():
    assert len(planner(links_of("ab1 bc1 cd1"), [both("b", "c", 65535)]).steps()) == 1


def test_a_controller_gets_one_step():
    plan = Planner(both("x", "y", 1), [Move(both("x", "y", 10), None)])
    assert plan.steps() == [both("x", "y", 10)]
    assert plan.direct_loop() is None


def test_loops_beyond_the_area_shorten_steps():
    def wider(states):
        costs = [state["a", "b"] for state in states]
        return [TransientLoop("far", ("p", "q"))] if min(costs) <= 4 and max(costs) >= 7 else []

    plan = planner(links_of("ab1"), [{("a", "b"): 20}], wider=wider)
    assert [step["a", "b"] for step in plan.steps()] == [6, 20]
    assert plan.direct_loop().destination == "far"


def test_a_loop_that_no_step_avoids_is_reported():
    def wider(states):
        costs = [state["a", "b"] for state in states]
        return [TransientLoop("far", ("p", "q"))] if min(costs) <= 4 < max(costs) else []

    plan = planner(links_of("ab1"), [{("a", "b"): 20}], wider=wider)
    assert plan.steps()[-1] == {("a", "b"): 20}
    assert [loop.destination for loop in plan.unavoidable] == ["far"]


def test_bad_news_without_split_horizon_goes_in_small_steps():
    plan = planner(links_of("xy4 yz1 xz10"), [both("x", "y", 15)], distance_vector=True)
    assert plan.direct_loop() == TransientLoop("x", ("y", "z"))
    assert [step["y", "x"] for step in plan.steps()] == [5, 6, 7, 8, 9, 10, 15]


@pytest.mark.parametrize(("cost", "split_horizon"), [(1, False), (60, True)])
def test_good_news_and_poisoned_reverse_take_one_step(cost, split_horizon):
    goals = [both("x", "y", cost)]
    plan = planner(
        links_of("xy4 yz1 xz50"), goals, distance_vector=True, split_horizon=split_horizon
    )
    assert (plan.steps(), plan.direct_loop()) == (goals, None)


def test_split_horizon_does_not_save_a_triangle():
    links = links_of("ab1 bc1 ac1 cd1")
    plan = planner(links, [{("c", "d"): 12}], distance_vector=True, split_horizon=True)
    assert plan.direct_loop().destination == "d"
    assert len(plan.steps()) > 1


def test_a_count_too_long_to_step_round_is_reported():
    plan = planner(links_of("xy4 yz1 xz50"), [both("x", "y", 60)], distance_vector=True)
    assert plan.steps() == [both("x", "y", 60)]
    assert plan.unavoidable == [TransientLoop("x", ("y", "z"))]
