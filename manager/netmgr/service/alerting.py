"""Turning each new state of the network into alerts."""

import logging
from collections.abc import Collection, Mapping
from concurrent.futures import Future
from dataclasses import replace

from netmgr.alerts import kinds
from netmgr.alerts.conditions import Condition, conditions, same_cause
from netmgr.alerts.lifecycle import Round, quiet_time
from netmgr.alerts.trends import Trends
from netmgr.analysis.forwarding.owners import Owners
from netmgr.model.alerts import Alert, AlertUpdate
from netmgr.model.findings import Finding
from netmgr.model.routes import Address
from netmgr.model.snapshot import Snapshot
from netmgr.service.changes import running_change
from netmgr.service.checking import Assessment
from netmgr.service.manager import Json, Manager
from netmgr.service.runners import Runner

_PREDICTED_BY_A_CHANGE = kinds.DISAGREEMENTS | {"drift"}
_TRACES_AT_ONCE = 8

log = logging.getLogger(__name__)


class Alerting:
    def __init__(self, manager: Manager, runner: Runner, started_at: float) -> None:
        self._manager = manager
        self._runner = runner
        self._started_at = started_at
        self._trends: dict[str, Trends] = {}
        self._traces: dict[int, Future[Json | None]] = {}
        self.undecided = False  # whether some alert waits on the clock

    def advance(
        self, assessment: Assessment, receivers: Collection[str], now: float
    ) -> Mapping[str, float]:
        """Store what follows for the alerts. Returns the routers to read again, and from when."""
        settings, store = self._manager.config.alerts, self._manager.store.alerts
        alerts = store.open()
        self._traces = {a.id: self._traces[a.id] for a in alerts if a.id in self._traces}
        probed = self._runner.probe_report()
        # What was learnt by watching is lost in a restart, and its absence means nothing at first.
        undecided = {kinds.PROBE_DIFFERS} if probed is None else set()
        if now < self._started_at + quiet_time(settings):
            undecided |= kinds.TRENDS
        present = self._conditions(assessment, probed.findings if probed else ())
        look = Round(
            now,
            settings,
            assessment.snapshots,
            unchecked={(entry.router, entry.vrf) for entry in assessment.report.unchecked},
            undecided_kinds=undecided,
            silences=store.silences(now) if alerts or present else (),
            lately_resolved=store.fired_and_resolved_since(now - settings.flap_window)
            if present
            else (),
        )
        present = [self._with_traceroute(c, alerts, look) for c in present]
        if updates := look.advance(alerts, present):
            for update, alert in zip(updates, store.apply(updates, receivers), strict=True):
                _log(update, alert)
        self.undecided = bool(updates) or any(a.clear_since or not a.fired_at for a in alerts)
        return look.reads_wanted

    def _conditions(self, assessment: Assessment, probed: Collection[Finding]) -> list[Condition]:
        settings = self._manager.config.alerts
        change = running_change(self._manager, grace=settings.confirm_after)
        expected = frozenset[str]()
        if change:
            expected = _PREDICTED_BY_A_CHANGE | ({kinds.LOOP} if change.may_loop else set())
        self._trends = {vrf: self._trends.get(vrf) or Trends() for vrf in assessment.snapshots}
        found = []
        for vrf, snapshot in assessment.snapshots.items():
            self._trends[vrf].observe(snapshot, intended=change is not None)
            trends = self._trends[vrf].findings(
                snapshot, settings.flap_window, quiet_time(settings)
            )
            found += conditions(snapshot, [*assessment.report.findings, *trends, *probed], expected)
        return found

    def _with_traceroute(self, condition: Condition, alerts: list[Alert], look: Round) -> Condition:
        """Sent once the loop has outlasted `confirm_after`, or a passing one would be confirmed."""
        finding = condition.finding
        if finding.kind not in (kinds.LOOP, kinds.BLACK_HOLE) or finding.vrf or condition.excused:
            return condition
        alert = next((alert for alert in alerts if same_cause(alert.finding, finding)), None)
        if (
            alert is None
            or alert.traceroute
            or look.now < alert.opened_at + look.settings.confirm_after
        ):
            return condition
        if alert.id not in self._traces:
            if sum(not trace.done() for trace in self._traces.values()) >= _TRACES_AT_ONCE:
                return condition
            address = self._address_to_trace(look.snapshots[finding.vrf], finding)
            self._traces[alert.id] = self._runner.traceroute(address, finding.routers[0])
        trace = self._traces[alert.id]
        if not trace.done():
            return replace(condition, probe_under_way=True)
        if trace.cancelled() or trace.exception() or not (result := trace.result()):
            return condition
        agrees = finding.kind == kinds.LOOP and set(result["loop"] or ()) == set(finding.routers)
        return replace(condition, traceroute=_traceroute_text(result), probe_agrees=agrees)

    def _address_to_trace(self, snapshot: Snapshot, finding: Finding) -> Address:
        """By choice one that may be probed on a real network: a router's, or a named target."""
        holders = Owners(snapshot).holders
        for prefix in finding.prefixes[:100]:
            first, last = int(prefix.network_address), int(prefix.broadcast_address)
            for version, number in holders:
                if version == prefix.version and first <= number <= last:
                    return prefix.network_address + (number - first)
            for target in self._manager.config.probes.targets:
                if target in prefix:
                    return target
        return finding.prefixes[0][min(1, finding.prefixes[0].num_addresses - 1)]


def _traceroute_text(result: Json) -> str:
    hops = " ".join(hop["router"] or hop["address"] or "*" for hop in result["hops"])
    start = result["source"] or "the manager"
    return f"from {start} to {result['address']}: {hops or 'no answer'} ({result['outcome']})"


def _log(update: AlertUpdate, alert: Alert) -> None:
    for entry in update.events:
        loud = entry.event == "firing"
        level = logging.WARNING if loud else logging.INFO if alert.fired_at else logging.DEBUG
        log.log(
            level,
            "Alert %d %s: %s: %s",
            alert.id,
            entry.event,
            alert.finding.kind,
            alert.finding.message,
        )
