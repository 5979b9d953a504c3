"""Options that several commands share, and opening the manager that they run on."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from netmgr.service.manager import Manager

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
At = Annotated[
    str | None,
    typer.Option("--at", metavar="TIME", help="As it was then: ISO 8601, or '10m ago'."),
]
Vrf = Annotated[str, typer.Option("--vrf", metavar="NAME", help="A VRF other than the default.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")]
Listen = Annotated[
    str | None,
    typer.Option("--listen", metavar="HOST:PORT", help="Default: 127.0.0.1:8080."),
]


def config_path(ctx: typer.Context) -> Path | None:
    from netmgr.config.loading import find_config

    return find_config(ctx.find_root().obj)


def open_manager(ctx: typer.Context, *, need_secrets: bool = True) -> "Manager":
    """Closed when the command ends. Work on the database alone needs no secrets."""
    from netmgr.config.loading import load_config
    from netmgr.service.manager import Manager

    manager = Manager(load_config(config_path(ctx), need_secrets=need_secrets))
    ctx.call_on_close(manager.close)
    return manager


def complete_router(ctx: typer.Context, incomplete: str) -> list[str]:
    """For an argument's `autocompletion`."""
    from netmgr.config.loading import find_config, load_config
    from netmgr.errors import NetmgrError

    named = ctx.find_root().params.get("config")
    try:
        config = load_config(find_config(Path(named) if named else None), need_secrets=False)
    except NetmgrError:
        return []
    return [router.name for router in config.routers if router.name.startswith(incomplete)]
