"""Route lists: CSV with a row for each next hop of each prefix."""

import re
import socket
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from ipaddress import ip_interface
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from netmgr.errors import FileError, InputError, did_you_mean
from netmgr.files.table import Table
from netmgr.model.device import Interface, InterfaceAddress
from netmgr.model.routes import ROW, RouteTable, RouteType, prefix_from_key
from netmgr.model.snapshot import DEFAULT_VRF, Reading

REQUIRED = ("router", "prefix", "type", "next_hop", "interface")
OPTIONAL = ("protocol", "metric", "vrf", "mask", "addresses")
# A cell that begins so would be run by a spreadsheet or skipped as a comment. An apostrophe guards it.
NEEDS_GUARD = re.compile(r"'*[=+\-@#\t\r]")

_ALIASES = {"netmask": "mask", "gateway": "next_hop"}
_TYPES = {kind.label: kind for kind in RouteType}
_TAIL = struct.Struct("!BB16sIIq")  # a row from its type on
_LONGEST_NAME = 255
_LARGEST_METRIC = (1 << 32) - 1
_IPV4_HEAD = bytes([4]) + bytes(12)
_IPV4_LENGTHS = {str(n): (bytes([n]), (1 << 32 - n) - 1) for n in range(33)}
_Router = tuple[str, str]  # a name and a VRF
_Line = tuple[int, tuple[str, ...]]  # its number, and the cells of REQUIRED and OPTIONAL


def read_route_list(text: str, path: Path, at: float, only: str | None = None) -> list[Reading]:
    """`only` picks one router's rows, or names the router of a list without that column."""
    required = REQUIRED[1:] if only else REQUIRED
    table = Table(text, path, required, (*OPTIONAL, "router") if only else OPTIONAL, _ALIASES)
    rows = _Rows()
    rows.add_all(table if only is None else _rows_of(only, table), path)
    if not rows.packed:
        problem = f"no routes of '{only}'" if only else "no routes"
        raise FileError(path, None, problem, "Add a row for each route, below the header.")
    return [rows.reading(router, at) for router in sorted(rows.packed)]


def _rows_of(router: str, table: Table) -> Iterator[_Line]:
    for line, (*cells, named) in table:
        if _unguarded(named) == router or "router" not in table.columns:
            yield line, (named or router, *cells)


def joined(one: Reading, other: Reading) -> Reading:
    """Two lists' rows of one router."""
    addresses = defaultdict[str, set[InterfaceAddress]](set)
    for interface in (*one.interfaces, *other.interfaces):
        addresses[interface.name].update(interface.addresses)
    return replace(one, routes=one.routes.joined(other.routes), interfaces=_interfaces(addresses))


def _interfaces(addresses: Mapping[str, set[InterfaceAddress]]) -> tuple[Interface, ...]:
    return tuple(
        Interface(name, addresses=tuple(sorted(own, key=lambda a: (a.version, int(a)))))
        for name, own in sorted(addresses.items())
    )


class _Rows:
    """Rows as the bytes of RouteTable. Whatever repeats from row to row is parsed once."""

    def __init__(self) -> None:
        self.packed = defaultdict[_Router, bytearray](bytearray)
        self._addresses = defaultdict[_Router, dict[str, set[InterfaceAddress]]](dict)
        self._tails: dict[tuple[str, ...], bytes] = {}
        self._interfaces: dict[str, int] = {}
        self._protocols: dict[str, int] = {}

    def add_all(self, lines: Iterable[_Line], path: Path) -> None:
        tails, last, packed = self._tails, None, bytearray()
        for line, cells in lines:
            try:
                prefix, (vrf, mask, addresses), rest = cells[1], cells[7:], cells[2:7]
                if (cells[0], vrf) != last:
                    last = (cells[0], vrf)
                    packed = self.packed[router := _router(*last)]
                tail = tails.get(rest) or tails.setdefault(rest, self._tail(*rest))
                packed += (not mask and _plain_ipv4_prefix(prefix)) or _prefix(prefix, mask, tail)
                packed += tail
                if addresses:
                    self._add_addresses(router, addresses)
            except InputError as error:
                raise FileError(path, line, error.problem, error.cure) from None

    def reading(self, router: _Router, at: float) -> Reading:
        rows = np.frombuffer(self.packed.pop(router), dtype=ROW)
        routes = RouteTable.from_rows(rows, list(self._interfaces), list(self._protocols))
        return Reading(
            name=router[0],
            vrf=router[1],
            source="route-list",
            at=at,
            routes=routes,
            interfaces=_interfaces(self._addresses[router]),
        )

    def _tail(self, kind: str, next_hop: str, interface: str, protocol: str, metric: str) -> bytes:
        if (route_type := _TYPES.get(kind.lower())) is None:
            problem = f"'{kind[:60]}' is no type of route" if kind else "the type is missing"
            raise InputError(problem, did_you_mean(kind, _TYPES))
        next_hop, _, zone = next_hop.partition("%")
        interface = _name(interface or zone, "interface")
        via = _address(next_hop, "next hop") if next_hop not in ("", "-") else b""
        via = via if any(via) else b""
        if route_type is RouteType.REMOTE and not via and not interface:
            raise InputError("a remote route has no next hop", "Give its next hop or interface.")
        return _TAIL.pack(
            route_type,
            {0: 0, 4: 4, 16: 6}[len(via)],
            via.rjust(16, b"\0"),
            self._interfaces.setdefault(interface, len(self._interfaces)),
            self._protocols.setdefault(_name(protocol, "protocol").lower(), len(self._protocols)),
            _metric(metric),
        )

    def _add_addresses(self, router: _Router, cell: str) -> None:
        for entry in cell.split():
            written, _, interface = entry.partition("@")
            try:
                address = ip_interface(written)
            except ValueError:
                cure = "Write each as in 192.0.2.1/30@eth0, with spaces between."
                raise InputError(f"'{entry[:60]}' is no interface's address", cure) from None
            name = _checked(unquote(interface), "interface")
            self._addresses[router].setdefault(name, set()).add(address)


def _unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and NEEDS_GUARD.match(cell) else cell


def _name(cell: str, what: str) -> str:
    return _checked(_unguarded(cell), what)


def _checked(cell: str, what: str) -> str:
    if len(cell) > _LONGEST_NAME or re.search(r"[\x00-\x08\x0a-\x1f\x7f]", cell):
        cure = f"Use up to {_LONGEST_NAME} printable characters."
        raise InputError(f"the {what}'s name is too long or holds a control character", cure)
    return cell


@lru_cache(maxsize=65536)
def _router(name: str, vrf: str) -> _Router:
    if not name:
        raise InputError("the router is missing", "Name it on every row.")
    return _name(name, "router"), DEFAULT_VRF if vrf.lower() == "default" else _name(vrf, "VRF")


def _address(text: str, what: str) -> bytes:
    try:
        return socket.inet_pton(socket.AF_INET6 if ":" in text else socket.AF_INET, text)
    except (OSError, ValueError):
        cure = "Write it as in 192.0.2.1 or 2001:db8::1, without leading zeros."
        raise InputError(f"the {what} '{text[:60]}' is no address", cure) from None


def _metric(text: str) -> int:
    if text in ("", "-"):
        return -1
    if re.fullmatch(r"[0-9]\.[0-9]{1,9}[eE]\+0?[0-9]", text):  # taken if no digit was rounded off
        number = Decimal(text)
        if int(number.as_tuple().exponent) <= 0 and number == int(number):
            text = str(int(number))
    # 1.000 is a thousand in some countries, so it is not taken for one.
    if (match := re.fullmatch(r"([0-9]{1,10})([.,]00?)?", text)) and int(
        match[1]
    ) <= _LARGEST_METRIC:
        return int(match[1])
    cure = f"Write a whole number up to {_LARGEST_METRIC}, with no separators, or leave it empty."
    raise InputError(f"the metric cannot be '{text[:60]}'", cure)


def _plain_ipv4_prefix(text: str) -> bytes | None:
    """The quick way for the usual row."""
    address, _, length = text.partition("/")
    try:
        network, (packed_length, host_bits) = (
            socket.inet_pton(socket.AF_INET, address),
            _IPV4_LENGTHS[length],
        )
    except (OSError, ValueError, KeyError):
        return None
    return None if int.from_bytes(network) & host_bits else _IPV4_HEAD + network + packed_length


def _prefix(text: str, mask: str, tail: bytes) -> bytes:
    if not text:
        raise InputError("the prefix is missing", "Write it as in 192.0.2.0/24.")
    if text.lower() == "default":
        text = "::/0" if tail[1] == 6 else "0.0.0.0/0"
    address, *written = re.split(r"\s*/\s*|\s+", text, maxsplit=1)
    network = _address(address, "prefix")
    bits = 8 * len(network)
    lengths = {_length(each, bits) for each in (*written, *([mask.lstrip("/")] if mask else ()))}
    if not lengths and tail[0] == RouteType.LOCAL:
        lengths = {bits}
    if len(lengths) != 1:
        problem = "disagrees with its mask" if lengths else "has no length"
        raise InputError(f"the prefix '{text[:60]}' {problem}", "Write it as in 192.0.2.0/24.")
    length, number = lengths.pop(), int.from_bytes(network)
    kept = number >> bits - length << bits - length
    key = bytes([4 if bits == 32 else 6]) + kept.to_bytes(16) + bytes([length])
    if kept != number:
        cure = f"Write {prefix_from_key(key)} for the network, or {address}/{bits} for the host."
        raise InputError(f"the prefix '{text[:60]}' has bits set beyond its length", cure)
    return key


def _length(text: str, bits: int) -> int:
    if re.fullmatch(r"[0-9]{1,3}", text) and int(text) <= bits:
        return int(text)
    if bits == 32 and text.count(".") == 3:
        host_bits = int.from_bytes(_address(text, "mask")) ^ 0xFFFFFFFF
        if not host_bits & host_bits + 1:
            return 32 - host_bits.bit_length()
    cure = f"Write a length from 0 to {bits}" + (
        ", or a mask such as 255.255.255.0." if bits == 32 else "."
    )
    raise InputError(f"'{text[:60]}' is no prefix length or mask", cure)
