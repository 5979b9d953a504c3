"""Alerts, silences and the notices that are sent about them."""

from dataclasses import dataclass
from enum import StrEnum

from netmgr.model.findings import Finding, Severity
from netmgr.model.routes import Prefix, covers


class AlertState(StrEnum):
    SUSPECTED = "suspected"
    FIRING = "firing"
    RESOLVED = "resolved"


@dataclass(frozen=True, kw_only=True)
class Alert:
    id: int = 0  # until it is stored
    state: AlertState = AlertState.SUSPECTED
    finding: Finding  # as it was last seen
    witnesses: tuple[str, ...]  # the routers that must be read to confirm or to clear it
    opened_at: float
    fired_at: float | None = None
    fired_severity: Severity | None = None
    resolved_at: float | None = None
    clear_since: float | None = None  # no longer seen, and waiting for a second look
    notified_at: float | None = None
    flapping: bool = False
    blind: tuple[str, ...] = ()  # witnesses that cannot be read, so it cannot resolve
    traceroute: str = ""
    acknowledged_at: float | None = None
    acknowledged_by: str = ""

    @property
    def transient(self) -> bool:
        return self.state is AlertState.RESOLVED and self.fired_at is None


@dataclass(frozen=True)
class AlertEvent:
    at: float
    event: str  # "suspected", "firing", "resolved", "acknowledged", ...
    text: str = ""


@dataclass(frozen=True, kw_only=True)
class Silence:
    """Holds back notices of the alerts that match all that it names."""

    id: int = 0
    starts_at: float
    ends_at: float
    kind: str | None = None
    router: str | None = None
    prefix: Prefix | None = None
    comment: str = ""
    created_by: str = ""

    def matches(self, finding: Finding, now: float) -> bool:
        """An alert that also concerns addresses outside `prefix` is still told."""
        outer = self.prefix
        return (
            self.starts_at <= now < self.ends_at
            and self.kind in (None, finding.kind)
            and self.router in (None, *finding.routers)
            and (
                outer is None
                or (bool(finding.prefixes) and all(covers(outer, p) for p in finding.prefixes))
            )
        )


@dataclass(frozen=True)
class AlertUpdate:
    alert: Alert
    events: tuple[AlertEvent, ...] = ()
    notify: bool = False
    discard: bool = False  # ordinary convergence, not worth a place in the history


@dataclass(frozen=True, kw_only=True)
class Notice:
    """An alert as it stood, on its way to one receiver."""

    id: int
    receiver: str
    alert: Alert
    attempts: int
    next_try_at: float
    last_error: str
