"""Alerts and silences."""

from pydantic import Field

from netmgr.service import alerts
from netmgr.service.manager import Json, Manager
from netmgr.service.users import OPERATOR
from netmgr.web.access import visitor
from netmgr.web.api import replies as r
from netmgr.web.api.arguments import Arguments, Page, Text, Time
from netmgr.web.api.operations import Operations

operations = Operations("Alerts")
_ALERT = r.fields(r.ALERT, timeline=r.many(r.fields(at=r.TIME, event=r.TEXT)))
_SILENCE = r.fields(id=r.WHOLE, ends_at=r.TIME)


class AlertsArguments(Page):
    all: bool = Field(False, description="Resolved ones too.")


class Comment(Arguments):
    comment: Text = ""


class SilenceArguments(Comment):
    duration: Text | None = Field(None, description="Either this or `until`.", examples=["2h"])
    until: Time | None = None
    kind: Text | None = None
    router: Text | None = None
    prefix: Text | None = None


@operations.get("/alerts", r.fields(total=r.WHOLE, watched=r.FLAG, alerts=r.many(r.ALERT)))
def list_alerts(manager: Manager, asked: AlertsArguments) -> Json:
    """The open alerts."""
    return alerts.list_alerts(
        manager, resolved_too=asked.all, offset=asked.offset, limit=asked.limit
    )


@operations.get("/alerts/{id}", _ALERT)
def show_alert(manager: Manager, number: int) -> Json:
    """An alert's evidence and timeline."""
    return alerts.show_alert(manager, number)


@operations.post("/alerts/{id}/ack", _ALERT, OPERATOR)
def acknowledge(manager: Manager, number: int, asked: Comment) -> Json:
    """Acknowledge an alert, which stops its reminders."""
    return alerts.acknowledge(manager, number, visitor().name, asked.comment)


@operations.post(
    "/test-receivers", r.fields(receivers=r.many(r.fields(delivered=r.FLAG))), OPERATOR
)
def test_receivers(manager: Manager) -> Json:
    """Send a trial notice to each receiver, as `alerts test` does."""
    return alerts.send_trial(manager)


@operations.get("/silences", r.fields(silences=r.many(_SILENCE)))
def list_silences(manager: Manager) -> Json:
    """The silences in force."""
    return alerts.list_silences(manager)


@operations.post("/silences", _SILENCE, OPERATOR)
def add_silence(manager: Manager, asked: SilenceArguments) -> Json:
    """Send no notices of matching alerts for a time."""
    return alerts.add_silence(manager, by=visitor().name, **asked.model_dump())


@operations.add("DELETE", "/silences/{id}", _SILENCE, OPERATOR)
def end_silence(manager: Manager, number: int) -> Json:
    """End a silence now."""
    return alerts.end_silence(manager, number)
