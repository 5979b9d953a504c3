from typing import Annotated

import typer

from netmgr.cli.options import AsJson, complete_router, open_manager
from netmgr.cli.output import finish, say
from netmgr.cli.views import Json


def command(
    ctx: typer.Context,
    router: Annotated[str, typer.Argument(metavar="ROUTER", autocompletion=complete_router)],
    source: Annotated[
        str, typer.Option(metavar="NAME", help="running, candidate or startup.")
    ] = "running",
    show_secrets: Annotated[
        bool, typer.Option("--show-secrets", help="Do not hide passwords, keys and communities.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Print a router's configuration as XML, read over NETCONF now.

    Examples:
      netmgr get-config x
      netmgr get-config x --source candidate
    """
    from netmgr.service.get_config import get_config

    result = get_config(open_manager(ctx), router, source, show_secrets=show_secrets)
    finish(result, as_json, _show)


def _show(result: Json) -> None:
    for line in result["xml"].split("\n"):
        say(line)
