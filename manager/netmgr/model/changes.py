"""Changes of link costs: what is asked for, the steps that lead there, and their record."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

Port = tuple[str, str]  # a router and one of its interfaces
Costs = Mapping[Port, int]
# What a router's configuration says; None where it leaves the cost to a default.
ConfiguredCosts = Mapping[Port, int | None]

HIGHEST_COST = 65535


@dataclass(frozen=True, slots=True)
class LinkRequest:
    """New costs for a link. A direction whose cost is None stays as it is."""

    router: str
    neighbor: str
    cost: int | None
    cost_back: int | None
    interface: str = ""  # of `router`: tells parallel links apart
    origin: str = ""  # the file and line that asked for it


@dataclass(frozen=True, slots=True)
class CostChange:
    router: str
    neighbor: str
    interface: str
    before: int
    after: int
    protocol: str = "ospf"

    @property
    def port(self) -> Port:
        return self.router, self.interface

    def reversed(self) -> "CostChange":
        return replace(self, before=self.after, after=self.before)

    def __str__(self) -> str:
        return f"{self.router} {self.interface} {self.before} -> {self.after}"


Step = tuple[CostChange, ...]


class ChangeStatus(StrEnum):
    PLANNED = "planned"
    RUNNING = "running"
    APPLIED = "applied"
    UNCHANGED = "unchanged"
    REFUSED = "refused"  # no router's running configuration was touched
    ROLLED_BACK = "rolled-back"
    UNKNOWN = "unknown"  # some router could not be read or put right; recovery tries again
    ABANDONED = "abandoned"  # an operator said to stop trying


class Phase(StrEnum):
    CONNECTING = "connecting"
    LOCKING = "locking"
    VALIDATING = "validating"
    COMMITTING = "committing"
    VERIFYING = "verifying"
    CONFIRMING = "confirming"  # all is verified: from here, recovery finishes the change
    UNDOING = "undoing"
    DONE = "done"


@dataclass(frozen=True, slots=True)
class ChangeEvent:
    at: float
    phase: Phase
    step: int  # counted from 1; 0 before the first
    message: str


@dataclass(frozen=True, kw_only=True)
class Change:
    """One entry of the journal."""

    id: int = 0
    kind: str = "push"  # or "rollback", "drain", "undrain"
    status: ChangeStatus = ChangeStatus.RUNNING
    phase: Phase = Phase.CONNECTING
    step: int = 0
    costs: tuple[CostChange, ...] = ()  # from first to last; also those that are right already
    steps: tuple[Step, ...] = ()
    # Read under the lock, before any edit. Empty until then.
    configured: ConfiguredCosts = field(default_factory=dict)
    to_default: frozenset[Port] = frozenset()  # these end with no cost in their configuration
    may_loop: bool = False  # its plan said so
    reverts: int | None = None  # the change that this one takes back
    user: str = ""
    comment: str = ""
    message: str = ""
    started_at: float = 0
    finished_at: float | None = None

    @property
    def routers(self) -> tuple[str, ...]:
        return tuple(sorted({cost.router for step in self.steps for cost in step}))

    @property
    def final(self) -> dict[Port, int | None]:
        """What the configurations are to say in the end."""
        return {c.port: None if c.port in self.to_default else c.after for c in self.moving}

    @property
    def moving(self) -> tuple[CostChange, ...]:
        return tuple(cost for cost in self.costs if cost.before != cost.after)

    @property
    def unfinished(self) -> bool:
        return self.status in (ChangeStatus.RUNNING, ChangeStatus.UNKNOWN)


@dataclass(frozen=True, slots=True)
class Outcome:
    status: ChangeStatus
    message: str


@dataclass(frozen=True, slots=True)
class PushedCost:
    """The cost that the last finished change left on an interface."""

    cost: CostChange
    change: int
    at: float


@dataclass(frozen=True, slots=True)
class TransientLoop:
    destination: str
    routers: tuple[str, ...]  # in the order of the cycle

    def __str__(self) -> str:
        return f"{' -> '.join([*self.routers, self.routers[0]])}, for traffic to {self.destination}"
