from typing import Annotated

import typer

from netmgr.cli import changing
from netmgr.cli.options import AsJson, Yes, open_manager


def command(
    ctx: typer.Context,
    number: Annotated[int, typer.Argument(metavar="ID", help="As `netmgr changes` lists it.")],
    dry_run: changing.DryRun = False,
    yes: Yes = False,
    direct: changing.Direct = False,
    force: changing.Force = False,
    link_subnets: changing.LinkSubnets = False,
    timeout: changing.Timeout = None,
    comment: changing.Comment = "",
    as_json: AsJson = False,
) -> None:
    """Put back the costs from before a change, planned and verified as push-config does.

    It refuses, unless forced, if one of those costs has been changed again since.

    Examples:
      netmgr rollback 7 --dry-run
      netmgr rollback 7 --yes
    """
    from netmgr.service.reverting import plan_rollback

    options = changing.push_options(
        timeout, comment, dry_run=dry_run, direct=direct, force=force, link_subnets=link_subnets
    )
    manager = open_manager(ctx)
    changing.run_change(
        manager, lambda: plan_rollback(manager, number, options), options, yes=yes, as_json=as_json
    )
