from pathlib import Path
from typing import Annotated, Any

import typer

from netmgr.analysis.phrases import shortened
from netmgr.cli.options import AsJson, config_path
from netmgr.cli.output import finish, progress, say, table
from netmgr.cli.views import count


def command(
    ctx: typer.Context,
    seeds: Annotated[
        list[str],
        typer.Argument(metavar="SEED...", help="A router's address, or its name in the inventory."),
    ],
    within: Annotated[
        list[str],
        typer.Option(
            "--within", metavar="CIDR", help="Nothing is sent elsewhere. May be repeated."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: the configuration file."),
    ] = None,
    community: Annotated[
        str | None,
        typer.Option(
            "--community", metavar="TEXT", help="Other users can see this: prefer $SNMP_COMMUNITY."
        ),
    ] = None,
    port: Annotated[int | None, typer.Option("--port", min=1, max=65535, help="Of SNMP.")] = None,
    max_routers: Annotated[
        int, typer.Option("--max-routers", min=1, help="Stop at so many.")
    ] = 1000,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Search, but write nothing.")] = False,
    as_json: AsJson = False,
) -> None:
    """Find routers by following neighbours from a first one, and add them to the inventory.

    It follows OSPF, LLDP, RIP and BGP neighbours and next hops. Credentials come from `defaults`
    in the configuration, or else from $SNMP_COMMUNITY. Routers already listed stay as they are.

    Examples:
      netmgr discover 192.0.2.1 --within 192.0.2.0/24
      netmgr discover 10.0.0.1 --within 10.0.0.0/16 --within 10.255.0.0/24 --dry-run
    """
    from netmgr.config.loading import DEFAULT_FILE
    from netmgr.service.discovery import discover

    path = config_path(ctx)
    with progress("Discovering") as advance:
        result = discover(
            path,
            seeds,
            within,
            None if dry_run else output or path or DEFAULT_FILE,
            community=community,
            port=port,
            most_routers=max_routers,
            on_found=advance,
        )
    finish(result, as_json, _show, 3 if result["truncated"] else 0)


def _show(result: dict[str, Any]) -> None:
    routers, missed = result["routers"], result["not_reached"]
    table(
        ["Router", "Host", "", "Description"],
        [
            (r["name"], r["host"], "new" if r["new"] else "listed", r["description"][:50])
            for r in routers
        ],
    )
    for router in routers:
        for problem in router["problems"]:
            say(f"{router['name']}: {problem}", "yellow")
    for entry in (entry for entry in missed if entry["within"]):
        neighbor = f", a neighbour of {entry['neighbor']}" if entry["neighbor"] else ""
        say(f"{entry['address']}{neighbor}: {entry['reason']}", "yellow")
    if outside := [entry["address"] for entry in missed if not entry["within"]]:
        say(f"Not tried, since outside --within: {shortened(outside)}")
    if result["truncated"]:
        say("The search stopped early. Raise --max-routers, or narrow --within.", "yellow")
    added = (
        f"Added {sum(r['new'] for r in routers):,} to {result['file']}; next, run `netmgr doctor`."
    )
    say(
        f"Found {count(len(routers), 'router')}. {added if result['file'] else 'Nothing was written.'}"
    )
