"""Loops in flow tables, whatever part of the traffic they hold for.

Packets that match the same flows on all switches go the same way. Each such class lies in an
intersection of matches, so following one packet for each intersection follows them all.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from netmgr.analysis.flows.behaviour import Behaviour, Entry
from netmgr.analysis.flows.traffic import Traffic
from netmgr.model.flows import Purpose

MOST_COMPARISONS = 20_000_000

_Place = tuple[str, int | None]  # a switch, and the port that a packet came in by


class Loop(NamedTuple):
    traffic: Traffic
    steps: tuple[tuple[str, Entry], ...]  # each switch on it, with the flow that applies


class TooIntricate(Exception):
    """There are more classes of traffic than can be followed in reasonable time."""


def find_loops(switches: Mapping[str, Behaviour]) -> Iterator[Loop]:
    """Traffic that meets only the controller's plain routes is left to the check of routes."""
    holders: dict[Traffic, list[tuple[str, Entry]]] = defaultdict(list)
    for name, switch in switches.items():
        for entry in switch.entries:
            holders[entry.traffic].append((name, entry))
    classes = [
        traffic
        for traffic, held in holders.items()
        if any(not x.flow.is_own or x.flow.cookie == Purpose.AVOID for _, x in held)
    ]
    known = set(classes)
    numbers = {(name, x.name): x.number for name, y in switches.items() for x in y.ports.values()}
    for traffic in classes:
        if len(classes) * len(holders) > MOST_COMPARISONS:
            raise TooIntricate
        meeting = [other for other in holders if other.meets(traffic)]
        partly = [other for other in meeting if not other.holds(traffic)]
        narrower = {traffic.shared_with(other) for other in partly} - known
        known |= narrower
        classes += sorted(narrower)
        applying: dict[str, list[Entry]] = defaultdict(list)
        for other in meeting:
            for name, entry in holders[other] if other.holds(traffic) else ():
                applying[name].append(entry)
        if (steps := _cycle(switches, applying, numbers)) and traffic.escapes(partly):
            yield Loop(traffic, steps)


def _cycle(
    switches: Mapping[str, Behaviour],
    applying: Mapping[str, list[Entry]],
    numbers: Mapping[tuple[str, str], int],
) -> tuple[tuple[str, Entry], ...]:
    """Packets begin at a switch, or at a port that no other switch is behind."""
    waiting: list[_Place] = [
        (name, port)
        for name in applying
        for port in (None, *(x.number for x in switches[name].ports.values() if not x.neighbors))
    ]
    onward: dict[_Place, list[_Place]] = {}
    used: dict[_Place, Entry] = {}
    for place in waiting:
        name, in_port = place
        if place in onward:
            continue
        onward[place] = []
        fitting = (entry for entry in applying.get(name, ()) if entry.in_port in (None, in_port))
        if entry := max(fitting, key=lambda entry: entry.flow.priority, default=None):
            used[place] = entry
            onward[place] = [
                (neighbor.switch, numbers.get((neighbor.switch, neighbor.interface)))
                for branch in entry.branches
                for neighbor in switches[name].neighbors(branch, in_port)
            ]
            waiting += onward[place]
    try:
        TopologicalSorter(onward).prepare()
    except CycleError as error:
        cycle: list[_Place] = error.args[1][:0:-1]
        first = cycle.index(min(cycle, key=lambda place: place[0]))
        return tuple((place[0], used[place]) for place in cycle[first:] + cycle[:first])
    return ()
