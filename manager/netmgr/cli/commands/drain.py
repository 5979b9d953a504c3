import typer

from netmgr.cli import changing
from netmgr.cli.options import AsJson, Yes, open_manager


def command(
    ctx: typer.Context,
    router: changing.OneEnd,
    neighbor: changing.OtherEnd,
    interface: changing.Interface = "",
    dry_run: changing.DryRun = False,
    yes: Yes = False,
    force: changing.Force = False,
    timeout: changing.Timeout = None,
    comment: changing.Comment = "",
    as_json: AsJson = False,
) -> None:
    """Move all traffic off a link, for maintenance, with no transient loop.

    It raises the cost in both directions as push-config would, and refuses if there is no other
    path. The link stays up, as a last resort.

    Examples:
      netmgr drain x y --dry-run
      netmgr drain x y --yes --comment "new optics"
    """
    from netmgr.service.draining import plan_drain

    options = changing.push_options(timeout, comment, dry_run=dry_run, force=force)
    manager = open_manager(ctx)
    changing.run_change(
        manager,
        lambda: plan_drain(manager, router, neighbor, options, interface),
        options,
        yes=yes,
        as_json=as_json,
    )
