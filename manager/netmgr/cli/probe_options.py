"""What `ping` and `traceroute` both take."""

from typing import Annotated

import typer

from netmgr.cli.options import complete_router

Destination = Annotated[
    str,
    typer.Argument(
        metavar="DST", help="A router's name or an address.", autocompletion=complete_router
    ),
]
Source = Annotated[
    str | None,
    typer.Option(
        "--from",
        metavar="ROUTER",
        help="A lab router to start at. Default: a lab's first; on a real network, this host.",
        autocompletion=complete_router,
    ),
]
Timeout = Annotated[float, typer.Option(metavar="SECONDS", help="How long to wait for an answer.")]
Ipv6 = Annotated[bool, typer.Option("--ipv6", "-6", help="Aim at a router's IPv6 address.")]
