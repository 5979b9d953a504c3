"""The text that net-snmp's snmpwalk and snmpbulkwalk print, with numbers or with names."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import IPv6Address

from netmgr.collect.mibs.objects import OBJECTS
from netmgr.collect.snmp.oids import Oid, arcs_of
from netmgr.collect.snmp.source import Value
from netmgr.collect.walks.names import resolve
from netmgr.collect.walks.recording import Recording

# A numeric name, one qualified by its MIB, or a bare one with an index.
LINE = re.compile(
    rb"[ \t]*((?:\.?[0-2]\.\d|[A-Za-z][\w-]{0,80}::|\.?[a-z][\w-]{1,80}[.\[]|sysUpTimeInstance).{0,1500}?) += ?(.*)"
)
_TYPED = re.compile(
    rb"(?:Wrong Type \(should be [^)]*\): )?([A-Za-z][\w -]{1,20}): ?(.*)", re.DOTALL
)
_INSIDE_QUOTES = re.compile(rb'(?:[^"\\]|\\.)*+\\?', re.DOTALL)
_OPENS_QUOTES = re.compile(rb'(?:Wrong Type [^:]*: )?STRING: "')
_FAILURE = re.compile(
    rb"Timeout: No Response|Error in packet|Error: OID not increasing|snmp\w*walk: "
)
_CHATTER = re.compile(rb"\s*$|#|End of MIB|Reason: |Failed object: |.*[$#>] *snmp\w*walk ")
_NOTHING = (b"No Such ", b"No more variables")
_NUMBERS = (
    b"INTEGER",
    b"Gauge32",
    b"Counter32",
    b"Counter64",
    b"Timeticks",
    b"Unsigned32",
    b"UInteger32",
    b"Gauge",
    b"Counter",
)
_NUMBER = re.compile(rb"(?:[\w-]*\()?(-?\d{1,20})(?![\d:.])")
_MAC = re.compile(rb"[0-9a-f]{1,2}(:[0-9a-f]{1,2}){5}", re.IGNORECASE)


def read_snmpwalk(content: bytes) -> Recording:
    recording = Recording()
    for number, written_name, lines in _entries(content, recording):
        try:
            name = resolve(written_name.decode("latin-1"))
        except ValueError:
            recording.add_damage(number)
            continue
        written = b"\n".join(lines).strip()
        if name is not None and not written.startswith(_NOTHING):
            recording.add(name, _value(name, written))
    return recording


def _entries(content: bytes, recording: Recording) -> Iterator[tuple[int, bytes, list[bytes]]]:
    """Each name with the lines of its value: text may run on, and hex is wrapped."""
    entry: tuple[int, bytes, list[bytes]] | None = None
    quoted = False
    for number, ended in enumerate(io.BytesIO(content), start=1):
        line = ended.rstrip(b"\r\n")
        if entry and quoted:
            entry[2].append(line)
            quoted = bool(_INSIDE_QUOTES.fullmatch(line))
        elif match := LINE.fullmatch(line):
            if entry:
                yield entry
            entry = (number, match[1], [match[2]])
            opening = _OPENS_QUOTES.match(match[2])
            quoted = bool(opening and _INSIDE_QUOTES.fullmatch(match[2], opening.end()))
        elif _FAILURE.match(line):
            recording.broke_off = True
        elif entry and not _CHATTER.match(line):
            if _runs_on(entry[2][0], line):
                entry[2].append(line)
            else:
                yield entry
                entry = (number, b"0.", [b""])  # no name, so it is counted as damage
    if entry:
        yield entry
    recording.broke_off |= quoted


def _runs_on(first: bytes, line: bytes) -> bool:
    if b"Hex-STRING:" in first[:60] or first.startswith((b"BITS:", b"OPAQUE:")):
        return bool(re.fullmatch(rb"[0-9A-Fa-f\s]*", line))
    typed = _TYPED.match(first)
    return bool(first) and (typed is None or typed[1] == b"STRING") and not first.endswith(b'"')


def _value(name: Oid, written: bytes) -> Value:
    typed = _TYPED.fullmatch(written)
    kind, text = (typed[1], typed[2].strip()) if typed else (b"", written)
    with suppress(ValueError):
        if kind in _NUMBERS:
            return int(number[1]) if (number := _NUMBER.match(text)) else None
        if kind in (b"Hex-STRING", b"Network Address"):
            return bytes.fromhex(text.replace(b":", b" ").decode())
        if kind == b"IpAddress":
            return quad if len(quad := bytes(map(int, text.split(b".")))) == 4 else None
        if kind == b"OID":
            return arcs_of(resolved) if (resolved := resolve(text.decode())) else None
        if kind == b"STRING" or text.startswith(b'"'):
            return _string(name, text)
        if not kind and text != b"NULL":  # printed without its type
            return int(text) if re.fullmatch(rb"-?\d{1,20}", text) else _string(name, text)
    return None


def _string(name: Oid, text: bytes) -> bytes:
    """A string without quotes was printed by its MIB's display hint."""
    if len(text) > 1 and text.startswith(b'"') and text.endswith(b'"'):
        return re.sub(rb'\\(["\\])', rb"\1", text[1:-1])
    if name.startswith(OBJECTS["ifPhysAddress"]) and _MAC.fullmatch(text):
        return bytes(int(part, 16) for part in text.split(b":"))
    if name.startswith(OBJECTS["ipv6RouteNextHop"]):
        return IPv6Address(text.decode()).packed
    return text
