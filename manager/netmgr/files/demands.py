"""Demand files: CSV of `source,target,rate`, with numbers as any locale writes them."""

import re
from pathlib import Path
from typing import NamedTuple

from netmgr.errors import FileError
from netmgr.files.table import Table
from netmgr.files.text import MEBIBYTE, read_text

MAX_BYTES = 64 * MEBIBYTE
HIGHEST_RATE = 1e15

_COLUMNS = ("source", "target", "rate")
_ALIASES = dict.fromkeys(("src", "from", "origin"), "source")
_ALIASES |= dict.fromkeys(("dst", "to", "destination"), "target")
_ALIASES |= dict.fromkeys(("demand", "mbps", "rate mbps", "rate mbit/s"), "rate")
_GROUPING = "[ '\u2019\u00a0\u202f\u2009{}]"
_NUMBER = r"([0-9]*|[1-9][0-9]{{0,2}}(?:{grouping}[0-9]{{3}})+)(?:\{mark}([0-9]*))?([eE][-+]?[0-9]{{1,3}})?"
# By decimal mark. Where one is a comma, the other groups thousands.
_NUMBERS = {
    mark: re.compile(r"\+?" + _NUMBER.format(grouping=_GROUPING.format(other), mark=mark))
    for mark, other in (".,", ",.")
}


class DemandRow(NamedTuple):
    line: int
    source: str
    target: str
    rate: float  # megabits a second


class DemandFile(NamedTuple):
    path: Path
    rows: list[DemandRow]


def read_demands(path: Path) -> DemandFile:
    return parse_demands(read_text(path, MAX_BYTES), path)


def parse_demands(text: str, path: Path) -> DemandFile:
    table = Table(text, path, _COLUMNS, aliases=_ALIASES)
    rows = []
    for line, (source, target, rate) in table:
        if not source or not target:
            problem = f"no {'target' if source else 'source'}"
            raise FileError(path, line, problem, "Write a router's name.")
        rows.append((line, source, target, rate, _readings(rate, path, line)))
    if not rows:
        cure = "Add a row for each pair of routers, such as: u,z,100"
        raise FileError(path, table.header_line, "no demands follow the header", cure)
    mark = _decimal_mark([(row[0], row[3], row[4]) for row in rows], table)
    return DemandFile(path, [DemandRow(*row[:3], row[4][mark]) for row in rows])


def _readings(text: str, path: Path, line: int) -> dict[str, float]:
    """The number under each decimal mark with which it makes sense."""
    readings = {}
    for mark, pattern in _NUMBERS.items():
        found = pattern.fullmatch(text.removeprefix("-").removeprefix("\u2212")[:100])
        if found and (found[1] or found[2]) and len(text) < 100:
            whole = "".join(filter(str.isdigit, found[1]))
            readings[mark] = float(f"{whole or 0}.{found[2] or 0}{found[3] or ''}")
    if not readings:
        problem = f"the rate '{text[:40]}' is not a number" if text else "no rate"
        raise FileError(path, line, problem, "Write megabits a second, with no unit: 12.5")
    if text[0] in "-\u2212" and any(readings.values()):
        cure = "Write 0 or more; for traffic the other way, swap source and target."
        raise FileError(path, line, f"the rate {text} is negative", cure)
    if min(readings.values()) > HIGHEST_RATE:
        raise FileError(path, line, f"the rate {text} is too large", "Rates are megabits a second.")
    return readings


def _decimal_mark(rates: list[tuple[int, str, dict[str, float]]], table: Table) -> str:
    """1,250 can be read two ways; the other rates tell which."""
    told: dict[str, tuple[int, str]] = {}
    for line, text, readings in rates:
        if len(readings) == 1:
            told.setdefault(next(iter(readings)), (line, text))
        if len(told) > 1:
            first_line, first = min(told.values())
            problem = f"{text} has another decimal mark than {first} in line {first_line}"
            raise FileError(table.path, line, problem, "Use a point throughout, or a comma.")
    if told:
        return next(iter(told))
    # Spreadsheets separate cells by semicolons where the comma is the decimal mark.
    if table.separator == ";" and not any("." in text for _, text, _ in rates):
        return ","
    for line, text, readings in rates:
        if "," in text or ("." in text and table.separator == ";"):
            low, high = sorted(readings.values())
            problem = f"the rate {text} may mean {low:g} or {high:.0f}"
            cure = f"Write {high:.0f}, or add a zero to show a decimal mark: {text}0"
            raise FileError(table.path, line, problem, cure)
    return "."
