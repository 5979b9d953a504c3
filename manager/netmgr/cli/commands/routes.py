from typing import Annotated

import typer

from netmgr.cli.options import AsJson, At, Vrf, complete_router, open_manager
from netmgr.cli.output import finish, say, table
from netmgr.cli.views import Json, count, next_hops_text, route_text
from netmgr.errors import InputError


def command(
    ctx: typer.Context,
    router: Annotated[str, typer.Argument(metavar="ROUTER", autocompletion=complete_router)],
    at: At = None,
    vrf: Vrf = "",
    match: Annotated[
        str | None,
        typer.Option(metavar="DST", help="Only the longest match for a router or an address."),
    ] = None,
    history: Annotated[
        str | None, typer.Option(metavar="PREFIX", help="Every route that this prefix has had.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show a router's stored routes. The exit status is 3 if they are stale.

    Examples:
      netmgr routes core1 --at '2h ago'
      netmgr routes core1 --match 192.0.2.7
      netmgr routes core1 --history 192.0.2.0/24
    """
    from netmgr.service.routes import route_history, routes
    from netmgr.service.times import parse_at

    if history and (at or match):
        raise InputError("--history covers all times of one prefix", "Leave out --at and --match.")
    manager = open_manager(ctx, need_secrets=False)
    if history:
        finish(route_history(manager, router, history, vrf), as_json, _show_history)
    result = routes(manager, router, parse_at(at), vrf, match=match)
    finish(result, as_json, _show, 3 if result["stale"] else 0)


def _show(result: Json) -> None:
    from netmgr.service.times import for_people

    table(
        ["Prefix", "Type", "Protocol", "Metric", "Next hops"],
        [
            (r["prefix"], r["type"], r["protocol"], r["metric"], next_hops_text(r))
            for r in result["routes"]
        ],
    )
    read = f"read {for_people(result['as_of'])}" if result["as_of"] else "never read whole"
    say(f"{'STALE: ' * result['stale']}{count(result['total'], 'prefix')}, {read}.")
    for problem in result["problems"]:
        say(f"{result['router']}: {problem}", "yellow")


def _show_history(result: Json) -> None:
    from netmgr.service.times import for_people

    if not result["history"]:
        say(f"{result['router']} has never had a route for {result['prefix']}.")
        return
    table(
        ["From", "Until", "Route"],
        [
            (for_people(held["from"]), for_people(held["until"]) or "now", route_text(held))
            for held in result["history"]
        ],
    )
