"""MIB objects as data, and cells read by what they mean, whichever type the agent gave them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address

from netmgr.collect.snmp.oids import Arcs, Oid, oid, packed, unpacked
from netmgr.collect.snmp.source import Column, Value
from netmgr.model.routes import Address

MIB_2 = "1.3.6.1.2.1"
NETMGR_MIB = "1.3.6.1.4.1.32473.1"
OBJECTS: dict[str, Oid] = {}  # every column and scalar that is declared, by its name in the MIB

_CONTROLS = re.compile(r"[\s\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]+")
_ADDRESS_SIZES = {1: 4, 2: 16, 3: 4, 4: 16}  # InetAddressType; the last two add a zone


class MibTable:
    def __init__(self, name: str, entry: str, **columns: int) -> None:
        self.name = name
        self.columns = {column: oid(f"{entry}.{number}") for column, number in columns.items()}
        OBJECTS.update(self.columns)


def scalars(group: str, **objects: int) -> dict[str, Oid]:
    """The one instance of each."""
    columns = MibTable("", group, **objects).columns
    return {name: prefix + packed([0]) for name, prefix in columns.items()}


@dataclass(frozen=True, slots=True)
class Row:
    """Each method gives None, or no text, for a cell that is missing or makes no sense."""

    cells: Mapping[str, Value]
    index: Arcs = ()

    def number(self, column: str) -> int | None:
        return as_number(self.cells.get(column))

    def label(self, column: str, labels: Mapping[int, str], default: str = "") -> str:
        number = self.number(column)
        return default if number is None else labels.get(number, default)

    def octets(self, column: str) -> bytes:
        value = self.cells.get(column)
        return value if isinstance(value, bytes) else b""

    def text(self, column: str) -> str:
        return as_text(self.octets(column))

    def arcs(self, column: str) -> Arcs:
        value = self.cells.get(column)
        return value if isinstance(value, tuple) else ()

    def quad(self, column: str) -> int | None:
        return as_quad(self.cells.get(column))

    def address(self, column: str) -> IPv4Address | None:
        """None also for 0.0.0.0."""
        return IPv4Address(quad) if (quad := self.quad(column)) else None


@dataclass(frozen=True, slots=True)
class Table:
    name: str
    columns: dict[str, Column]
    cut_short: str = ""

    def indexes(self) -> list[bytes]:
        """Of every row that has any cell."""
        merged: Column = {}
        for cells in self.columns.values():
            merged.update(cells)
        return list(merged)

    def __iter__(self) -> Iterator[Row]:
        for index in self.indexes():
            cells = {name: cells[index] for name, cells in self.columns.items() if index in cells}
            yield Row(cells, unpacked(index))

    def __bool__(self) -> bool:
        return any(self.columns.values())


def as_number(value: Value) -> int | None:
    if isinstance(value, bytes) and value.isdigit() and len(value) <= 20:
        return int(value)
    return value if isinstance(value, int) else None


def as_text(octets: bytes) -> str:
    """One line, safe to show. What is not UTF-8 is taken as Windows-1252."""
    try:
        text = octets.decode()
    except UnicodeDecodeError:
        text = octets.decode("cp1252", errors="replace")
    return _CONTROLS.sub(" ", text).strip()


def as_quad(value: Value) -> int | None:
    """An IPv4 address, mask or id, also where it comes as text or as a number."""
    if isinstance(value, int):
        return value & 0xFFFFFFFF
    if not isinstance(value, bytes):
        return None
    if len(value) == 4:
        return int.from_bytes(value)
    parts = value.rstrip(b"\0").split(b".")
    if len(parts) == 4 and all(part.isdigit() and len(part) < 4 for part in parts):
        return quad_of(tuple(map(int, parts)))
    return None


def quad_of(arcs: Arcs) -> int | None:
    """The first four arcs of an index."""
    return int.from_bytes(arcs[:4]) if len(arcs) >= 4 and max(arcs[:4]) < 256 else None


def inet_address_of(arcs: Arcs) -> Address | None:
    """An InetAddressType and an InetAddress (RFC 4001), from which some leave out the length."""
    size = _ADDRESS_SIZES.get(arcs[0], 0) if arcs else 0
    octets = arcs[1:]
    if len(octets) not in (size, size + 4):
        octets = octets[1:]
    if not size or len(octets) < size or max(octets[:size]) > 255:
        return None
    return (IPv4Address if size == 4 else IPv6Address)(bytes(octets[:size]))


def _length_of_masks() -> dict[int, int]:
    masks = {(0xFFFFFFFF << 32 - length & 0xFFFFFFFF): length for length in range(33)}
    # Some agents forget the byte order. No mask, reversed, is another valid mask.
    return masks | {int.from_bytes(m.to_bytes(4), "little"): length for m, length in masks.items()}


MASK_LENGTHS = _length_of_masks()
