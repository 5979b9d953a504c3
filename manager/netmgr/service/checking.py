"""Judging what is stored."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace

from netmgr.analysis.check import Checker
from netmgr.model.findings import Finding, Report, Unchecked
from netmgr.model.snapshot import DEFAULT_VRF, Part, Snapshot
from netmgr.service.causes import with_cause
from netmgr.service.changes import change_report
from netmgr.service.manager import Json, Manager
from netmgr.service.times import iso

EXPLAINED_FINDINGS = 200  # each costs queries, and nobody reads further


@dataclass(frozen=True)
class Assessment:
    snapshots: Mapping[str, Snapshot]
    report: Report


class _Assessor:
    """Keeps its last results, so that the next check redoes only what changed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._checkers: dict[str, Checker] = {}
        self._explained: dict[Finding, Finding] = {}

    def assess(self, manager: Manager, at: float | None) -> Assessment:
        with self._lock:
            snapshots = manager.snapshots(at)
            self._checkers = {vrf: self._checkers.get(vrf) or Checker() for vrf in snapshots}
            found = Report()
            for vrf, snapshot in snapshots.items():
                if snapshot.routers:
                    found += self._checkers[vrf].check(snapshot)
            found += change_report(manager, snapshots[DEFAULT_VRF], at)
            if not any(snapshot.routers for snapshot in snapshots.values()):
                found += Report(unchecked=(Unchecked("", str(manager.nothing_stored(at))),))
            findings = sorted(
                found.findings,
                key=lambda f: (f.severity.rank, f.kind != "loop"),
            )
            self._explained = {
                finding: self._explained.get(finding)
                or with_cause(manager.store.history, snapshots[finding.vrf], finding)
                for finding in findings[:EXPLAINED_FINDINGS]
            }
            explained = (*self._explained.values(), *findings[EXPLAINED_FINDINGS:])
            return Assessment(snapshots, replace(found, findings=explained))


def assess(manager: Manager, at: float | None = None) -> Assessment:
    assessor = manager.kept(_Assessor, _Assessor) if at is None else _Assessor()
    return assessor.assess(manager, at)


def report(manager: Manager, at: float | None = None) -> Report:
    return assess(manager, at).report


def check(manager: Manager, at: float | None = None) -> Json:
    return assessment_json(assess(manager, at))


def poll_and_check(manager: Manager) -> Json:
    """A poll is not atomic, so the routers on a loop are read again before it is reported."""
    from netmgr.service.polling import poll

    poll(manager)
    assessment = assess(manager)
    suspects = {
        name
        for finding in assessment.report.findings
        if finding.kind == "loop" and not _confirmed(finding, assessment.snapshots[finding.vrf])
        for name in finding.routers
    } & {router.name for router in manager.config.routers}
    if suspects:
        poll(manager, sorted(suspects))
        assessment = assess(manager)
    return assessment_json(assessment)


def assessment_json(assessment: Assessment) -> Json:
    states = [r for snapshot in assessment.snapshots.values() for r in snapshot.routers.values()]
    findings = []
    for finding in assessment.report.findings:
        findings.append(finding_json(finding))
        if finding.kind == "loop":
            findings[-1]["confirmed"] = _confirmed(finding, assessment.snapshots[finding.vrf])
    return {
        "verdict": assessment.report.verdict.value,
        "as_of": iso(min((r.polled_at for r in states if r.polled_at), default=None)),
        "checked": {
            "routers": len({state.name for state in states}),
            "routes": sum(state.routes.prefix_count for state in states),
        },
        "findings": findings,
        "unchecked": [
            {"router": entry.router, "vrf": entry.vrf, "reason": entry.reason}
            for entry in assessment.report.unchecked
        ],
    }


def finding_json(finding: Finding) -> Json:
    return {
        "kind": finding.kind,
        "severity": finding.severity.value,
        "vrf": finding.vrf,
        "routers": list(finding.routers),
        "prefixes": [str(prefix) for prefix in finding.prefixes],
        "message": finding.message,
        "since": iso(finding.since),
        "cause": finding.cause,
        "evidence": [{"router": item.router, "text": item.text} for item in finding.evidence],
    }


def _confirmed(loop: Finding, snapshot: Snapshot) -> bool:
    """Whether every router on it was read afresh after it formed. A file cannot be read afresh."""
    return loop.since is not None and all(
        router.source not in ("snmp", "openflow")
        or router.read_at.get(Part.ROUTES, 0) > loop.since + router.system.route_cache_seconds
        for router in map(snapshot.routers.__getitem__, loop.routers)
    )
