"""snmpsim's form of a walk: lines of OID|TYPE|VALUE, where a type ending in x means hex."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from netmgr.collect.mibs.objects import as_text
from netmgr.collect.snmp.ber import UNSIGNED, Tag
from netmgr.collect.snmp.oids import Oid, arcs_of, dotted, oid
from netmgr.collect.snmp.pdu import ABSENT
from netmgr.collect.snmp.source import Value
from netmgr.collect.walks.recording import Recording
from netmgr.model.snapshot import Effect, Part, Problem

LINE = re.compile(rb'[ \t"]*(\.?[0-2](?:\.\d{1,20}){1,200}) *\| *(\d{1,3})([xe]?)(:\w+)? *\|(.*)')
_REMARK = re.compile(f"# netmgr: (unread|incomplete) ({'|'.join(Part)}): (.{{1,500}})".encode())


def read_snmprec(content: bytes) -> Recording:
    recording = Recording()
    text_of: Oid | None = None
    for number, ended in enumerate(io.BytesIO(content), start=1):
        line = ended.rstrip(b"\r\n")
        if match := LINE.fullmatch(line):
            name, tag, encoding, generator, written = match.groups()
            text_of = oid(name.decode()) if (tag, encoding) == (b"4", b"") else None
            if int(tag) not in ABSENT:
                value = None if generator else _value(int(tag), encoding, written)
                recording.add(text_of or oid(name.decode()), value)
        elif remark := _REMARK.fullmatch(line):
            effect, part, message = map(as_text, remark.groups())
            recording.problems.append(Problem(message, Effect(effect), Part(part)))
        elif line.strip() and not line.lstrip().startswith(b"#"):
            # Text with a line break in it is at times recorded as it came.
            runs_on = text_of is not None and not line.startswith((b"1.3.", b".1.3."))
            if not runs_on:
                recording.add_damage(number)
    return recording


def _value(tag: int, encoding: bytes, written: bytes) -> Value:
    with suppress(ValueError):
        if encoding == b"x":
            written = bytes.fromhex(written.decode())
        elif encoding == b"e":
            escapes = re.compile(rb"\\(x[0-9a-fA-F]{2}|[nrt\\'\"])")
            written = escapes.sub(
                lambda m: codecs.decode(m[0], "unicode_escape").encode("latin-1"), written
            )
        if tag in (Tag.OCTET_STRING, Tag.OPAQUE):
            return written
        if tag == Tag.IP_ADDRESS:
            quad = written if len(written) == 4 else bytes(map(int, written.split(b".")))
            return quad if len(quad) == 4 else None
        if tag == Tag.OID:
            return arcs_of(oid(written.decode().strip()))
        if (tag == Tag.INTEGER or tag in UNSIGNED) and len(written) < 30:
            return (
                int.from_bytes(written, signed=tag == Tag.INTEGER)
                if encoding == b"x"
                else int(written)
            )
    return None


def snmprec_lines(
    values: Mapping[Oid, Value], tags: Mapping[Oid, int], problems: Iterable[Problem]
) -> Iterator[str]:
    """The problems go in comments, or a table that was read in part would pass for whole."""
    for problem in problems:
        if problem.part and problem.effect is not Effect.NOTE:
            yield f"# netmgr: {problem.effect} {problem.part}: {as_text(problem.message.encode())[:400]}\n"
    for name in sorted(values, key=arcs_of):
        value, tag = values[name], tags.get(name, Tag.NULL)
        if value is None:
            written = f"{Tag.NULL:d}|"
        elif isinstance(value, bytes):
            plain = tag == Tag.OCTET_STRING and re.fullmatch(rb"([!-~]([ -~]*[!-~])?)?", value)
            written = f"{tag:d}|{value.decode()}" if plain else f"{tag:d}x|{value.hex()}"
        else:
            written = f"{tag:d}|{value if isinstance(value, int) else dotted(value)}"
        yield f"{dotted(arcs_of(name))}|{written}\n"
