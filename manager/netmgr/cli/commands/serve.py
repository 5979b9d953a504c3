from enum import StrEnum
from typing import Annotated

import typer

from netmgr.cli.options import Listen, open_manager


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


def command(
    ctx: typer.Context,
    listen: Listen = None,
    log_format: Annotated[
        LogFormat, typer.Option(help="Of the log, on standard error.")
    ] = LogFormat.TEXT,
) -> None:
    """Poll, check, probe and alert until stopped, and serve the dashboard and the API.

    SIGHUP reloads the configuration, and SIGTERM stops it. Other commands work beside it.

    Examples:
      netmgr serve
      netmgr serve --listen 0.0.0.0:8080 --log-format json
    """
    from netmgr.cli.logs import start_logging
    from netmgr.cli.serving import serve

    start_logging("info", "json" if log_format is LogFormat.JSON else "text")
    serve(open_manager(ctx), listen)
