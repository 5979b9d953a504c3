"""Dijkstra and Bellman-Ford step by step. A cost of null stands for infinity."""

from collections.abc import Sequence
from itertools import islice
from math import inf

import numpy as np

from netmgr.analysis.explain.distance_vector import Exchange, Term, Vectors
from netmgr.analysis.explain.link_state import dijkstra_steps, flooding_effort
from netmgr.analysis.graph import Graph
from netmgr.analysis.planning.cycles import cycle_in_each_column
from netmgr.errors import InputError
from netmgr.model.changes import HIGHEST_COST
from netmgr.service.manager import Json
from netmgr.service.planning import Changes, Subject, whole

MOST_ROUNDS = 1000
MOST_CHANGES = 20_000
MOST_CELLS = 200_000  # of the vectors of all rounds together
_RIP_INFINITY = 16
_FLAT = "The algorithm is shown on the network as a whole, without its areas and systems."


def explain_link_state(subject: Subject, source: str, changes: Changes | None = None) -> Json:
    network, changes = subject.network, changes or Changes()
    graph = network.graph_under(changes.scenario(network))
    steps = list(dijkstra_steps(graph, source))
    exchange = Exchange(graph, graph.routers, inf, poisons=False)
    vectors, here = exchange.converged(), graph.number(source)
    settled = {step.settled for step in steps}
    return _heading(subject, graph, changes) | {
        "source": source,
        "steps": [
            {
                "step": number,
                "settled": step.settled,
                "cost": step.label.cost,
                "predecessors": list(step.label.predecessors),
                "updated": list(step.updated),
                "tentative": {
                    name: {"cost": label.cost, "predecessors": list(label.predecessors)}
                    for name, label in step.tentative.items()
                },
            }
            for number, step in enumerate(steps)
        ],
        "tree": [
            {"from": predecessor, "to": step.settled}
            for step in steps
            for predecessor in step.label.predecessors
        ],
        "forwarding": [
            {
                "destination": name,
                "cost": whole(vectors.distances[here, target]),
                "next_hops": exchange.next_hops(vectors, here, target),
                "terms": _terms_json(exchange.terms(vectors, here, target)),
            }
            for target, name in enumerate(graph.routers)
            if name in settled and name != source
        ],
        "unreachable": [name for name in graph.routers if name not in settled],
    }


def explain_distance_vector(
    subject: Subject,
    changes: Changes | None = None,
    *,
    destination: str | None = None,
    poisoned_reverse: bool | None = None,
    infinity: int | None = None,
) -> Json:
    """From a cold start or, given changes, from the converged state before them.

    Poisoned reverse and infinity are by default those of the network's RIP.
    """
    network, changes = subject.network, changes or Changes()
    scenario = changes.scenario(network)
    old, graph = network.graph, network.graph_under(scenario)
    if infinity is not None and not 2 <= infinity <= HIGHEST_COST:
        raise InputError(f"Infinity cannot be {infinity}", f"Give 2 to {HIGHEST_COST}.")
    limit = infinity or whole(network.infinity) or _ample_infinity(old, graph)
    poisons = network.poisons if poisoned_reverse is None else poisoned_reverse
    targets = [destination] if destination else graph.routers
    exchange = Exchange(graph, targets, limit, poisons)
    if changes:
        first = Exchange(old, targets, limit, poisons).converged()
        differs = old.costs != graph.costs
        origins = sorted({graph.routers[x] for x in graph.tails[differs]} - scenario.failed_routers)
    else:
        first = exchange.after(exchange.at_start())  # each router knows its own links
        origins = list(graph.routers)

    story = _Story(exchange, scenario.failed_routers)
    story.add(None, first, 0 if changes else exchange.messages(exchange.at_start(), first))
    rounds = exchange.rounds(first)
    for before, after in islice(rounds, MOST_ROUNDS):
        story.add(before, after, exchange.messages(before, after))
    return _heading(subject, graph, changes) | {
        "destinations": list(targets),
        "poisoned_reverse": poisons,
        "infinity": limit,
        "rounds": story.rounds,
        "converged": next(rounds, None) is None,
        "truncated": story.truncated,
        "comparison": {
            "distance_vector": {
                "messages": sum(each["messages"] for each in story.rounds),
                "rounds": len(story.rounds) - 1,
            },
            "link_state": flooding_effort(graph, origins)._asdict(),
        },
    }


class _Story:
    """The rounds as JSON, in full until that grows too long, and then only in sum."""

    def __init__(self, exchange: Exchange, failed: frozenset[str]) -> None:
        self._exchange = exchange
        self._running = np.array([name not in failed for name in exchange.graph.routers])
        self._changes_left, self._cells_left = MOST_CHANGES, MOST_CELLS
        self.rounds: list[Json] = []
        self.truncated = False

    def add(self, before: Vectors | None, after: Vectors, messages: int) -> None:
        exchange = self._exchange
        entry: Json = {"round": len(self.rounds), "messages": messages, "changed": 0, "changes": []}
        if before:
            changed = np.argwhere(exchange.changed(before, after) & self._running[:, None])
            entry["changed"] = len(changed)
            self._changes_left -= len(changed)
            if self._changes_left >= 0:
                entry["changes"] = [self._change(before, after, *x) for x in changed.tolist()]
        self._cells_left -= after.distances.size
        self.truncated = min(self._changes_left, self._cells_left) < 0
        entry["vectors"] = self._vectors(after) if self._cells_left >= 0 else None
        entry["loops"] = [
            {"destination": exchange.destinations[column], "routers": list(routers)}
            for column, routers in cycle_in_each_column(exchange.graph, after.used)
        ]
        self.rounds.append(entry)

    def _change(self, before: Vectors, after: Vectors, router: int, target: int) -> Json:
        return {
            "router": self._exchange.graph.routers[router],
            "destination": self._exchange.destinations[target],
            "before": self._entry(before, router, target),
            "after": self._entry(after, router, target),
            "terms": _terms_json(self._exchange.terms(before, router, target)),
        }

    def _vectors(self, vectors: Vectors) -> Json:
        targets = list(enumerate(self._exchange.destinations))
        return {
            name: {to: self._entry(vectors, router, target) for target, to in targets}
            for router, name in enumerate(self._exchange.graph.routers)
            if self._running[router]
        }

    def _entry(self, vectors: Vectors, router: int, target: int) -> Json:
        return {
            "cost": whole(vectors.distances[router, target]),
            "next_hops": self._exchange.next_hops(vectors, router, target),
        }


def _heading(subject: Subject, graph: Graph, changes: Changes) -> Json:
    heading: Json = subject.as_json() | {
        "scenario": changes.as_json(),
        "routers": list(graph.routers),
        "links": [
            {"from": link.router, "to": link.neighbor, "cost": whole(cost)}
            for link, cost in zip(graph.links, graph.costs, strict=True)
        ],
    }
    heading["notes"] += [_FLAT] if subject.network.layered else []
    return heading


def _terms_json(terms: Sequence[Term]) -> list[Json]:
    return [
        {
            "neighbor": term.neighbor,
            "link_cost": whole(term.link_cost),
            "advertised": whole(term.advertised),
            "poisoned": term.poisoned,
        }
        for term in terms
    ]


def _ample_infinity(*graphs: Graph) -> int:
    """RIP's own, or as much more as lets every path count."""
    longest = max(graph.distances[np.isfinite(graph.distances)].max(initial=0) for graph in graphs)
    return max(_RIP_INFINITY, int(longest) + 1)
