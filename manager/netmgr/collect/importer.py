"""Route lists and recorded walks, told apart by their content."""

import asyncio
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from netmgr.collect.memory import Plan
from netmgr.collect.reader import Reader
from netmgr.collect.route_list import read_route_list
from netmgr.collect.walks import snmprec, snmpwalk
from netmgr.collect.walks.recording import MAX_DAMAGED_LINES, Recording, TooDamagedError
from netmgr.errors import FileError
from netmgr.files.text import MEBIBYTE, decode, read_bytes, wide_or_marked_encoding
from netmgr.model.device import System
from netmgr.model.snapshot import Effect, Part, Problem, Reading, RouterState

MAX_FILE_BYTES = 512 * MEBIBYTE
MAX_WALK_LINES = 20_000_000
_SNIFFED_BYTES = 65536
_ENDINGS = re.compile(r"(\.(snmprec|snmpwalk|walk|snmp|txt|log|out|gz|gzip|bz2))+$", re.IGNORECASE)
_HEADER = re.compile(rb"\bprefix\b.*[,;\t|]|[,;\t|]\W*prefix\b", re.IGNORECASE)
_RECORD_AGAIN = "Record one with: snmpbulkwalk -On ... HOST .1"
_Parser = Callable[[bytes], Recording]


def read_file(path: Path | str, *, at: float, router: str | None = None) -> list[Reading]:
    return read_content(read_bytes(Path(path), MAX_FILE_BYTES), Path(path), at=at, router=router)


def read_content(
    content: bytes, path: Path, *, at: float, router: str | None = None
) -> list[Reading]:
    """A walk's file is called ROUTER or ROUTER@VRF, unless `router` names its router."""
    if wide_or_marked_encoding(content):
        content = decode(content, path).encode()
    if (parse := _walk_parser(content, path)) is None:
        text = decode(content, path)
        del content
        return read_route_list(text, path, at, router)
    name, _, vrf = map(unquote, _ENDINGS.sub("", path.name).partition("@"))
    unknown = RouterState(name=router or name or path.name, vrf=vrf if name else "")
    return [_reading(_recording(content, path, parse), path, unknown, at)]


def _walk_parser(content: bytes, path: Path) -> _Parser | None:
    """By the first line that is part of a walk, or the header of a route list."""
    for line in content[:_SNIFFED_BYTES].splitlines():
        if snmprec.LINE.fullmatch(line):
            return snmprec.read_snmprec
        if snmpwalk.LINE.fullmatch(line):
            return snmpwalk.read_snmpwalk
        if _HEADER.search(line[:500]):
            return None
    if re.search(r"\.(snmprec|snmpwalk|walk)\b", path.name):
        raise FileError(path, 1, "this is not a walk", _RECORD_AGAIN)
    return None


def _recording(content: bytes, path: Path, parse: _Parser) -> Recording:
    content = content if b"\n" in content else content.replace(b"\r", b"\n")
    if content.count(b"\n") > MAX_WALK_LINES:
        raise FileError(path, None, f"more than {MAX_WALK_LINES:,} lines", "Walk less of it.")
    try:
        return parse(content)
    except TooDamagedError as error:
        problem = f"more than {MAX_DAMAGED_LINES:,} lines cannot be understood"
        raise FileError(path, error.args[0], problem, _RECORD_AGAIN) from None


def _reading(recording: Recording, path: Path, router: RouterState, at: float) -> Reading:
    reading = asyncio.run(Reader(recording, router, Plan(), at).read())
    damaged = recording.damaged_lines
    if reading.stale(Part.INTERFACES) and reading.stale(Part.ROUTES) and reading.system == System():
        line = damaged[0] if damaged else None
        raise FileError(path, line, "it holds no interfaces and no routes", _RECORD_AGAIN)
    problems = tuple(dict.fromkeys([*reading.problems, *recording.problems]))
    if damaged:
        message = f"lines that cannot be understood: {len(damaged)}, the first at line {damaged[0]}"
        problems += (Problem(message, Effect.NOTE),)
    return replace(reading, source="walk", problems=problems, memo={})
