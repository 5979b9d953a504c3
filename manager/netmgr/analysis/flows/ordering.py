"""An order of flow changes under which no packet can loop.

Take the flows of all switches that share one priority and match. At every moment they form no
cycle, and each switch that one of them leads to has such a flow too. A packet can then only move to
flows of a higher priority, so any cycle would lie within one such set, which has none.

To keep that true, a switch changes only after all that its new flow leads to have changed, and a
flow is deleted only after all that lead to it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from netmgr.analysis.flows.links import reached
from netmgr.analysis.flows.tables import Table, installed
from netmgr.analysis.flows.traffic import Traffic
from netmgr.model.flows import Datapath, FlowChange, Key, Rule

Rounds = list[list[FlowChange]]
_Rules = dict[str, Rule]  # those of one key, by switch
_Timed = Iterator[tuple[int, FlowChange]]


def ordered_update(datapaths: Mapping[str, Datapath], wanted: Mapping[str, Table]) -> Rounds:
    """A round's changes may be made in any order, once the round before is complete.

    Only switches in `wanted` change, and no flow but the controller's own.
    """
    old: dict[Key, _Rules] = defaultdict(dict)
    new: dict[Key, _Rules] = defaultdict(dict)
    for name, table in wanted.items():
        datapath = datapaths[name]
        taken = {(x.priority, x.match) for x in datapath.flows if not x.table and not x.is_own}
        for key, rule in installed(datapath).items():
            old[key][name] = rule
        for key, rule in table.items():
            if key not in taken:
                new[key][name] = rule
    order = _Order(datapaths)
    changed = [key for key, rules in new.items() if rules != old.get(key)]
    added = [key for key in changed if key not in old]
    gone = [key for key, rules in old.items() if rules.keys() - new.get(key, {}).keys()]
    # What a switch does with two overlapping flows of one priority is undefined.
    in_the_way = {k for k in gone if k not in new and any(_clash(k, x, old[k]) for x in added)}
    stages = (
        [order.deletions(key, old[key], ()) for key in gone if key in in_the_way],
        [order.placeholders(key, old.get(key, {}), new[key]) for key in changed],
        [order.changes(key, old.get(key, {}), new[key]) for key in changed],
        [order.deletions(key, old[key], new.get(key, ())) for key in gone if key not in in_the_way],
    )
    rounds: dict[tuple[int, int], list[FlowChange]] = defaultdict(list)
    for stage, timings in enumerate(stages):
        for timing in timings:
            for turn, change in timing:
                rounds[stage, turn].append(change)
    return [rounds[moment] for moment in sorted(rounds)]


def _clash(key: Key, other: Key, rules: _Rules) -> bool:
    if key.priority != other.priority or not any(rule.actions for rule in rules.values()):
        return False
    ours, theirs = Traffic.of(key.match), Traffic.of(other.match)
    return ours is not None and theirs is not None and ours.meets(theirs)


class _Order:
    def __init__(self, datapaths: Mapping[str, Datapath]) -> None:
        self._ports = {(name, x.number): x for name, each in datapaths.items() for x in each.ports}

    def placeholders(self, key: Key, old: _Rules, new: _Rules) -> _Timed:
        """A switch that lost a flow which others lead to drops that traffic until its turn."""
        if lacking := new.keys() - old.keys():
            for name in sorted(lacking & set().union(*self._onward(old).values())):
                if new[name].actions:
                    yield 0, FlowChange(name, key, Rule(new[name].cookie))

    def changes(self, key: Key, old: _Rules, new: _Rules) -> _Timed:
        changing = [name for name, rule in new.items() if rule != old.get(name)]
        turns = _turns(self._onward(new), set(changing))
        return ((turns[name], FlowChange(name, key, new[name])) for name in changing)

    def deletions(self, key: Key, old: _Rules, staying: Collection[str]) -> _Timed:
        going = [name for name in old if name not in staying]
        senders: dict[str, set[str]] = {name: set() for name in going}
        for name, onward in self._onward({name: old[name] for name in going}).items():
            for other in onward & senders.keys():
                senders[other].add(name)
        turns = _turns(senders, senders)
        return ((turns[name], FlowChange(name, key, None)) for name in going)

    def _onward(self, rules: _Rules) -> dict[str, set[str]]:
        return {
            name: {
                neighbor.switch
                for actions in (rule.actions, *rule.buckets)
                for action in actions
                if action.kind == "output" and (port := self._ports.get((name, action.value)))
                for neighbor in reached(port, actions)
            }
            for name, rule in rules.items()
        }


def _turns(awaited: Mapping[str, set[str]], changing: Collection[str]) -> dict[str, int]:
    """For each switch, the most changes on any chain from it. Only tampering makes a cycle."""
    sorter = TopologicalSorter(awaited)
    with suppress(CycleError):
        sorter.prepare()
    turns: dict[str, int] = {}
    while ready := sorter.get_ready():
        for name in ready:
            before = max((turns[other] for other in awaited.get(name, ())), default=0)
            turns[name] = before + (name in changing)
        sorter.done(*ready)
    return dict.fromkeys(awaited, len(awaited) + 1) | turns
