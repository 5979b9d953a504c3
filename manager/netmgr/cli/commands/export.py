import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from netmgr.cli.options import AsJson, At, complete_router, open_manager
from netmgr.cli.output import finish, note, progress
from netmgr.cli.views import count, router_label
from netmgr.errors import InputError


def command(
    ctx: typer.Context,
    routers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ROUTER]...", help="Default: all.", autocompletion=complete_router),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: standard output."),
    ] = None,
    walks: Annotated[
        Path | None,
        typer.Option("--walks", metavar="DIR", help="Poll now, and write a walk of each router."),
    ] = None,
    at: At = None,
    vrf: Annotated[
        str | None, typer.Option("--vrf", metavar="NAME", help="Default: every VRF.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write the stored routes as a route list, or a fresh poll as walks. `import` reads both.

    Walks hold no secrets, locations or port descriptions, but they do hold names and addresses.

    Examples:
      netmgr export --output routes.csv
      netmgr export core1 --at '1h ago'
      netmgr export --walks bug-report
    """
    from netmgr.service.exporting import export_routes, export_walks
    from netmgr.service.times import parse_at

    if walks and (output or at or vrf is not None):
        raise InputError(
            "--walks polls afresh into a folder", "Leave out --output, --at and --vrf."
        )
    if as_json and not (walks or output):
        raise InputError("--json would mix with the route list", "Add --output FILE.")
    manager = open_manager(ctx, need_secrets=bool(walks))
    if walks:
        with progress("Polling", len(routers or manager.config.routers)) as advance:
            result = export_walks(manager, walks, routers or (), advance)
    else:
        result = export_routes(manager, output or sys.stdout, routers or (), parse_at(at), vrf)
    whole = all(router["status"] == "ok" for router in result["routers"])
    finish(result, as_json, _show, 0 if whole else 3)


def _show(result: dict[str, Any]) -> None:
    for router in result["routers"]:
        for problem in router["problems"] if router["status"] != "ok" else ():
            note(f"{router_label(router, 'name')}: {problem}", "yellow")
    if files := result["files"]:
        routes = count(sum(router["routes"] for router in result["routers"]), "route")
        note(f"Wrote {routes} to {files[0] if len(files) == 1 else count(len(files), 'file')}.")
