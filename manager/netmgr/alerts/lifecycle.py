"""Suspected, firing, resolved. Pure: the caller passes the time and what has been read."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from netmgr.alerts import kinds
from netmgr.alerts.conditions import Condition, same_cause
from netmgr.config.alerts import AlertSettings
from netmgr.model.alerts import Alert, AlertEvent, AlertState, AlertUpdate, Silence
from netmgr.model.findings import Finding
from netmgr.model.snapshot import Part, RouterState, Snapshot, Status

FIRINGS_BEFORE_DAMPING = 3
WAIT_FOR_TRACEROUTE = 0.7  # so that the notice can quote it


def quiet_time(settings: AlertSettings) -> float:
    """How long something that flaps must stay right to count as mended."""
    return settings.flap_window / 5


@dataclass
class Round:
    """One look at the network. `reads_wanted` says afterwards whom to poll, and from when."""

    now: float
    settings: AlertSettings
    snapshots: Mapping[str, Snapshot]
    unchecked: Collection[tuple[str, str]] = ()  # (router, VRF)
    undecided_kinds: Collection[str] = ()  # whose absence proves nothing yet
    silences: Sequence[Silence] = ()
    lately_resolved: Sequence[Alert] = ()
    reads_wanted: dict[str, float] = field(default_factory=dict)

    def advance(
        self, alerts: Sequence[Alert], conditions: Sequence[Condition]
    ) -> list[AlertUpdate]:
        """What to store, given the open alerts and what is wrong now."""
        unmatched = sorted(alerts, key=lambda alert: (alert.fired_at is None, alert.id))
        updates = []
        for condition in sorted(conditions, key=lambda condition: condition.excused):
            alert = next((a for a in unmatched if same_cause(a.finding, condition.finding)), None)
            if condition.excused and not (alert and alert.fired_at):
                continue
            if alert:
                unmatched.remove(alert)
            updates.append((alert, self._present(alert, condition)))
        updates += [(alert, self._absent(alert)) for alert in unmatched]
        return [update for old, update in updates if update.alert != old or update.discard]

    def _present(self, old: Alert | None, condition: Condition) -> AlertUpdate:
        finding, events = condition.finding, []
        alert = old or Alert(finding=finding, witnesses=(), opened_at=self.now)
        if old is None:
            events.append(self._event("suspected", finding.message))
        else:
            if old.clear_since and old.flapping:
                events.append(self._event("returned"))
            if _extent(finding) != _extent(old.finding):
                events.append(self._event("changed", finding.message))
            # The cause is the change before it began, whatever has changed since.
            first = old.finding
            finding = replace(finding, since=first.since or finding.since)
            finding = replace(finding, cause=first.cause or finding.cause)
        alert = replace(
            alert,
            finding=finding,
            witnesses=condition.witnesses,
            traceroute=condition.traceroute or alert.traceroute,
            clear_since=None,
            blind=(),
        )
        if alert.state is AlertState.SUSPECTED and (proof := self._proof(alert, condition)):
            earlier = sum(self._is_repeat(alert, other) for other in self.lately_resolved)
            flapping = earlier >= FIRINGS_BEFORE_DAMPING
            alert = replace(alert, state=AlertState.FIRING, fired_at=self.now, flapping=flapping)
            alert = replace(alert, fired_severity=finding.severity)
            events.append(self._event("firing", proof))
            if flapping:
                quiet = (
                    f"It stays firing until it has been clear for {quiet_time(self.settings):g} s."
                )
                events.append(self._event("flapping", quiet))
        worse = old is not None and finding.severity.rank < old.finding.severity.rank
        return self._with_notice(alert, events, worse)

    def _proof(self, alert: Alert, condition: Condition) -> str:
        rule = kinds.rule(alert.finding.kind)
        if rule.proven:
            return "Seen over several reads."
        if condition.probe_agrees and not condition.patient:
            return "A traceroute confirmed it."
        quick = rule.quick and not condition.patient
        hold = self.settings.confirm_after if quick else self.settings.settle_time
        due = dict(self._reads_due(alert, alert.opened_at + hold))
        if rule.network_wide:
            for router in self.snapshots[alert.finding.vrf].routers.values():
                if router.status not in (Status.UNREACHABLE, Status.UNPOLLED):
                    due.setdefault(router.name, alert.opened_at)
        confirmed = self._all_read(alert.finding.vrf, due) and self.now >= alert.opened_at + hold
        if condition.probe_under_way and self.now < alert.opened_at + hold + WAIT_FOR_TRACEROUTE:
            return ""
        return "A fresh read confirmed it." * confirmed

    def _absent(self, alert: Alert) -> AlertUpdate:
        kind = alert.finding.kind
        witnesses = list(self._witnesses(alert))
        if not witnesses and alert.witnesses:
            return self._resolved(alert, "Its routers are no longer managed.")
        blind = tuple(router.name for router in witnesses if not self._can_see(router, kind))
        if alert.state is AlertState.SUSPECTED:
            kept = kinds.rule(kind).kept_if_transient
            if not kept:
                return AlertUpdate(alert, discard=True)
            if not blind or kind != kinds.LOOP:
                return self._resolved(alert, "Transient: it ended before it was confirmed.")
        if blind or kind in self.undecided_kinds:
            newly = bool(blind) and not alert.blind
            events = [self._event("blind", f"Cannot check {', '.join(blind)}.")] * newly
            return self._with_notice(replace(alert, blind=blind, clear_since=None), events)
        since = alert.clear_since or self.now
        hold = quiet_time(self.settings) if alert.flapping else self.settings.confirm_after
        if self._all_read(alert.finding.vrf, dict(self._reads_due(alert, since + hold))):
            return self._resolved(alert, "A fresh read no longer shows it.")
        return AlertUpdate(replace(alert, clear_since=since, blind=()))

    def _resolved(self, alert: Alert, why: str) -> AlertUpdate:
        alert = replace(alert, state=AlertState.RESOLVED, resolved_at=self.now, blind=())
        return AlertUpdate(alert, (self._event("resolved", why),), alert.notified_at is not None)

    def _with_notice(
        self, alert: Alert, events: list[AlertEvent], worse: bool = False
    ) -> AlertUpdate:
        remind = self.settings.remind_after if alert.acknowledged_at is None else 0
        due = alert.notified_at is None or worse or 0 < remind <= self.now - alert.notified_at
        silenced = any(silence.matches(alert.finding, self.now) for silence in self.silences)
        if alert.state is AlertState.FIRING and due and not silenced:
            return AlertUpdate(replace(alert, notified_at=self.now), tuple(events), notify=True)
        return AlertUpdate(alert, tuple(events))

    def _witnesses(self, alert: Alert) -> Iterator[RouterState]:
        snapshot = self.snapshots.get(alert.finding.vrf, Snapshot({}))
        return (snapshot.routers[name] for name in alert.witnesses if name in snapshot.routers)

    def _can_see(self, router: RouterState, kind: str) -> bool:
        if router.status is Status.UNPOLLED:
            return False
        if kind in (kinds.ROUTER_UNREACHABLE, kinds.NOT_POLLED):
            return True
        if router.status is Status.UNREACHABLE:
            return False
        if kind in kinds.DISAGREEMENTS:
            return (router.name, router.vrf) not in self.unchecked
        if kind in kinds.OUTAGES:
            return not any(map(router.stale, (Part.INTERFACES, Part.OSPF, Part.RIP, Part.BGP)))
        return kind == kinds.POLL_INCOMPLETE or not router.stale(Part.ROUTES)

    def _reads_due(self, alert: Alert, after: float) -> Iterator[tuple[str, float]]:
        """Reading a cached route table again proves nothing until the cache has turned over."""
        kind = alert.finding.kind
        of_routes = kind in (kinds.LOOP, kinds.BLACK_HOLE) and not alert.fired_at
        for router in self._witnesses(alert):
            yield router.name, after + of_routes * router.system.route_cache_seconds

    def _all_read(self, vrf: str, due: Mapping[str, float]) -> bool:
        waiting = False
        for name, moment in due.items():
            router = self.snapshots[vrf].routers[name]
            if router.source not in ("route-list", "walk") and (router.polled_at or 0) < moment:
                self.reads_wanted[name] = min(moment, self.reads_wanted.get(name, moment))
                waiting = True
        return not waiting

    def _is_repeat(self, alert: Alert, other: Alert) -> bool:
        ours, theirs = alert.finding, other.finding
        return same_cause(ours, theirs) and ours.prefixes == theirs.prefixes

    def _event(self, event: str, text: str = "") -> AlertEvent:
        return AlertEvent(self.now, event, text)


def _extent(finding: Finding) -> object:
    return set(finding.routers), finding.severity
