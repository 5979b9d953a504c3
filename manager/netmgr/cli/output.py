"""Printing. Text from users and devices passes through `printable` and is never markup."""

import json
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

import typer

from netmgr.errors import NetmgrError

if TYPE_CHECKING:
    from rich.console import Console

VERDICT_STATUS = {"ok": 0, "faults": 1, "unknown": 3}


def printable(value: object) -> str:
    """One line, with control characters written as escapes so that they cannot steer a terminal."""
    text = "" if value is None else str(value)
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


@cache
def _console(errors: bool) -> "Console":
    from rich.console import Console

    return Console(stderr=errors, markup=False, highlight=False, emoji=False, soft_wrap=True)


def say(line: object = "", style: str | None = None) -> None:
    """A line of the result. `style` is Rich's, such as "bold red"."""
    _write(printable(line), style, errors=False)


def note(line: object, style: str | None = None) -> None:
    """Progress or a remark, on standard error."""
    _write(printable(line), style, errors=True)


def _write(line: str, style: str | None, *, errors: bool) -> None:
    stream = sys.stderr if errors else sys.stdout
    encoding = stream.encoding or "utf-8"
    line = line.encode(encoding, "backslashreplace").decode(encoding)
    if style and stream.isatty():
        _console(errors).print(line, style=style)
    else:
        print(line, file=stream, flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Aligned columns that are never cut or wrapped, so that grep works on them."""
    lines = [list(header), *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        cells = (cell + " " * (w - _width(cell)) for cell, w in zip(line, widths, strict=True))
        _write(indent + "  ".join(cells).rstrip(), None if number else "bold", errors=False)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def finish(
    result: dict[str, Any],
    as_json: bool,
    render: Callable[[dict[str, Any]], None],
    exit_status: int = 0,
) -> None:
    """End a command: print its result as JSON or for a person, and exit."""
    if as_json:
        print(json.dumps(result, indent=2 if sys.stdout.isatty() else None))
    else:
        render(result)
    raise typer.Exit(exit_status)


def print_error(error: NetmgrError, *, as_json: bool = False) -> None:
    note(f"error: {error.problem}", "bold red")
    for line in error.cure.splitlines():
        note(line)
    if as_json:
        print(json.dumps(error.as_json()))


@contextmanager
def progress(what: str, total: float | None = None) -> Iterator[Callable[..., None]]:
    """A bar on standard error, if that is a terminal. Yields `advance(amount=1)`."""
    if not sys.stderr.isatty():
        yield lambda amount=1: None
        return
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=_console(True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(printable(what)), total=total)
        yield lambda amount=1: bar.advance(task, amount)
