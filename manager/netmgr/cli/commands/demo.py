from typing import Annotated

import typer

from netmgr.cli.options import Listen


def command(
    listen: Listen = None,
    once: Annotated[bool, typer.Option("--once", help="Print the tour and exit.")] = False,
) -> None:
    """Tour netmgr on a lab of six routers, then leave the lab and the dashboard running.

    It needs no root and no configuration, and leaves nothing behind. Ctrl-C ends it.

    Examples:
      netmgr demo
      netmgr demo --once
    """
    from netmgr.cli.demo import run_demo

    run_demo(listen, once=once)
