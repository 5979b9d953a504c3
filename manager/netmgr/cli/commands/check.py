from typing import Annotated

import typer

from netmgr.cli.options import AsJson, At, open_manager
from netmgr.cli.output import VERDICT_STATUS, finish
from netmgr.cli.views import show_check
from netmgr.errors import InputError


def command(
    ctx: typer.Context,
    at: At = None,
    poll: Annotated[bool, typer.Option("--poll", help="Poll the routers first.")] = False,
    as_json: AsJson = False,
) -> None:
    """Look for loops and black holes over all addresses, and compare routes with computed ones.

    It judges what is stored and sends nothing, unless --poll is given. The exit status is 0 for
    ok, 1 for faults and 3 when something could not be checked.

    Examples:
      netmgr check --poll
      netmgr check --at '10m ago' --json
    """
    from netmgr.service.checking import check, poll_and_check
    from netmgr.service.times import parse_at

    if poll and at:
        raise InputError("A poll cannot change the past", "Give --poll or --at, not both.")
    manager = open_manager(ctx, need_secrets=poll)
    result = poll_and_check(manager) if poll else check(manager, parse_at(at))
    finish(result, as_json, show_check, VERDICT_STATUS[result["verdict"]])
