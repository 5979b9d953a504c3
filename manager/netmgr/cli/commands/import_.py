from pathlib import Path
from typing import Annotated

import typer

from netmgr.cli.options import AsJson, open_manager
from netmgr.cli.output import finish, progress
from netmgr.cli.views import show_poll


def command(
    ctx: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="May be gzip or bzip2.")],
    router: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The router of a walk. Default: the file's name."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Store route lists (CSV) and SNMP walks as a poll would be stored.

    Each router in the files gets exactly the routes listed for it. Other routers stay as they
    are. If any file is wrong, nothing is stored.

    Examples:
      netmgr import routes.csv
      netmgr import walk.txt.gz --router core1
    """
    from netmgr.service.importing import import_files

    manager = open_manager(ctx, need_secrets=False)
    with progress("Importing", len(files) + 1) as advance:
        result = import_files(manager, files, router, on_file=advance)
    finish(result, as_json, show_poll)
