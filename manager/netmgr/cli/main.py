"""The entry point: global options, loading a command, and turning errors into exit statuses."""

import importlib
import os
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from netmgr import __version__
from netmgr.cli.catalog import COMMANDS, SECTIONS, UNLISTED
from netmgr.errors import NetmgrError, UnknownError, did_you_mean

DEBUG_VARIABLE = "NETMGR_DEBUG"


class LazyCommands(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return COMMANDS

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in (*COMMANDS, *UNLISTED):
            if ctx.resilient_parsing:
                return None
            cure = did_you_mean(cmd_name, COMMANDS, or_list=False)
            ctx.fail(f"No such command {cmd_name!r}. {cure}")
        module_name = "import_" if cmd_name == "import" else cmd_name.replace("-", "_")
        module = importlib.import_module(f"netmgr.cli.commands.{module_name}")
        holder = typer.Typer(add_completion=False, rich_markup_mode=None)
        if hasattr(module, "app"):
            holder.add_typer(module.app, name=cmd_name)
        else:
            holder.command(cmd_name)(module.command)
        command = typer.main.get_group(holder).commands[cmd_name]
        _adjust(command)
        return command

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title, summaries in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(11), text) for name, text in summaries.items()])


def _adjust(command: Any) -> None:
    """Typer would wrap the examples, and has no type for a two-word option that may be repeated."""
    for parameter in command.params:
        if parameter.multiple and parameter.metavar == "A B":
            parameter.nargs = 2
    command.help = re.sub(r"\n\n(Examples?:\n)", "\n\n\b\n\\1", command.help or "")
    for subcommand in getattr(command, "commands", {}).values():
        _adjust(subcommand)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"netmgr {__version__}")
        raise typer.Exit


app = typer.Typer(
    cls=LazyCommands,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 all is well, 1 faults or a refused change, 2 bad input, 3 could not tell.",
)


@app.callback()
def global_options(
    ctx: typer.Context,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Default: $NETMGR_CONFIG, else ./netmgr.yaml."),
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Log each step.")] = False,
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Does this network forward the way it should? netmgr polls routers, recomputes their paths
    and reports where the two differ."""
    from netmgr.cli.logs import start_logging

    ctx.obj = config
    start_logging("debug" if verbose else "warning")


def main() -> None:
    # Nothing here multiplies matrices, and idle BLAS threads cost every command time to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="netmgr")
    except NetmgrError as error:
        _fail(error)
    except Exception as error:
        if os.environ.get(DEBUG_VARIABLE):
            raise
        # Python's own status for a crash is 1, which a script would take for "faults found".
        cure = f"This is a bug in netmgr; {DEBUG_VARIABLE}=1 shows where."
        _fail(UnknownError(f"Unexpected {type(error).__name__}: {error}", cure))


def _fail(error: NetmgrError) -> None:
    from netmgr.cli.output import print_error

    print_error(error, as_json="--json" in sys.argv[1:])
    sys.exit(error.exit_status)
