"""Neighbours by LLDP-MIB (IEEE 802.1AB)."""

from collections import defaultdict
from ipaddress import ip_address

from netmgr.collect.mibs.objects import MibTable, Row, as_text, inet_address_of, scalars
from netmgr.collect.mibs.visit import Visit
from netmgr.collect.snmp.oids import Arcs
from netmgr.model.device import LldpNeighbor
from netmgr.model.snapshot import Effect

_LLDP = "1.0.8802.1.1.2.1"
CHASSIS = scalars(f"{_LLDP}.3", lldpLocChassisIdSubtype=1, lldpLocChassisId=2)
PORTS = MibTable(
    "lldpLocPortTable", f"{_LLDP}.3.7.1", lldpLocPortIdSubtype=2, lldpLocPortId=3, lldpLocPortDesc=4
)
NEIGHBORS = MibTable(
    "lldpRemTable",
    f"{_LLDP}.4.1.1",
    lldpRemChassisIdSubtype=4,
    lldpRemChassisId=5,
    lldpRemPortIdSubtype=6,
    lldpRemPortId=7,
    lldpRemSysName=9,
)
ADDRESSES = MibTable("lldpRemManAddrTable", f"{_LLDP}.4.2.1", lldpRemManAddrIfSubtype=3)
_CHASSIS_MAC, _PORT_MAC = 4, 3  # in each list of subtypes, a network address comes next


async def read_chassis_id(visit: Visit) -> str:
    return _identifier(await visit.get(CHASSIS), "lldpLocChassisId", _CHASSIS_MAC)


async def read_lldp(visit: Visit) -> tuple[LldpNeighbor, ...]:
    rows = list(await visit.table(NEIGHBORS))
    if not rows:
        return ()
    ports = {row.index: row for row in await visit.table(PORTS)}
    # An index is a time mark, a local port and a number; the mark moves at each refresh.
    addresses = defaultdict[Arcs, set[str]](set)
    for row in await visit.table(ADDRESSES):
        if address := _management_address(row.index[3:]):
            addresses[row.index[1:3]].add(address)
    readable = [row for row in rows if len(row.index) >= 2]
    visit.unreadable(NEIGHBORS.name, len(rows) - len(readable), Effect.NOTE)
    neighbors = {
        (
            _local_interface(visit, row.index[-2], ports.get(row.index[-2:-1], Row({}))),
            row.text("lldpRemSysName"),
            _identifier(row, "lldpRemChassisId", _CHASSIS_MAC),
            _identifier(row, "lldpRemPortId", _PORT_MAC),
            tuple(sorted(addresses[row.index[-2:]])),
        )
        for row in readable
    }
    return tuple(LldpNeighbor(*fields) for fields in sorted(neighbors))


def _management_address(arcs: Arcs) -> str:
    if len(arcs) > 8 and max(arcs) < 128:  # some write the address out as text
        try:
            return str(ip_address(bytes(arcs[2:]).decode()))
        except ValueError:
            pass
    address = inet_address_of(arcs) if arcs[:1] in ((1,), (2,)) else None
    return "" if address is None or address.is_unspecified else str(address)


def _identifier(row: Row, column: str, mac_subtype: int) -> str:
    octets, subtype = row.octets(column), row.number(f"{column}Subtype")
    if subtype == mac_subtype and len(octets) == 6:
        return octets.hex(":")
    if subtype == mac_subtype + 1 and (address := inet_address_of(tuple(octets))):
        return str(address)
    if min(octets.rstrip(b"\0"), default=32) < 32:
        return octets.hex(":")
    return as_text(octets)


def _local_interface(visit: Visit, number: int, port: Row) -> str:
    """A local port's number need not be an ifIndex, so it is the last thing tried."""
    port_id, description = (
        _identifier(port, "lldpLocPortId", _PORT_MAC),
        port.text("lldpLocPortDesc"),
    )
    interfaces = visit.interfaces.values()
    for matches in (
        [each for each in interfaces if each.name == port_id],
        [each for each in interfaces if each.name == description],
        [each for each in interfaces if port_id and each.mac == port_id],
        [each for each in interfaces if _abbreviates(each.name, port_id)],
        [each for each in interfaces if _abbreviates(each.name, description)],
        [
            each
            for each in interfaces
            if each.description and each.description in (port_id, description)
        ],
        [each for each in interfaces if str(each.index) == port_id],
        [each for each in interfaces if each.index == number],
    ):
        if len(matches) == 1:
            return matches[0].name
    return port_id or description or f"port {number}"


def _abbreviates(one: str, other: str) -> bool:
    """As Gi0/1 does GigabitEthernet0/1, either way round."""
    short, long = sorted((one.lower(), other.lower()), key=len)
    letters = short.rstrip("0123456789/.: ")
    numbers = long[len(long.rstrip("0123456789/.: ")) :]
    return (
        bool(letters and numbers) and long.startswith(letters) and short[len(letters) :] == numbers
    )
