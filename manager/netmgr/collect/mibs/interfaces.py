"""Interfaces and their counters: IF-MIB (RFC 2863)."""

from collections import Counter

from netmgr.collect.mibs.addresses import read_addresses
from netmgr.collect.mibs.objects import MIB_2, MibTable, Row
from netmgr.collect.mibs.visit import Visit
from netmgr.collect.snmp.errors import Fault, SnmpError
from netmgr.model.device import Interface, InterfaceCounters

_IF, _IF_X = f"{MIB_2}.2.2.1", f"{MIB_2}.31.1.1.1"
INTERFACES = MibTable(
    "ifTable",
    _IF,
    ifDescr=2,
    ifType=3,
    ifMtu=4,
    ifSpeed=5,
    ifPhysAddress=6,
    ifAdminStatus=7,
    ifOperStatus=8,
)
EXTENSIONS = MibTable("ifXTable", _IF_X, ifName=1, ifHighSpeed=15, ifAlias=18)
COUNTERS = MibTable("ifTable", _IF, ifInErrors=14, ifOutErrors=20)
COUNTERS.columns |= MibTable("ifXTable", _IF_X, ifHCInOctets=6, ifHCOutOctets=10).columns
SHORT_COUNTERS = MibTable("ifTable", _IF, ifInOctets=10, ifOutOctets=16)

_SOFTWARE_LOOPBACK = 24
_ADMIN_DOWN = (2, 3)
_OPER_DOWN = (2, 3, 6, 7)  # unknown(4) and dormant(5) may well forward
_LARGEST_GAUGE = (1 << 32) - 1


async def read_interfaces(visit: Visit) -> tuple[Interface, ...]:
    rows = _by_index(*await visit.table(INTERFACES), *await visit.table(EXTENSIONS))
    addresses = await read_addresses(visit)
    if not rows and not addresses:
        cure = "Let its SNMP view include IF-MIB and IP-MIB."
        raise SnmpError(Fault.DENIED, "its agent lists no interfaces", cure)
    rows = {index: Row({}) for index in addresses} | rows
    names = _distinct_names(rows)
    return tuple(
        Interface(
            name=names[index],
            index=index,
            description=row.text("ifAlias"),
            enabled=row.number("ifAdminStatus") not in _ADMIN_DOWN,
            up=row.number("ifOperStatus") not in _OPER_DOWN,
            loopback=row.number("ifType") == _SOFTWARE_LOOPBACK,
            speed=_speed(row),
            mtu=mtu if (mtu := row.number("ifMtu") or 0) > 0 else None,
            mac=mac.hex(":") if len(mac := row.octets("ifPhysAddress")) == 6 and any(mac) else "",
            addresses=addresses.get(index, ()),
        )
        for index, row in sorted(rows.items())
    )


async def read_counters(visit: Visit) -> tuple[InterfaceCounters, ...]:
    rows = _by_index(*await visit.peek(COUNTERS))
    if not rows or any("ifHCInOctets" not in row.cells for row in rows.values()):
        rows = _by_index(*rows.values(), *await visit.peek(SHORT_COUNTERS))
    counters = []
    for index, row in rows.items():
        if index in visit.interfaces:
            name, bits = ("ifHC", 64) if "ifHCInOctets" in row.cells else ("if", 32)
            octets = (_count(row, f"{name}{way}Octets", bits) for way in ("In", "Out"))
            errors = (_count(row, f"if{way}Errors", 32) for way in ("In", "Out"))
            in_octets, out_octets, in_errors, out_errors = *octets, *errors
            counters.append(
                InterfaceCounters(
                    visit.interfaces[index].name, in_octets, out_octets, in_errors, out_errors, bits
                )
            )
    return tuple(counters)


def _count(row: Row, column: str, bits: int) -> int | None:
    number = row.number(column)
    return None if number is None else number % (1 << bits)


def _by_index(*rows: Row) -> dict[int, Row]:
    merged: dict[int, Row] = {}
    for row in rows:
        if row.index:
            earlier = merged.get(row.index[0])
            merged[row.index[0]] = (
                Row({**earlier.cells, **row.cells}, row.index) if earlier else row
            )
    return merged


def _distinct_names(rows: dict[int, Row]) -> dict[int, str]:
    """ifName, else ifDescr. The index is a last resort, since a reboot may change it."""
    names = {i: row.text("ifName") or row.text("ifDescr") or f"if{i}" for i, row in rows.items()}
    uses = Counter(names.values())
    descriptions = Counter(row.text("ifDescr") for row in rows.values())
    for index, name in names.items():
        if uses[name] > 1:
            other = rows[index].text("ifDescr")
            distinct = other and descriptions[other] == 1 and other not in uses
            names[index] = other if distinct else f"{name}#{index}"
    return names


def _speed(row: Row) -> int | None:
    bits, megabits = row.number("ifSpeed") or 0, row.number("ifHighSpeed") or 0
    # Some agents let ifSpeed wrap where it should stick at its top.
    if megabits > 4294 or (megabits > 0 and not 0 < bits < _LARGEST_GAUGE):
        return min(megabits, _LARGEST_GAUGE) * 1_000_000
    return bits if 0 < bits < _LARGEST_GAUGE else None
