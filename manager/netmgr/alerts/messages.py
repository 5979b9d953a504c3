"""What a notice says: as text for people, and in Alertmanager's form."""

from datetime import UTC, datetime
from typing import Any

from netmgr.analysis.phrases import shortened
from netmgr.model.alerts import Alert

_LISTED = 12
# Alertmanager ends an alert that it is not told of again; we tell it every minute, and the end.
_ALERTMANAGER_LEASE = 7 * 86_400
_TRIAL_LEASE = 120


def title(alert: Alert) -> str:
    """One line, since it becomes a mail's Subject header."""
    finding = alert.finding
    where = shortened(list(finding.routers), 4) + (f" (VRF {finding.vrf})" if finding.vrf else "")
    return _one_line(f"[{alert.state.upper()}] {finding.kind}: {where}".removesuffix(": "))


def body(alert: Alert) -> str:
    finding = alert.finding
    lines = [("Over: " if alert.resolved_at else "") + finding.message]
    if finding.prefixes:
        lines.append(f"Addresses: {shortened([str(p) for p in finding.prefixes], _LISTED)}")
    if not alert.resolved_at:
        lines += [f"{item.router}: {item.text}" for item in finding.evidence[:_LISTED]]
        lines += [f"Traceroute: {alert.traceroute}"] if alert.traceroute else []
        lines += [f"Just before: {finding.cause}"] if finding.cause else []
        lines += ["It is flapping, and is told again only when it is over."] * alert.flapping
    times = f"since {_stamp(finding.since or alert.opened_at)}"
    if alert.resolved_at:
        times += f", until {_stamp(alert.resolved_at)}"
    if alert.id:
        lines.append(f"Alert {alert.id}, {times}. More: netmgr alerts show {alert.id}")
    return "\n".join(map(_one_line, lines))


def for_alertmanager(alert: Alert, now: float) -> dict[str, Any]:
    """Labels are an alert's identity there, so what may change is an annotation."""
    finding = alert.finding
    labels = {
        "alertname": "Netmgr" + finding.kind.title().replace("-", ""),
        "kind": finding.kind,
        "severity": (alert.fired_severity or finding.severity).value,
        "netmgr_alert": str(alert.id),
    }
    lease = _ALERTMANAGER_LEASE if alert.id else _TRIAL_LEASE
    return {
        "labels": labels | ({"vrf": finding.vrf} if finding.vrf else {}),
        "annotations": {
            "summary": finding.message,
            "description": body(alert),
            "routers": ", ".join(finding.routers),
        },
        "startsAt": _stamp(alert.fired_at or alert.opened_at),
        "endsAt": _stamp(alert.resolved_at or now + lease),
    }


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _stamp(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
