"""Route lists and recorded walks, told apart by their content."""

import asyncio
import re
from dataclasses import replace
from pathlib import Path

from netmgr.collect.reader import Plan, Reader
from netmgr.collect.route_list import read_route_list
from netmgr.collect.walks import snmprec, snmpwalk
from netmgr.collect.walks.recording import Recording
from netmgr.errors import FileError
from netmgr.files.text import MEBIBYTE, decode, read_bytes, wide_or_marked_encoding
from netmgr.model.snapshot import Effect, Part, Problem, Reading, RouterState

MAX_FILE_BYTES = 512 * MEBIBYTE
MAX_WALK_LINES = 20_000_000
MAX_DAMAGED_LINES = 1000
_SNIFFED_BYTES = 65536
_ENDINGS = re.compile(r"(\.(snmprec|snmpwalk|walk|snmp|txt|log|out|gz|gzip|bz2))+$", re.IGNORECASE)
_Path = Path | str


def read_file(path: _Path, *, at: float, router: str | None = None) -> list[Reading]:
    """A walk's router is named after its file, unless `router` is given; ROUTER@VRF gives a VRF."""
    path = Path(path)
    content = read_bytes(path, MAX_FILE_BYTES)
    text = decode(content, path) if wide_or_marked_encoding(content) else None
    if (recording := _recording(content if text is None else text.encode(), path)) is None:
        text = decode(content, path) if text is None else text
        del content
        return read_route_list(text, path, at, router)
    name, _, vrf = (_ENDINGS.sub("", path.name) or path.name).partition("@")
    return [
        _read_walk(
            recording, path, RouterState(name=router or name or vrf, vrf=vrf if name else ""), at
        )
    ]


def _recording(content: bytes, path: Path) -> Recording | None:
    for line in content[:_SNIFFED_BYTES].splitlines():
        if (
            re.search(rb"(?i)\bprefix\b.*[,;\t|]|[,;\t|]\W*prefix\b", line[:500])
            and b"=" not in line
            and not line[:1].isdigit()
        ):
            return None
        for shape, read in (
            (snmprec.LINE, snmprec.read_snmprec),
            (snmpwalk.LINE, snmpwalk.read_snmpwalk),
        ):
            if shape.fullmatch(line):
                content = content if b"\n" in content else content.replace(b"\r", b"\n")
                if content.count(b"\n") > MAX_WALK_LINES:
                    raise FileError(path, None, f"more than {MAX_WALK_LINES:,} lines", "Walk less.")
                return read(content)
    if re.search(r"\.(snmprec|snmpwalk|walk)\b", path.name):
        raise FileError(path, 1, "this is not a walk", "Record one with: snmpbulkwalk -On ... .1")
    return None


def _read_walk(recording: Recording, path: Path, router: RouterState, at: float) -> Reading:
    damaged = recording.damaged_lines
    cure = "Record it again with: snmpbulkwalk -On ... .1"
    if len(damaged) > MAX_DAMAGED_LINES:
        raise FileError(path, damaged[0], f"{len(damaged):,} lines cannot be understood", cure)
    reading = asyncio.run(Reader(recording, router, Plan(), at).read())
    if (
        reading.stale(Part.INTERFACES)
        and reading.stale(Part.ROUTES)
        and not reading.system.description
    ):
        raise FileError(
            path, next(iter(damaged), None), "it holds no interfaces and no routes", cure
        )
    problems = reading.problems
    if damaged:
        message = f"lines that cannot be understood: {len(damaged)}, the first at line {damaged[0]}"
        problems += (Problem(message, Effect.NOTE),)
    return replace(reading, source="walk", problems=problems, memo={})
