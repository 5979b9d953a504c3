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
    """Give a drained link back the costs that it had, with no transient loop.

    Examples:
      netmgr undrain x y --dry-run
      netmgr undrain x y --yes --comment "work done"
    """
    from netmgr.service.draining import plan_undrain

    options = changing.push_options(timeout, comment, dry_run=dry_run, force=force)
    manager = open_manager(ctx)
    changing.run_change(
        manager,
        lambda: plan_undrain(manager, router, neighbor, options, interface),
        options,
        yes=yes,
        as_json=as_json,
    )
