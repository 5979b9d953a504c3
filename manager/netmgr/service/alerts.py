"""Listing, acknowledging and silencing alerts, and trying the receivers."""

import time

from netmgr.alerts.kinds import KINDS
from netmgr.config.durations import parse_duration
from netmgr.errors import InputError, NotFoundError, did_you_mean, require_router
from netmgr.model.alerts import Alert, AlertState, Silence
from netmgr.model.findings import Finding, Severity
from netmgr.service.checking import finding_json
from netmgr.service.manager import Json, Manager
from netmgr.service.routes import parse_prefix
from netmgr.service.times import iso, parse_time
from netmgr.store.leadership import last_beat

HEARTBEAT_SECONDS = 5.0
_MISSED_BEATS = 6
_LONGEST_COMMENT = 1000


def list_alerts(
    manager: Manager, *, resolved_too: bool = False, offset: int = 0, limit: int | None = None
) -> Json:
    """`watched` is false when no service is running, and then no alert proves nothing."""
    now = time.time()
    alerts, total = manager.store.alerts.page(resolved_too, offset, limit)
    silences = manager.store.alerts.silences(now)
    beat = last_beat(manager.store.database)
    return {
        "alerts": [_alert_json(alert, silences, now) for alert in alerts],
        "total": total,
        "watched": beat is not None and now - beat < _MISSED_BEATS * HEARTBEAT_SECONDS,
        "watched_at": iso(beat),
        "undelivered": manager.store.outbox.waiting(),
    }


def show_alert(manager: Manager, alert_id: int) -> Json:
    now, alerts = time.time(), manager.store.alerts
    return _alert_json(_existing(manager, alert_id), alerts.silences(now), now) | {
        "timeline": [
            {"at": iso(entry.at), "event": entry.event, "text": entry.text}
            for entry in alerts.timeline(alert_id)
        ]
    }


def acknowledge(manager: Manager, alert_id: int, by: str, comment: str = "") -> Json:
    """Stops the reminders. Its end is still told."""
    if _existing(manager, alert_id).resolved_at:
        raise InputError(f"Alert {alert_id} is resolved", "There is nothing to acknowledge.")
    manager.store.alerts.acknowledge(alert_id, time.time(), by, _checked_comment(comment))
    return show_alert(manager, alert_id)


def add_silence(
    manager: Manager,
    *,
    duration: str | None = None,
    until: str | None = None,
    kind: str | None = None,
    router: str | None = None,
    prefix: str | None = None,
    by: str = "",
    comment: str = "",
) -> Json:
    now = time.time()
    if (duration is None) == (until is None):
        raise InputError("A silence needs one end", "Give a length, such as 2h, or an end time.")
    ends_at = parse_time(until) if until is not None else now + parse_duration(duration or "")
    if ends_at <= now:
        raise InputError("The silence would end in the past", "Give a later end.")
    if kind is router is prefix is None:
        raise InputError("That would silence everything", "Name a kind, a router or a prefix.")
    if kind is not None and kind not in KINDS:
        raise NotFoundError(f"No alert is of kind '{kind}'", did_you_mean(kind, KINDS))
    routers = {name for snapshot in manager.snapshots().values() for name in snapshot.routers}
    if router is not None:
        require_router(router, routers)
    silence = Silence(
        starts_at=now,
        ends_at=ends_at,
        kind=kind,
        router=router,
        prefix=None if prefix is None else parse_prefix(prefix),
        comment=_checked_comment(comment),
        created_by=by,
    )
    return _silence_json(manager.store.alerts.add_silence(silence))


def list_silences(manager: Manager) -> Json:
    return {"silences": [_silence_json(s) for s in manager.store.alerts.silences(time.time())]}


def end_silence(manager: Manager, silence_id: int) -> Json:
    now = time.time()
    if all(silence.id != silence_id for silence in manager.store.alerts.silences(now)):
        raise NotFoundError(
            f"No silence {silence_id} is in force", "`netmgr alerts silences` lists them."
        )
    manager.store.alerts.end_silence(silence_id, now)
    return {"id": silence_id, "ends_at": iso(now)}


def send_trial(manager: Manager) -> Json:
    """Straight to each receiver, so that the answer says whether it works."""
    from netmgr.alerts.receivers import DeliveryError, make_receivers

    receivers = make_receivers(manager.config.alerts)
    if not receivers:
        cure = 'Add one to netmgr.yaml, as in alerts: {notify: ["json://localhost:9000/hook"]}'
        raise InputError("No receiver is configured", cure)
    now = time.time()
    finding = Finding("test", Severity.INFO, (), "This is a trial from netmgr. Nothing is wrong.")
    trial = Alert(finding=finding, witnesses=(), state=AlertState.FIRING, opened_at=now)
    results = []
    for name, receiver in receivers.items():
        try:
            receiver.send(trial)
            results.append({"name": name, "delivered": True, "problem": None})
        except DeliveryError as error:
            results.append({"name": name, "delivered": False, "problem": str(error)})
    return {"receivers": results}


def _existing(manager: Manager, alert_id: int) -> Alert:
    if alert := manager.store.alerts.get(alert_id):
        return alert
    raise NotFoundError(f"No alert {alert_id}", "`netmgr alerts --all` lists them.")


def _checked_comment(comment: str) -> str:
    if len(comment) > _LONGEST_COMMENT or not comment.replace("\n", "").isprintable():
        raise InputError(
            "That comment cannot be kept", f"Use up to {_LONGEST_COMMENT} printable characters."
        )
    return comment


def _alert_json(alert: Alert, silences: list[Silence], now: float) -> Json:
    ends = [silence.ends_at for silence in silences if silence.matches(alert.finding, now)]
    return {
        "id": alert.id,
        "state": alert.state.value,
        **finding_json(alert.finding),
        "opened_at": iso(alert.opened_at),
        "fired_at": iso(alert.fired_at),
        "resolved_at": iso(alert.resolved_at),
        "transient": alert.transient,
        "flapping": alert.flapping,
        "cannot_check": list(alert.blind),
        "traceroute": alert.traceroute or None,
        "acknowledged_at": iso(alert.acknowledged_at),
        "acknowledged_by": alert.acknowledged_by or None,
        "silenced_until": None if alert.resolved_at else iso(max(ends, default=None)),
    }


def _silence_json(silence: Silence) -> Json:
    return {
        "id": silence.id,
        "kind": silence.kind,
        "router": silence.router,
        "prefix": silence.prefix and str(silence.prefix),
        "starts_at": iso(silence.starts_at),
        "ends_at": iso(silence.ends_at),
        "comment": silence.comment,
        "created_by": silence.created_by,
    }
