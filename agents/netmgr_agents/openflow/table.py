"""The flow table and the groups (OpenFlow 1.3.5, sections 5 and 6.4)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from os_ken.ofproto import ofproto_v1_3 as of

from netmgr_agents.openflow.wire import Actions, Match, Refusal

MOST_FLOWS = 20_000
MOST_GROUPS = 4096


@dataclass(eq=False, slots=True)
class Flow:
    priority: int
    match: Match
    actions: Actions
    cookie: int
    added_at: float
    idle_timeout: int = 0
    hard_timeout: int = 0
    flags: int = 0
    used_at: float = 0
    packets: int = 0
    octets: int = 0

    @property
    def key(self) -> object:
        return self.priority, frozenset(self.match.items())

    @property
    def expiry(self) -> tuple[float, int]:
        """When, and why."""
        return min(
            (self.added_at + (self.hard_timeout or inf), of.OFPRR_HARD_TIMEOUT),
            (max(self.added_at, self.used_at) + (self.idle_timeout or inf), of.OFPRR_IDLE_TIMEOUT),
        )

    def does(self, kind: int, value: int) -> bool:
        return any(action[:2] == (kind, value) for action in self.actions)


@dataclass(eq=False, slots=True)
class Bucket:
    weight: int
    actions: Actions
    packets: int = 0
    octets: int = 0


class Group(NamedTuple):
    buckets: tuple[Bucket, ...]
    added_at: float


class Selection(NamedTuple):
    """The flows that a request is about. With a priority, it is the one that matches so exactly."""

    match: Match
    priority: int | None = None
    cookie: int = 0
    cookie_mask: int = 0
    out_port: int = of.OFPP_ANY
    out_group: int = of.OFPG_ANY

    def holds(self, flow: Flow) -> bool:
        if self.priority is not None and (self.priority, self.match) != (flow.priority, flow.match):
            return False
        return (
            not (flow.cookie ^ self.cookie) & self.cookie_mask
            and all(_within(flow.match.get(name, (0, 0)), x) for name, x in self.match.items())
            and (self.out_port == of.OFPP_ANY or flow.does(of.OFPAT_OUTPUT, self.out_port))
            and (self.out_group == of.OFPG_ANY or flow.does(of.OFPAT_GROUP, self.out_group))
        )


class FlowTable:
    def __init__(self) -> None:
        self.groups: dict[int, Group] = {}
        self.lookups = self.matches = 0
        self.deadline = inf  # no flow expires before it
        self._flows: dict[object, Flow] = {}
        self._ranked: list[Flow] | None = None

    @property
    def flows(self) -> list[Flow]:
        """The highest priority first."""
        if self._ranked is None:
            self._ranked = sorted(self._flows.values(), key=lambda flow: -flow.priority)
        return self._ranked

    def lookup(self, fields: Mapping[str, int]) -> Flow | None:
        self.lookups += 1
        for flow in self.flows:
            for name, (value, mask) in flow.match.items():
                if name not in fields or fields[name] & mask != value:
                    break
            else:
                self.matches += 1
                return flow
        return None

    def select(self, selection: Selection) -> list[Flow]:
        return [flow for flow in self.flows if selection.holds(flow)]

    def add(self, flow: Flow) -> None:
        old = self._flows.get(flow.key)
        if flow.flags & of.OFPFF_CHECK_OVERLAP and any(_overlap(flow, x) for x in self.flows):
            raise Refusal(of.OFPET_FLOW_MOD_FAILED, of.OFPFMFC_OVERLAP)
        if old is None and len(self._flows) >= MOST_FLOWS:
            raise Refusal(of.OFPET_FLOW_MOD_FAILED, of.OFPFMFC_TABLE_FULL)
        if old and not flow.flags & of.OFPFF_RESET_COUNTS:
            flow.packets, flow.octets = old.packets, old.octets
        self._flows[flow.key], self._ranked = flow, None
        self.deadline = min(self.deadline, flow.expiry[0])

    def remove(self, flows: Iterable[Flow]) -> None:
        for flow in flows:
            del self._flows[flow.key]
        self._ranked = None

    def expired(self, now: float) -> list[Flow]:
        times = {flow: flow.expiry[0] for flow in self.flows}
        self.deadline = min((time for time in times.values() if time > now), default=inf)
        return [flow for flow, time in times.items() if time <= now]


def _within(narrow: tuple[int, int], wide: tuple[int, int]) -> bool:
    return narrow[1] & wide[1] == wide[1] and narrow[0] & wide[1] == wide[0]


def _overlap(one: Flow, other: Flow) -> bool:
    return one.priority == other.priority and not any(
        (value ^ other.match[name][0]) & mask & other.match[name][1]
        for name, (value, mask) in one.match.items()
        if name in other.match
    )
