from typing import Annotated

import typer

from netmgr.analysis.phrases import shortened
from netmgr.cli import changing
from netmgr.cli.change_views import costs_text, show_steps
from netmgr.cli.options import AsJson, open_manager
from netmgr.cli.output import finish, say, table
from netmgr.cli.views import Json
from netmgr.errors import InputError


def command(
    ctx: typer.Context,
    number: Annotated[
        int | None, typer.Argument(metavar="[ID]", help="Show this one, step by step.")
    ] = None,
    limit: Annotated[
        int, typer.Option(min=1, max=100_000, metavar="N", help="How many to list.")
    ] = 20,
    recover: Annotated[
        bool, typer.Option("--recover", help="Finish or undo what was left part-way.")
    ] = False,
    abandon: Annotated[
        bool, typer.Option("--abandon", help="Stop trying to recover change ID.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """List the changes that were pushed, newest first: who, when, what, and how each ended.

    Examples:
      netmgr changes
      netmgr changes 7
      netmgr changes --recover
    """
    from netmgr.service.changes import list_changes, show_change

    if recover and (abandon or number is not None):
        raise InputError("--recover sees to every unfinished change", "Give it alone.")
    if abandon and number is None:
        raise InputError("--abandon needs a change", "Write `netmgr changes ID --abandon`.")
    manager = open_manager(ctx, need_secrets=recover)
    if recover:
        from netmgr.service import push

        changing.undo_on_termination()
        result = push.recover(manager, changing.show_progress)
        unsure = any(change["status"] == "unknown" for change in result["recovered"])
        finish(result, as_json, _show_recovered, 3 if unsure else 0)
    elif number is None:
        finish(list_changes(manager, limit), as_json, _show_list)
    else:
        if abandon:
            from netmgr.service import push
            from netmgr.service.this_user import this_user

            push.abandon(manager, number, this_user())
        finish(show_change(manager, number), as_json, _show_one)


def _show_recovered(result: Json) -> None:
    for change in result["recovered"]:
        say(f"Change {change['id']}: {change['message']}")
    if not result["recovered"]:
        say("No change is unfinished.")


def _show_list(result: Json) -> None:
    from netmgr.service.times import for_people

    if not result["changes"]:
        say("Nothing has been pushed yet.")
        return
    rows = [
        (
            *(
                each["id"],
                for_people(each["started_at"]),
                each["user"],
                _kind(each),
                each["status"],
            ),
            *(shortened(costs_text(each["costs"]), 2), each["comment"]),
        )
        for each in result["changes"]
    ]
    table(["ID", "Started", "By", "Kind", "Status", "Costs", "Comment"], rows)
    for each in result["changes"]:
        if each["status"] == "unknown":
            say(f"Change {each['id']}: {each['message']}", "yellow")


def _show_one(change: Json) -> None:
    from datetime import datetime

    from netmgr.service.times import for_people

    say(f"Change {change['id']}, {_kind(change)}: {change['status']}", "bold")
    say(f"By {change['user'] or 'an unknown user'}, {for_people(change['started_at'])}")
    for line in filter(None, (change["comment"], change["message"])):
        say(line)
    show_steps(change["steps"])
    say()
    events = [
        (f"{datetime.fromisoformat(event['at']).astimezone():%H:%M:%S}", event["message"])
        for event in change["events"]
    ]
    table(["Time", "Event"], events)


def _kind(change: Json) -> str:
    return f"{change['kind']} of {change['reverts']}" if change["reverts"] else str(change["kind"])
