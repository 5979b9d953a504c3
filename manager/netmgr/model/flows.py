"""An OpenFlow switch as its controller reads it, and the changes that a controller makes to it."""

from dataclasses import dataclass
from enum import IntEnum
from ipaddress import IPv4Address, IPv4Interface
from typing import NamedTuple

from netmgr.model.device import InterfaceCounters

IPV4, ARP, LLDP = 0x0800, 0x0806, 0x88CC
PROTOCOLS = {"icmp": 1, "tcp": 6, "udp": 17}

# The controller knows its flows and groups again by these numbers: never change them.
_COOKIE = 0x6E6D << 48
OWN_GROUPS = range(0x6E6D0000, 0x6E6E0000)
_OWN_FIELDS = frozenset(
    {"eth_type", "ip_proto", "ipv4_src", "ipv4_dst", "tcp_src", "tcp_dst", "udp_src", "udp_dst"}
)


class Purpose(IntEnum):
    """The cookies of the controller's own flows."""

    DISCOVERY = _COOKIE + 1
    ROUTE = _COOKIE + 2
    HOST = _COOKIE + 3
    DROP = _COOKIE + 4
    AVOID = _COOKIE + 5


class Reserved(IntEnum):
    """Port numbers that name no port (OpenFlow 1.3, 7.2.1)."""

    IN_PORT = 0xFFFFFFF8
    TABLE = 0xFFFFFFF9
    NORMAL = 0xFFFFFFFA
    FLOOD = 0xFFFFFFFB
    ALL = 0xFFFFFFFC
    CONTROLLER = 0xFFFFFFFD
    LOCAL = 0xFFFFFFFE


class Field(NamedTuple):
    name: str  # as the specification spells it: "ipv4_dst"
    value: int
    mask: int | None = None  # None: every bit


class Action(NamedTuple):
    kind: str  # "output", "group", "set_field", "dec_nw_ttl"; any other action or instruction
    value: int = 0
    field: str = ""


Match = tuple[Field, ...]  # sorted
Actions = tuple[Action, ...]


@dataclass(frozen=True, slots=True)
class Flow:
    priority: int
    match: Match
    actions: Actions = ()
    cookie: int = 0
    table: int = 0

    @property
    def is_own(self) -> bool:
        return (
            self.cookie >> 8 == _COOKIE >> 8
            and self.table == 0
            and all(field.name in _OWN_FIELDS for field in self.match)
        )


@dataclass(frozen=True, slots=True)
class Group:
    id: int
    kind: str  # "select", "all", "indirect" or "ff"
    buckets: tuple[Actions, ...]


@dataclass(frozen=True, slots=True)
class Neighbor:
    """Another switch's port whose LLDP was heard. It stays listed when it falls silent."""

    switch: str
    interface: str
    mac: int
    address: IPv4Address | None = None
    heard: bool = True


@dataclass(frozen=True, slots=True)
class SwitchPort:
    number: int
    name: str
    mac: int = 0
    enabled: bool = True
    up: bool = True
    speed: int | None = None  # bits a second
    cost: int = 1
    address: IPv4Interface | None = None
    neighbors: tuple[Neighbor, ...] = ()


@dataclass(frozen=True, slots=True)
class Datapath:
    id: int
    description: str = ""
    has_ip_stack: bool = False  # it answers for its addresses and reaches its hosts by itself
    ports: tuple[SwitchPort, ...] = ()
    flows: tuple[Flow, ...] = ()  # by table, then by falling priority
    groups: tuple[Group, ...] = ()
    accepted_cookies: tuple[int, ...] = ()  # of others' flows that the operator knows about
    unsettled: str = ""  # why its flows are not yet what the controller wants


class Key(NamedTuple):
    """What tells one flow of a table from another."""

    priority: int
    match: Match


class Rule(NamedTuple):
    """What a flow does, whatever number its group has."""

    cookie: int
    actions: Actions = ()
    buckets: tuple[Actions, ...] = ()  # of the select group that follows the actions


class FlowChange(NamedTuple):
    switch: str
    key: Key
    rule: Rule | None  # None: delete it


class Host(NamedTuple):
    port: str
    mac: int


@dataclass(frozen=True, slots=True)
class SwitchReport:
    """A controller's answer to a poll. With a problem, the rest is what was last known."""

    datapath: Datapath | None = None
    counters: tuple[InterfaceCounters, ...] = ()
    problem: str = ""
