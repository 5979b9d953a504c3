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
    from netmgr.config.web import parse_listen
    from netmgr.web.server import listen_on

    start_logging("info", "json" if log_format is LogFormat.JSON else "text")
    manager = open_manager(ctx)
    with listen_on(parse_listen(listen or manager.config.web.listen), manager) as listener:
        serve(manager, listener)
