"""Dijkstra's table and the rounds of Bellman-Ford, for a person."""

from collections import defaultdict

from netmgr.analysis.phrases import shortened
from netmgr.cli.output import say, table
from netmgr.cli.planning import scenario_text, show_heading
from netmgr.cli.views import Json, count, joined

WIDEST_TABLE = 14  # routers; beyond, a column for each would not fit a screen
CHANGES_SHOWN = 40  # in one round


def show_link_state(result: Json) -> None:
    scenario = scenario_text(result["scenario"])
    show_heading(result, f"Dijkstra from {result['source']}" + f" if {scenario}" * bool(scenario))
    say("Each step settles the cheapest router. Cells are cost,predecessor.")
    say()
    if len(result["routers"]) <= WIDEST_TABLE:
        _show_wide_steps(result)
    else:
        rows = [
            (
                step["step"],
                f"{step['settled']} ({step['cost']})",
                "  ".join(f"{x}: {_label(step['tentative'][x])}" for x in step["updated"]),
            )
            for step in result["steps"]
        ]
        table(["Step", "Settled (cost)", "Updated"], rows)
    say()
    say("Shortest-path tree", "bold")
    _show_tree(result)
    say()
    say(f"Forwarding table of {result['source']}", "bold")
    table(
        ["Destination", "Cost", "Next hop", "Bellman-Ford agrees"],
        [
            (
                *(row["destination"], row["cost"], ", ".join(row["next_hops"])),
                f"{_minimum(row['terms'])} = {row['cost']}",
            )
            for row in result["forwarding"]
        ],
    )
    if result["unreachable"]:
        say(f"No path to: {shortened(result['unreachable'])}")


def _show_wide_steps(result: Json) -> None:
    others = [name for name in result["routers"] if name != result["source"]]
    are_letters = all(len(name) == 1 for name in result["routers"])
    settled, rows = [], []
    for step in result["steps"]:
        settled.append(step["settled"])
        cells = ["" if name in settled else _label(step["tentative"].get(name)) for name in others]
        rows.append([step["step"], "".join(settled) if are_letters else step["settled"], *cells])
    table(["Step", "Settled", *others], rows)


def _label(label: Json | None) -> str:
    return f"{label['cost']},{'/'.join(label['predecessors'])}" if label else "inf"


def _show_tree(result: Json) -> None:
    children = defaultdict(list)
    for step in result["steps"][1:]:
        children[step["predecessors"][0]].append(step)
    waiting = [(0, result["steps"][0])]
    while waiting:
        depth, step = waiting.pop()
        also = step["predecessors"][1:]
        tie = f", also through {', '.join(also)}" if also else ""
        say(f"{'  ' * depth}{step['settled']} ({step['cost']}{tie})")
        waiting += [(depth + 1, child) for child in reversed(children[step["settled"]])]


def _minimum(terms: list[Json]) -> str:
    return f"min({', '.join(f'{x}+{_cost(y)}' for x, y in _sums(terms))})"


def _sums(terms: list[Json]) -> list[tuple[int, int | None]]:
    return [(term["link_cost"], term["advertised"]) for term in terms]


def _cost(cost: int | None) -> str:
    return "inf" if cost is None else str(cost)


def show_distance_vector(result: Json) -> None:
    scenario = scenario_text(result["scenario"])
    show_heading(
        result,
        f"Distance vectors after {scenario}" if scenario else "Distance vectors from a cold start",
    )
    poison = "with" if result["poisoned_reverse"] else "without"
    say(f"Infinity is {result['infinity']}, {poison} poisoned reverse. Cells are cost,next hop.")
    say("Each sum is a link's cost + what that neighbour last said, neighbours in name order.")
    rounds = result["rounds"]
    for each in rounds:
        is_edge = each is rounds[0] or each is rounds[-1]
        _show_round(each, result["destinations"], with_vectors=is_edge or not scenario)
    say()
    if result["truncated"]:
        say("Some rounds are only summed up; --to ROUTER shows one destination in full.", "yellow")
    if not result["converged"]:
        say("It is still counting here; a lower --infinity ends it sooner.", "yellow")
    if scenario and not result["truncated"] and len(result["destinations"]) <= WIDEST_TABLE:
        _show_sequences(rounds)
    if looping := sum(bool(each["loops"]) for each in rounds):
        say(f"Traffic loops in {count(looping, 'round')}.", "red")
    else:
        say("No round loops.")
    say()
    names = {"distance_vector": "distance vector", "link_state": "link state (flooding)"}
    table(
        ["To converge", "Messages", "Rounds"],
        [(names[key], x["messages"], x["rounds"]) for key, x in result["comparison"].items()],
    )


def _show_round(this: Json, destinations: list[str], with_vectors: bool) -> None:
    say()
    loops = "".join(
        f"  LOOP {joined([*loop['routers'], loop['routers'][0]])} toward {loop['destination']}"
        for loop in this["loops"][:3]
    )
    say(f"Round {this['round']}{loops}", "bold red" if loops else "bold")
    for change in this["changes"][:CHANGES_SHOWN]:
        after, was = change["after"], _cost(change["before"]["cost"])
        through = f", through {' and '.join(after['next_hops'])}" if after["next_hops"] else ""
        poisoned = [term["neighbor"] for term in change["terms"] if term["poisoned"]]
        remark = f"; poisoned by {', '.join(poisoned)}" if poisoned else ""
        say(
            f"  d({change['router']},{change['destination']}) = {_minimum(change['terms'])}"
            f" = {_cost(after['cost'])}{through} (was {was}{remark})"
        )
    if unshown := this["changed"] - len(this["changes"][:CHANGES_SHOWN]):
        say(f"  ... {count(unshown, 'change')} not shown")
    if with_vectors and this["vectors"] and len(destinations) <= WIDEST_TABLE:
        rows = [[name, *map(_entry, vector.values())] for name, vector in this["vectors"].items()]
        table(["From \\ to", *destinations], rows, indent="  ")


def _entry(entry: Json) -> str:
    return ",".join(filter(None, [_cost(entry["cost"]), "/".join(entry["next_hops"])]))


def _show_sequences(rounds: list[Json]) -> None:
    sequences = defaultdict(list)
    for change in (change for each in rounds for change in each["changes"]):
        if (cost := change["after"]["cost"]) != change["before"]["cost"]:
            sequences[change["destination"]].append(f"{change['router']} {_cost(cost)}")
    for destination, steps in sorted(sequences.items()):
        say(f"Toward {destination}, {count(len(steps), 'change')}: {', '.join(steps)}")
