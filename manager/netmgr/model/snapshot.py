"""One read of a router, and the network as it was known at one time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from netmgr.model.bgp import Bgp
from netmgr.model.device import Interface, InterfaceCounters, LldpNeighbor, System
from netmgr.model.flows import Datapath
from netmgr.model.ospf import Lsa, Ospf
from netmgr.model.rip import Rip
from netmgr.model.routes import NO_ROUTES, Prefix, RouteTable

DEFAULT_VRF = ""


class Part(StrEnum):
    """What is read, kept and marked stale as a whole. Each names a field of RouterFacts."""

    SYSTEM = "system"
    INTERFACES = "interfaces"
    ROUTES = "routes"
    LLDP = "lldp"
    OSPF = "ospf"
    LSDB = "lsdb"
    RIP = "rip"
    BGP = "bgp"
    FLOWS = "flows"


class Status(StrEnum):
    OK = "ok"
    PARTIAL = "partial"
    UNREACHABLE = "unreachable"
    UNPOLLED = "unpolled"  # in the inventory, and never read, or not tried for too long


class Effect(StrEnum):
    UNREAD = "unread"  # the read failed: what was stored stays, stale
    UNTRIED = "untried"  # no read was tried for too long: the same, through no fault of the router
    INCOMPLETE = "incomplete"  # it is stored, but something is missing from it
    NOTE = "note"  # worth telling, and no reason to doubt the data


@dataclass(frozen=True, slots=True)
class Problem:
    message: str
    effect: Effect = Effect.UNREAD
    part: Part | None = None  # None: the whole router


@dataclass(frozen=True, kw_only=True)
class RouterFacts:
    """A router within one VRF. Nothing here changes unless the network does."""

    name: str
    vrf: str = DEFAULT_VRF
    source: str = "snmp"  # or "openflow", "walk", "route-list"
    problems: tuple[Problem, ...] = ()

    system: System = field(default_factory=System)
    interfaces: tuple[Interface, ...] = ()
    routes: RouteTable = NO_ROUTES
    lldp: tuple[LldpNeighbor, ...] = ()
    ospf: Ospf | None = None
    lsdb: tuple[Lsa, ...] = ()  # by area, type, id and router
    rip: Rip | None = None
    bgp: Bgp | None = None
    flows: Datapath | None = None  # of an OpenFlow switch, whose `routes` follow from them

    def stale(self, part: Part) -> bool:
        unread = (Effect.UNREAD, Effect.UNTRIED)
        return any(p.effect in unread and p.part in (part, None) for p in self.problems)

    def trusted(self, part: Part) -> bool:
        """Read whole at the last try, so that what it lacks is truly absent."""
        return not any(
            p.effect is not Effect.NOTE and p.part in (part, None) for p in self.problems
        )

    @property
    def status(self) -> Status:
        if not self.problems:
            return Status.OK
        if any(p.effect is Effect.UNTRIED for p in self.problems):
            return Status.UNPOLLED
        if any(p.effect is Effect.UNREAD and p.part is None for p in self.problems):
            return Status.UNREACHABLE
        troubled = any(p.effect is not Effect.NOTE for p in self.problems)
        return Status.PARTIAL if troubled else Status.OK


@dataclass(frozen=True, kw_only=True)
class Reading(RouterFacts):
    """What one poll or import gave. A part that was skipped as unchanged holds its last value."""

    at: float
    seconds: float = 0
    uptime: float | None = None
    counters: tuple[InterfaceCounters, ...] = ()
    youngest_lsa_age: int | None = None
    memo: Mapping[str, Any] = field(default_factory=dict)  # JSON that the next poll is given


@dataclass(frozen=True, kw_only=True)
class RouterState(RouterFacts):
    """What the store knows. `source` and `problems` are those of the last reading."""

    polled_at: float | None = None  # the last try
    read_at: Mapping[Part, float] = field(default_factory=dict)  # the last success
    # When a change was last seen. Refreshed LSAs are no change; a database that is read for the
    # first time dates from its youngest LSA.
    changed_at: Mapping[Part, float] = field(default_factory=dict)
    memo: Mapping[str, Any] = field(default_factory=dict)

    @property
    def status(self) -> Status:
        return Status.UNPOLLED if self.polled_at is None else super().status


@dataclass(frozen=True)
class Snapshot:
    """One VRF of the network. A part that is unchanged between snapshots is the same object."""

    routers: Mapping[str, RouterState]
    at: float = 0
    vrf: str = DEFAULT_VRF
    # Where the operator means a router to differ from the computed routes: (router, prefix).
    overrides: tuple[tuple[str, Prefix], ...] = ()
