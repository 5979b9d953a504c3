"""What push-config, drain, undrain and rollback share: show the plan, ask, apply, report."""

import signal
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netmgr.cli.change_views import show_outcome, show_plan
from netmgr.cli.options import complete_router
from netmgr.cli.output import finish, note, say
from netmgr.cli.views import Json
from netmgr.errors import InputError

if TYPE_CHECKING:
    from netmgr.model.changes import ChangeEvent
    from netmgr.service.change_plans import Plan, PushOptions
    from netmgr.service.manager import Manager

OneEnd = Annotated[str, typer.Argument(metavar="A", autocompletion=complete_router)]
OtherEnd = Annotated[str, typer.Argument(metavar="B", autocompletion=complete_router)]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the plan and stop.")]
Direct = Annotated[bool, typer.Option("--direct", help="One step, even if packets can loop.")]
Force = Annotated[bool, typer.Option("--force", help="Also if the plan foresees lasting harm.")]
LinkSubnets = Annotated[
    bool,
    typer.Option(
        "--link-subnets",
        help="Keep the addresses of other router-to-router links loop-free too; may add steps.",
    ),
]
Interface = Annotated[
    str, typer.Option(metavar="NAME", help="The first router's, to choose among parallel links.")
]
Timeout = Annotated[
    str | None,
    typer.Option(
        metavar="DURATION",
        help="For the network to converge after a step. Default: 45s; RIP 2m.",
    ),
]
Comment = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the audit trail.")]

EXIT_STATUS = {"refused": 1, "rolled-back": 1, "unknown": 3}
_LONGEST_TIMEOUT = 3600


def push_options(timeout: str | None, comment: str, **flags: Any) -> "PushOptions":
    from netmgr.config.durations import parse_duration
    from netmgr.service.change_plans import PushOptions

    seconds = None if timeout is None else parse_duration(timeout)
    if seconds is not None and not 0 < seconds <= _LONGEST_TIMEOUT:
        raise InputError(f"--timeout cannot be {timeout}", "Use up to an hour, such as 90s or 5m.")
    return PushOptions(timeout=seconds, comment=comment, **flags)


def show_progress(number: int, event: "ChangeEvent") -> None:
    note(event.message)


def run_change(
    manager: "Manager",
    make_plan: Callable[[], "Plan"],
    options: "PushOptions",
    *,
    yes: bool,
    as_json: bool,
) -> None:
    from netmgr.service.change_plans import plan_json

    if options.dry_run:
        result = plan_json(make_plan())
        finish(result, as_json, _show_plan_and_outcome, EXIT_STATUS.get(result["status"], 0))

    from netmgr.service.push import BusyError, apply_plan, recover

    undo_on_termination()
    try:
        recovered = recover(manager, show_progress)
    except BusyError as busy:
        result = plan_json(make_plan()) | {"status": "refused", "message": str(busy)}
        finish(result, as_json, show_outcome, 1)
    for change in recovered["recovered"]:
        (note if as_json else say)(f"Change {change['id']}: {change['message']}", "bold yellow")

    plan = make_plan()
    result = plan_json(plan)
    if not as_json:
        show_plan(result)
    if result["status"] == "planned" and not yes and (reason := _not_agreed(result, as_json)):
        result |= {"status": "refused", "message": reason}
    else:
        result = apply_plan(manager, plan, show_progress)
    finish(result | recovered, as_json, show_outcome, EXIT_STATUS.get(result["status"], 0))


def undo_on_termination() -> None:
    """A closed terminal or a `kill` is taken as Ctrl-C, which undoes the change step by step."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup ignores SIGHUP
            signal.signal(number, signal.default_int_handler)


def _not_agreed(plan: Json, as_json: bool) -> str:
    if not sys.stdin or not sys.stdin.isatty():
        return "Nothing was changed: there is no terminal to ask at. Add --yes to go ahead."
    if as_json:
        show_plan(plan, note)
    print("Apply this plan? [y/N] ", end="", file=sys.stderr, flush=True)
    try:
        agreed = sys.stdin.readline().strip().lower() in ("y", "yes")
    except KeyboardInterrupt:
        agreed = False
    return "" if agreed else "Nothing was changed."


def _show_plan_and_outcome(plan: Json) -> None:
    show_plan(plan)
    show_outcome(plan)
