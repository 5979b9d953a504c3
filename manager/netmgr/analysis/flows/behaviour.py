"""What a switch's flows do with IPv4 packets, and which of them cannot be followed."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from netmgr.analysis.flows.links import reached
from netmgr.analysis.flows.traffic import MODELLED_FIELDS, Traffic
from netmgr.analysis.flows.wording import flow_text
from netmgr.model.flows import Actions, Datapath, Flow, Neighbor, Reserved, SwitchPort

_HARMLESS = {"dec_nw_ttl", "set_queue"}
_HARMLESS_TO_SET = {"eth_src", "eth_dst"}  # no flow that is followed may match on them
_KEPT_HERE = (Reserved.LOCAL, Reserved.CONTROLLER)
_FLOODING = (Reserved.NORMAL, Reserved.FLOOD, Reserved.ALL, Reserved.TABLE)
_MOST_OF_ONE_PRIORITY = 500  # that are not for distinct prefixes


class Branch(NamedTuple):
    """One way that a flow may send a packet. With no output, it drops it."""

    output: int | None = None
    actions: Actions = ()


class Entry(NamedTuple):
    flow: Flow
    traffic: Traffic
    in_port: int | None
    branches: tuple[Branch, ...]

    @property
    def is_ordinary(self) -> bool:
        """Whether it treats alike all traffic to a prefix, as a route does."""
        by_ingress = self.in_port is not None or Reserved.IN_PORT in (
            x.output for x in self.branches
        )
        return self.traffic.is_by_prefix_alone and not by_ingress


class _Unmodelled(Exception):
    pass


class Behaviour:
    def __init__(self, datapath: Datapath) -> None:
        self.datapath = datapath
        self.ports = {port.number: port for port in datapath.ports}
        self.entries: list[Entry] = []  # the highest priority first
        self.doubt = ""  # why `entries` are not the whole truth
        self._groups = {group.id: group for group in datapath.groups}
        for flow in datapath.flows:
            try:
                self.entries += self._entry(flow) if flow.table == 0 else ()
            except _Unmodelled as reason:
                text = flow_text(flow, datapath)
                self.doubt = self.doubt or f"its flow `{text}` cannot be followed: it {reason}"
        self.entries.sort(key=lambda entry: -entry.flow.priority)
        self.doubt = self.doubt or self._ambiguity()

    def leaving(self, branch: Branch, in_port: int | None = None) -> SwitchPort | None:
        number = in_port if branch.output == Reserved.IN_PORT else branch.output
        port = None if number is None else self.ports.get(number)
        return port if port and port.up else None

    def neighbors(self, branch: Branch, in_port: int | None = None) -> tuple[Neighbor, ...]:
        port = self.leaving(branch, in_port)
        return tuple(each for each in reached(port, branch.actions) if each.heard) if port else ()

    def _entry(self, flow: Flow) -> Iterator[Entry]:
        traffic, branches = Traffic.of(flow.match), self._branches(flow.actions)
        if traffic is None:
            if any(branch.output not in (None, *_KEPT_HERE) for branch in branches):
                raise _Unmodelled("forwards other traffic than IPv4")
            return
        for field in flow.match:
            if field.name not in MODELLED_FIELDS:
                raise _Unmodelled(f"matches on {field.name}")
        in_port = next((field.value for field in flow.match if field.name == "in_port"), None)
        yield Entry(flow, traffic, in_port, branches)

    def _branches(self, actions: Actions, before: Actions | None = None) -> tuple[Branch, ...]:
        """`before` holds the flow's own actions, while those of a bucket are read."""
        ways: list[tuple[Branch, ...]] = []
        for place, action in enumerate(actions):
            done = (*(before or ()), *actions[:place])
            if action.kind == "output":
                ways.append((self._output(action.value, done),))
            elif action.kind == "group":
                group = self._groups.get(action.value)
                if before is not None or not group or group.kind not in ("select", "indirect"):
                    raise _Unmodelled("uses a group that is not a plain select group")
                ways.append(tuple(x for each in group.buckets for x in self._branches(each, done)))
            elif action.kind not in _HARMLESS and action.field not in _HARMLESS_TO_SET:
                raise _Unmodelled(
                    f"rewrites {action.field}" if action.field else f"uses {action.kind}"
                )
        onward = [way for way in ways if any(x.output != Reserved.CONTROLLER for x in way)] or ways[
            :1
        ]
        if len(onward) > 1:
            raise _Unmodelled("sends copies several ways")
        return (onward[0] if onward else ()) or (Branch(),)

    def _output(self, number: int, done: Actions) -> Branch:
        if number in _FLOODING:
            raise _Unmodelled(f"outputs to {Reserved(number).name}")
        port = self.ports.get(number)
        if port and len(port.neighbors) > 1 and (len(reached(port, done)) > 1 or not port.address):
            raise _Unmodelled(f"outputs to {port.name}, where several switches could take it")
        return Branch(number, done)

    def _ambiguity(self) -> str:
        """OpenFlow 1.3, 5.3: which of two overlapping flows of one priority applies is undefined."""
        peers = defaultdict(list)
        for entry in self.entries:
            peers[entry.flow.priority].append(entry)
        for priority, entries in peers.items():
            shapes = {(entry.traffic.mask, entry.in_port is None) for entry in entries}
            if len(shapes) == 1 and len({entry[1:3] for entry in entries}) == len(entries):
                continue
            if len(entries) > _MOST_OF_ONE_PRIORITY:
                return f"it has too many flows of priority {priority} to rule out an overlap"
            for one, other in combinations(entries, 2):
                apart = None not in (one.in_port, other.in_port) and one.in_port != other.in_port
                if (
                    not apart
                    and one.traffic.meets(other.traffic)
                    and one.branches != other.branches
                ):
                    first, second = (flow_text(x.flow, self.datapath) for x in (one, other))
                    return f"its flows `{first}` and `{second}` overlap, so either may apply"
        return ""
