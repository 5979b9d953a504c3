from contextlib import closing
from typing import Annotated

import typer

from netmgr.cli.commands.serve import LogFormat
from netmgr.cli.options import config_path
from netmgr.errors import InputError


def command(
    ctx: typer.Context,
    sites: Annotated[
        list[str] | None,
        typer.Option("--site", metavar="NAME", help="May be repeated. Default: every site."),
    ] = None,
    log_format: Annotated[
        LogFormat, typer.Option(help="Of the log, on standard error.")
    ] = LogFormat.TEXT,
) -> None:
    """Run the polls and probes that `netmgr serve` asks for, until stopped. Needs PostgreSQL.

    It reads the same netmgr.yaml as the service, and needs only its own sites' SNMP secrets.
    SIGHUP reloads that file, and SIGTERM stops it.

    Examples:
      netmgr worker
      netmgr worker --site paris --site lyon
    """
    import logging
    import signal

    from netmgr.cli.logs import start_logging
    from netmgr.config.loading import load_config
    from netmgr.service.manager import Manager

    start_logging("info", "json" if log_format is LogFormat.JSON else "text")
    config = load_config(config_path(ctx), need_secrets=False, polled_sites=sites or None)
    with closing(Manager(config)) as manager:
        if manager.store.database.path:
            raise InputError(
                "Workers need PostgreSQL; with SQLite, `netmgr serve` does all the work itself",
                "Set `database` to a postgresql:// URL. `netmgr db copy` moves the history there.",
            )
        from netmgr.service.garbage import collect_less_often
        from netmgr.service.worker import Worker

        collect_less_often()
        worker = Worker(manager, sites or None)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: worker.stop())
        signal.signal(signal.SIGHUP, lambda *_: worker.reload())
        worker.run()
    logging.getLogger(__name__).info("Stopped")
