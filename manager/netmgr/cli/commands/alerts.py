from typing import Annotated

import typer

from netmgr.cli.options import AsJson, complete_router, open_manager
from netmgr.cli.output import finish, say, table
from netmgr.cli.views import SEVERITY_STYLES, Json, count, show_finding_details
from netmgr.service.this_user import this_user

app = typer.Typer(invoke_without_command=True)

AlertId = Annotated[int, typer.Argument(metavar="ID")]
Comment = Annotated[str, typer.Option(metavar="TEXT", help="Why, for those who come after.")]


@app.callback()
def list_alerts(
    ctx: typer.Context,
    resolved_too: Annotated[bool, typer.Option("--all", help="Resolved ones too.")] = False,
    limit: Annotated[int | None, typer.Option(min=1, metavar="N", help="The newest N.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the alerts that `netmgr serve` has raised. The exit status is 1 if one is firing.

    Examples:
      netmgr alerts --all
      netmgr alerts ack 12 --comment 'looking'
      netmgr alerts silence --router core1 --for 2h
    """
    if ctx.invoked_subcommand:
        return
    from netmgr.service import alerts

    manager = open_manager(ctx, need_secrets=False)
    result = alerts.list_alerts(manager, resolved_too=resolved_too, limit=limit)
    firing = any(alert["state"] == "firing" for alert in result["alerts"])
    finish(result, as_json, _show_list, 1 if firing else 0 if result["watched_at"] else 3)


@app.command()
def show(ctx: typer.Context, alert_id: AlertId, as_json: AsJson = False) -> None:
    """Show an alert's evidence and timeline.

    Example:
      netmgr alerts show 12
    """
    from netmgr.service.alerts import show_alert

    finish(show_alert(open_manager(ctx, need_secrets=False), alert_id), as_json, _show_alert)


@app.command()
def ack(
    ctx: typer.Context, alert_id: AlertId, comment: Comment = "", as_json: AsJson = False
) -> None:
    """Acknowledge an alert, which stops its reminders.

    Example:
      netmgr alerts ack 12 --comment 'ticket 4711'
    """
    from netmgr.service.alerts import acknowledge

    result = acknowledge(open_manager(ctx, need_secrets=False), alert_id, this_user(), comment)
    finish(result, as_json, lambda _: say(f"Acknowledged alert {alert_id}."))


@app.command()
def silence(
    ctx: typer.Context,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="DURATION", help="Such as 90m or 2d.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="ISO 8601.")] = None,
    kind: Annotated[
        str | None, typer.Option("--kind", metavar="KIND", help="Such as loop.")
    ] = None,
    router: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Alerts that involve it.", autocompletion=complete_router
        ),
    ] = None,
    prefix: Annotated[
        str | None, typer.Option("--prefix", metavar="PREFIX", help="Alerts wholly within it.")
    ] = None,
    comment: Comment = "",
    as_json: AsJson = False,
) -> None:
    """Send no notices of matching alerts for a time. One still firing at its end is told then.

    Examples:
      netmgr alerts silence --router core1 --for 2h --comment 'line card swap'
      netmgr alerts silence --kind route-flapping --prefix 10.9.0.0/16 --for 1d
    """
    from netmgr.service.alerts import add_silence

    result = add_silence(
        open_manager(ctx, need_secrets=False),
        duration=duration,
        until=until,
        kind=kind,
        router=router,
        prefix=prefix,
        by=this_user(),
        comment=comment,
    )
    finish(result, as_json, lambda added: _show_silences({"silences": [added]}))


@app.command()
def silences(ctx: typer.Context, as_json: AsJson = False) -> None:
    """List the silences in force.

    Example:
      netmgr alerts silences
    """
    from netmgr.service.alerts import list_silences

    finish(list_silences(open_manager(ctx, need_secrets=False)), as_json, _show_silences)


@app.command()
def unsilence(ctx: typer.Context, silence_id: AlertId, as_json: AsJson = False) -> None:
    """End a silence now.

    Example:
      netmgr alerts unsilence 3
    """
    from netmgr.service.alerts import end_silence

    result = end_silence(open_manager(ctx, need_secrets=False), silence_id)
    finish(result, as_json, lambda _: say(f"Ended silence {silence_id}."))


@app.command()
def test(ctx: typer.Context, as_json: AsJson = False) -> None:
    """Send a trial notice to every receiver. The exit status is 1 if one did not get it.

    Example:
      netmgr alerts test
    """
    from netmgr.service.alerts import send_trial

    result = send_trial(open_manager(ctx))
    rows = [(r["name"], r["problem"] or "delivered") for r in result["receivers"]]
    failed = any(not receiver["delivered"] for receiver in result["receivers"])
    finish(result, as_json, lambda _: table(["Receiver", "Result"], rows), int(failed))


def _state(alert: Json) -> str:
    marks = {
        "transient": alert["transient"],
        "flapping": alert["flapping"],
        "acknowledged": alert["acknowledged_at"],
        "silenced": alert["silenced_until"],
        "cannot check": alert["cannot_check"],
    }
    return ", ".join([alert["state"], *(mark for mark, holds in marks.items() if holds)])


def _show_list(result: Json) -> None:
    from netmgr.service.times import for_people

    if result["alerts"]:
        table(
            ["ID", "State", "Kind", "Opened", "What"],
            [
                (a["id"], _state(a), a["kind"], for_people(a["opened_at"]), a["message"])
                for a in result["alerts"]
            ],
        )
    elif result["watched"]:
        say("No alerts.")
    if not result["watched"]:
        since = f" since {for_people(result['watched_at'])}" if result["watched_at"] else ""
        say(f"Nothing has been watching{since}. `netmgr serve` raises and clears alerts.", "yellow")
    for receiver, waiting in result["undelivered"].items():
        say(f"Not yet delivered to {receiver}: {count(waiting, 'notice')}.", "yellow")


def _show_alert(alert: Json) -> None:
    from netmgr.service.times import for_people

    heading = f"Alert {alert['id']} ({_state(alert)}) {alert['kind']}: {alert['message']}"
    say(heading, SEVERITY_STYLES[alert["severity"]])
    show_finding_details(alert)
    if alert["traceroute"]:
        say(f"  traceroute: {alert['traceroute']}")
    say()
    rows = [(for_people(entry["at"]), entry["event"], entry["text"]) for entry in alert["timeline"]]
    table(["Time", "Event", ""], rows)


def _show_silences(result: Json) -> None:
    from netmgr.service.times import for_people

    if not result["silences"]:
        say("No silences.")
        return
    table(
        ["ID", "Kind", "Router", "Prefix", "Ends", "By", "Comment"],
        [
            (
                s["id"],
                *(s[key] or "any" for key in ("kind", "router", "prefix")),
                *(for_people(s["ends_at"]), s["created_by"], s["comment"]),
            )
            for s in result["silences"]
        ],
    )
