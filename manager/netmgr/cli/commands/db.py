from pathlib import Path
from typing import Annotated, Any

import typer

from netmgr.cli.options import AsJson, open_manager
from netmgr.cli.output import finish, progress, say

app = typer.Typer(help="Back up or copy the database.", no_args_is_help=True)


@app.command()
def backup(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")],
    as_json: AsJson = False,
) -> None:
    """Write the whole database, as of one moment, to a file. The service may keep running.

    The file is a SQLite database, also when the source is PostgreSQL. Use it as `database`, or
    restore it with `netmgr db copy --from FILE`.

    Examples:
      netmgr db backup netmgr-monday.db
    """
    from netmgr.service import databases

    with progress("Backing up"):
        result = databases.backup(open_manager(ctx, need_secrets=False), file)
    finish(result, as_json, _show_backup)


@app.command()
def copy(
    ctx: typer.Context,
    target: Annotated[
        str | None,
        typer.Argument(metavar="[TARGET]", help="A URL or a file. Default: `database`."),
    ] = None,
    source: Annotated[
        str | None,
        typer.Option("--from", metavar="SOURCE", help="A URL or a file. Default: `database`."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Copy all history, alerts, changes and users into an empty database, whole or not at all.

    Stop the service first: what it writes after the copy has begun stays behind.

    Examples:
      netmgr db copy postgresql://netmgr@db.example.net/netmgr
      netmgr db copy --from netmgr-monday.db
    """
    from netmgr.service import databases

    with progress("Copying"):
        result = databases.copy(open_manager(ctx, need_secrets=False), source, target)
    finish(result, as_json, _show_copy)


def _show_backup(result: dict[str, Any]) -> None:
    say(f"Backed up {result['source']} to {result['file']} ({result['bytes'] / 1e6:,.1f} MB).")


def _show_copy(result: dict[str, Any]) -> None:
    say(
        f"Copied {sum(result['rows'].values()):,} rows from {result['source']} to {result['target']}."
    )
