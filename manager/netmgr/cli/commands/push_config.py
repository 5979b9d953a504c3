from pathlib import Path
from typing import Annotated

import typer

from netmgr.cli import changing
from netmgr.cli.options import AsJson, Yes, complete_router, open_manager
from netmgr.errors import InputError


def command(
    ctx: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Many links: `links:` as in a topology.")
    ] = None,
    link: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="A B", help="The link's two routers.", autocompletion=complete_router),
    ] = None,
    cost: Annotated[int | None, typer.Option(metavar="N", help="From 1 to 65535.")] = None,
    one_way: Annotated[bool, typer.Option("--one-way", help="Only from A to B.")] = False,
    interface: changing.Interface = "",
    dry_run: changing.DryRun = False,
    yes: Yes = False,
    direct: changing.Direct = False,
    force: changing.Force = False,
    link_subnets: changing.LinkSubnets = False,
    timeout: changing.Timeout = None,
    comment: changing.Comment = "",
    as_json: AsJson = False,
) -> None:
    """Change link costs over NETCONF, on every router or on none, with no transient loop.

    It shows the plan and asks. Where a jump to the new cost could loop while routers converge, it
    goes through the fewest costs that cannot. Each step is verified by polling; on any failure
    every router goes back to where it began.

    Examples:
      netmgr push-config --link x y --cost 10 --dry-run
      netmgr push-config --link x y --cost 10 --one-way --comment "ticket 4711"
      netmgr push-config costs.yaml --yes
    """
    from netmgr.analysis.transition.requests import require_costs_in_range
    from netmgr.model.changes import LinkRequest
    from netmgr.service.change_files import read_change_file
    from netmgr.service.change_plans import plan_push

    usage = "Write either --link A B --cost N, or a FILE of links."
    if file and (link or cost is not None or one_way or interface):
        raise InputError("A file names its own links and costs", usage)
    if file:
        requests = read_change_file(file)
    elif link and cost is not None:
        requests = [LinkRequest(*link, cost, None if one_way else cost, interface)]
    else:
        raise InputError("--cost is missing" if link else "No link is named", usage)
    require_costs_in_range(requests)
    options = changing.push_options(
        timeout, comment, dry_run=dry_run, direct=direct, force=force, link_subnets=link_subnets
    )
    manager = open_manager(ctx)
    changing.run_change(
        manager, lambda: plan_push(manager, requests, options), options, yes=yes, as_json=as_json
    )
