from typing import Annotated, Any

import typer

from netmgr.cli.options import AsJson, complete_router, open_manager
from netmgr.cli.output import finish, say


def command(
    ctx: typer.Context,
    routers: Annotated[
        list[str], typer.Argument(metavar="ROUTER...", autocompletion=complete_router)
    ],
    as_json: AsJson = False,
) -> None:
    """Stop checking a router that was imported. `--at` still shows its history.

    A polled router needs only to be taken out of netmgr.yaml.

    Example:
      netmgr forget old-core
    """
    from netmgr.service.polling import forget

    finish(forget(open_manager(ctx, need_secrets=False), routers), as_json, _show)


def _show(result: dict[str, Any]) -> None:
    say(f"Forgot {', '.join(result['forgotten'])}.")
    if listed := result["still_in_inventory"]:
        say(f"The next poll brings back {', '.join(listed)}: take them out of the inventory too.")
