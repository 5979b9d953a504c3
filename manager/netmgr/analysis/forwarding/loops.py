"""The cycles among the routers' actions for one column."""

from collections.abc import Callable, Iterable, Mapping
from itertools import islice

from netmgr.analysis.forwarding.faults import Loop
from netmgr.analysis.forwarding.next_hops import Action

# A knot of equal-cost branches can hold astronomically many cycles.
MOST_CYCLES = 64

_Successors = dict[str, tuple[str, ...]]


def reachable(seeds: Iterable[str], action_of: Callable[[str], Action]) -> dict[str, Action]:
    actions: dict[str, Action] = {}
    waiting = list(seeds)
    while waiting:
        if (router := waiting.pop()) not in actions:
            actions[router] = action_of(router)
            waiting += actions[router].successors
    return actions


def loops_among(actions: Mapping[str, Action]) -> list[Loop]:
    possible = _endless({name: action.successors for name, action in actions.items()})
    if not possible:
        return []
    if not any(actions[name].choices for name in possible):
        return [Loop(cycle) for cycle in _cycles(possible)]
    certain = _cycles(_inescapable({name: actions[name] for name in possible}))
    doubtful = _cycles(possible) - certain
    return [Loop(cycle) for cycle in certain] + [Loop(cycle, False) for cycle in doubtful]


def _endless(successors: _Successors) -> _Successors:
    """Only the routers from which some branch never ends."""
    senders: dict[str, list[str]] = {name: [] for name in successors}
    branches = dict.fromkeys(successors, 0)
    for name, onward in successors.items():
        for other in onward:
            if other in senders:
                senders[other].append(name)
                branches[name] += 1
    ended = [name for name, count in branches.items() if not count]
    while ended:
        for sender in senders[ended.pop()]:
            branches[sender] -= 1
            if not branches[sender]:
                ended.append(sender)
    return {
        name: tuple(other for other in onward if branches.get(other))
        for name, onward in successors.items()
        if branches[name]
    }


def _inescapable(actions: Mapping[str, Action]) -> _Successors:
    """The branches that never end, whichever router holds each shared next hop."""
    trapped = set(actions)
    while True:
        successors = {}
        for name in trapped:
            onward = trapped.intersection(actions[name].routers)
            onward.update(*filter(trapped.issuperset, actions[name].choices))
            if onward:
                successors[name] = tuple(sorted(onward))
        if len(successors) == len(trapped):
            return successors
        trapped = set(successors)


def _cycles(successors: _Successors) -> set[tuple[str, ...]]:
    if all(len(onward) == 1 for onward in successors.values()):
        return _plain_cycles(successors)
    import networkx  # slow to import, and seldom needed

    graph = networkx.DiGraph([(name, x) for name, onward in successors.items() for x in onward])
    found: list[list[str]] = list(islice(networkx.simple_cycles(graph), MOST_CYCLES + 1))
    if len(found) > MOST_CYCLES:
        found = [_shortest_cycle(successors, name) for name in successors]
    return {_from_first(cycle) for cycle in found if cycle}


def _plain_cycles(successors: _Successors) -> set[tuple[str, ...]]:
    cycles, seen = set(), set()
    for router in successors:
        path = []
        while router not in seen:
            seen.add(router)
            path.append(router)
            router = successors[router][0]
        if router in path:
            cycles.add(_from_first(path[path.index(router) :]))
    return cycles


def _shortest_cycle(successors: _Successors, start: str) -> list[str]:
    paths = [[start]]
    seen = {start}
    for path in paths:
        for other in successors[path[-1]]:
            if other == start:
                return path
            if other not in seen:
                seen.add(other)
                paths.append([*path, other])
    return []


def _from_first(cycle: list[str]) -> tuple[str, ...]:
    first = cycle.index(min(cycle))
    return (*cycle[first:], *cycle[:first])
