from typing import Annotated

import typer

from netmgr.cli.options import AsJson, At, Vrf, complete_router, open_manager
from netmgr.cli.output import finish
from netmgr.cli.views import show_path

_STATUS = {"delivered": 0, "leaves": 0, "loop": 1, "dropped": 1, "unknown": 3}


def command(
    ctx: typer.Context,
    source: Annotated[
        str, typer.Argument(metavar="SRC", help="A router.", autocompletion=complete_router)
    ],
    destination: Annotated[
        str,
        typer.Argument(
            metavar="DST", help="A router or an address.", autocompletion=complete_router
        ),
    ],
    at: At = None,
    vrf: Vrf = "",
    as_json: AsJson = False,
) -> None:
    """Show the path in the routers' tables beside those that Dijkstra and Bellman-Ford give.

    The exit status is 1 if traffic loops or is dropped, and 3 if a table on the way is stale.

    Examples:
      netmgr path u z
      netmgr path core1 192.0.2.7 --at '10m ago'
    """
    from netmgr.service.paths import path
    from netmgr.service.times import parse_at

    result = path(open_manager(ctx, need_secrets=False), source, destination, parse_at(at), vrf)
    finish(result, as_json, show_path, _STATUS[result["outcome"]])
