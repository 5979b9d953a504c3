import os
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from netmgr.cli.options import AsJson
from netmgr.cli.output import finish, say
from netmgr.errors import FileError


def command(
    ctx: typer.Context,
    path: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Default: ./netmgr.yaml.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a commented netmgr.yaml to fill in. It never overwrites a file.

    Example:
      netmgr init
    """
    from netmgr.config.loading import DEFAULT_FILE, find_config

    path = path or find_config(ctx.find_root().obj) or DEFAULT_FILE
    template = files("netmgr.config").joinpath("template.yaml").read_text(encoding="utf-8")
    try:
        # People put communities and passwords in this file.
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with open(descriptor, "w", encoding="utf-8") as file:
            file.write(template)
    except FileExistsError:
        raise FileError(path, None, "exists already", "Edit it, or name another file.") from None
    except OSError as error:
        raise FileError(
            path, None, f"cannot be written ({error.strerror})", "Name another."
        ) from None
    advice = f"Wrote {path}. List your routers in it, then run `netmgr doctor`."
    finish({"path": str(path)}, as_json, lambda _: say(advice))
