from typing import Annotated

import typer

from netmgr.cli.options import AsJson, complete_router, open_manager
from netmgr.cli.output import finish, progress
from netmgr.cli.views import show_poll


def command(
    ctx: typer.Context,
    routers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ROUTER]...", help="Default: all.", autocompletion=complete_router),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Also read tables that a router says are unchanged.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Read the routers over SNMP, all at once, and store what changed.

    A router that does not answer keeps its old routes, marked stale, and the exit status is 3.

    Examples:
      netmgr poll
      netmgr poll core1 core2 --full
    """
    from netmgr.service.polling import all_answered, poll

    manager = open_manager(ctx)
    with progress("Polling", len(routers or manager.config.routers)) as advance:
        result = poll(manager, routers or None, full=full, on_reading=lambda _: advance())
    finish(result, as_json, show_poll, 0 if all_answered(result) else 3)
