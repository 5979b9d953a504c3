from typing import Annotated

import typer

from netmgr.cli.options import AsJson, At, complete_router, open_manager
from netmgr.cli.output import finish, say, table
from netmgr.cli.views import Json, count


def command(
    ctx: typer.Context,
    router: Annotated[str, typer.Argument(metavar="SWITCH", autocompletion=complete_router)],
    at: At = None,
    as_json: AsJson = False,
) -> None:
    """Show an OpenFlow switch's stored flows. The exit status is 3 if they are stale.

    Examples:
      netmgr flows x
      netmgr flows x --at '10m ago'
    """
    from netmgr.service.sdn_flows import flows
    from netmgr.service.times import parse_at

    result = flows(open_manager(ctx, need_secrets=False), router, parse_at(at))
    finish(result, as_json, _show, 3 if result["stale"] else 0)


def _show(result: Json) -> None:
    from netmgr.service.times import for_people

    columns = ["table", "priority", "purpose", "match", "actions"]
    table([name.title() for name in columns], [[x[n] for n in columns] for x in result["flows"]])
    stale = "STALE: " * result["stale"]
    say(f"{stale}{count(len(result['flows']), 'flow')}, read {for_people(result['as_of'])}.")
    for problem in result["problems"]:
        say(f"{result['router']}: {problem}", "yellow")
