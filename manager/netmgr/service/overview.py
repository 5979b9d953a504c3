"""The network at a glance: the verdict, whether it is still current, and the open alerts."""

import time
from collections import Counter
from dataclasses import replace

from netmgr.model.snapshot import DEFAULT_VRF, Snapshot
from netmgr.service.alerts import list_alerts
from netmgr.service.checking import Assessment, assess, assessment_json
from netmgr.service.manager import Json, Manager
from netmgr.service.overdue import MISSED_POLLS, SLACK_SECONDS
from netmgr.service.pacing import paced_assessment
from netmgr.service.times import iso

SHOWN = 50  # findings, alerts and unchecked routers
_PREFIXES_SHOWN = 20


def current_for(manager: Manager) -> float:
    """Seconds for which a poll counts as current."""
    return MISSED_POLLS * manager.config.poll_interval + SLACK_SECONDS


def overdue_routers(manager: Manager, snapshot: Snapshot) -> list[str]:
    """Those of the inventory whose polls have stopped. An imported router is due no poll."""
    deadline = snapshot.at - current_for(manager)
    states = (snapshot.routers.get(router.name) for router in manager.config.routers)
    return [s.name for s in states if s and s.polled_at and s.polled_at < deadline]


def current_verdict(manager: Manager, assessment: Assessment) -> tuple[str, list[str]]:
    """Old tables that were fine prove nothing of now. Also gives the overdue routers."""
    overdue = overdue_routers(manager, assessment.snapshots[DEFAULT_VRF])
    verdict = assessment.report.verdict.value
    return "unknown" if overdue and verdict == "ok" else verdict, overdue


def overview(manager: Manager, at: float | None = None) -> Json:
    """Its lists are cut short, and `totals` tells how long they are. Alerts are today's."""
    assessment = paced_assessment(manager) if at is None else assess(manager, at)
    report = assessment.report
    findings = [replace(f, prefixes=f.prefixes[:_PREFIXES_SHOWN]) for f in report.findings[:SHOWN]]
    brief = replace(report, findings=tuple(findings), unchecked=report.unchecked[:SHOWN])
    result = assessment_json(replace(assessment, report=brief))
    for shown, finding in zip(result["findings"], report.findings, strict=False):
        shown["prefix_count"] = len(finding.prefixes)
    verdict, overdue = current_verdict(manager, assessment)
    alerts = list_alerts(manager, limit=SHOWN)
    for alert in alerts["alerts"]:
        alert["prefix_count"] = len(alert["prefixes"])
        del alert["prefixes"][_PREFIXES_SHOWN:]
    severities = Counter(finding.severity.value for finding in report.findings)
    return result | {
        "verdict": verdict,
        "stale": bool(overdue),
        "overdue": overdue[:SHOWN],
        "alerts": alerts["alerts"],
        "undelivered": alerts["undelivered"],
        "totals": {
            **{severity: severities[severity] for severity in ("critical", "warning", "info")},
            "unchecked": len(report.unchecked),
            "overdue": len(overdue),
            "alerts": alerts["total"],
        },
        "vrfs": [vrf for vrf, snapshot in assessment.snapshots.items() if snapshot.routers],
        "poll_interval": manager.config.poll_interval if manager.config.routers else None,
    }


def timeline(manager: Manager, until: float | None = None, limit: int = 200) -> Json:
    """When the stored network changed up to `until`, newest first, and when it next did."""
    history = manager.store.history
    return {
        "begins_at": iso(history.first_seen()),
        "now": iso(time.time()),
        "until": iso(until),
        "changes": [iso(moment) for moment in history.change_times(until, limit)],
        "next": None if until is None else iso(history.next_change(until)),
    }
