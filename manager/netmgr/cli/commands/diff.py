from typing import Annotated

import typer

from netmgr.cli.options import AsJson, complete_router, open_manager
from netmgr.cli.output import finish, say, table
from netmgr.cli.views import Json, route_text, router_label


def command(
    ctx: typer.Context,
    start: Annotated[
        str | None, typer.Argument(metavar="FROM", help="Default: before the last change.")
    ] = None,
    end: Annotated[str | None, typer.Argument(metavar="TO", help="Default: now.")] = None,
    router: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Only this router.", autocompletion=complete_router),
    ] = None,
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="The most routes to list.")] = 1000,
    as_json: AsJson = False,
) -> None:
    """Show the routers, links and routes that differ between two times.

    Examples:
      netmgr diff
      netmgr diff '1h ago' --router core1
      netmgr diff 2026-03-01T14:00 2026-03-01T15:00
    """
    from netmgr.service.diff import diff
    from netmgr.service.times import parse_at

    manager = open_manager(ctx, need_secrets=False)
    finish(
        diff(manager, parse_at(start), parse_at(end), router=router, limit=limit), as_json, _show
    )


def _link_text(link: Json | None) -> str:
    if link is None or not link["up"]:
        return "down" if link else "-"
    return "up" if link["cost"] is None else f"cost {link['cost']}"


def _show(result: Json) -> None:
    from netmgr.service.times import for_people

    sides = ("before", "after")
    rows = [(router_label(c), "status", *(c[s] or "-" for s in sides)) for c in result["routers"]]
    rows += [
        (router_label(c), f"link to {c['neighbor']}", *(_link_text(c[s]) for s in sides))
        for c in result["links"]
    ]
    rows += [
        (router_label(c), c["prefix"], *("; ".join(map(route_text, c[s])) or "-" for s in sides))
        for c in result["routes"]
    ]
    say(f"From {for_people(result['from'])} to {for_people(result['to'])}:", "bold")
    if rows:
        table(["Router", "What", "Before", "After"], rows)
    else:
        say("Nothing changed.")
    if result["truncated"]:
        say("More routes changed; raise --limit or name a --router.")
