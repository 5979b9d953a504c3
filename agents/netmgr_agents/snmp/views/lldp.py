"""LLDP-MIB (IEEE 802.1AB-2005). A port's number is its ifIndex."""

from collections.abc import Iterator
from operator import attrgetter

from netmgr_agents.router import lldp
from netmgr_agents.router.interface import Interface, LldpNeighbor
from netmgr_agents.router.router import Router
from netmgr_agents.snmp.objects import Column, Definition, Oid, Scalar, Syntax, Table, oid
from netmgr_agents.snmp.views.ip import inet_address_index
from netmgr_agents.snmp.views.system import DESCRIPTION, display, ticks

_CONFIG, _STATS, _LOCAL, _REMOTE = ((*oid("1.0.8802.1.1.2.1"), part) for part in (1, 2, 3, 4))

_MAC_ADDRESS, _INTERFACE_NAME = 4, 5
_UNKNOWN_NUMBERING, _BY_IF_INDEX = 1, 2
_ROUTER_CAPABILITY = b"\x08"


def _neighbors(router: Router) -> Iterator[tuple[Oid, LldpNeighbor]]:
    for interface in router.interfaces.values():
        for number, neighbor in enumerate(interface.lldp_neighbors.values(), 1):
            # Time mark 0 selects every row (RFC 2021's TimeFilter).
            yield (0, interface.index, number), neighbor


def _neighbor_addresses(router: Router) -> Iterator[tuple[Oid, LldpNeighbor]]:
    for index, neighbor in _neighbors(router):
        if neighbor.management_address:
            yield (*index, *inet_address_index(neighbor.management_address)), neighbor


def _own_address(router: Router) -> Iterator[tuple[Oid, int]]:
    address = router.settings.router_id
    holders = (each.index for each in router.interfaces.values() if each.address == address)
    yield inet_address_index(address), next(holders, 0)


_PORT_TABLE: Table[Router, Interface] = Table(
    "lldpLocPortTable",
    (*_LOCAL, 7, 1),
    lambda router: (((n,), each) for n, each in router.interfaces.items() if each.has_neighbors),
    [
        Column(2, "lldpLocPortIdSubtype", Syntax.INTEGER, _INTERFACE_NAME),
        Column(3, "lldpLocPortId", Syntax.OCTET_STRING, lambda i: display(i.name)),
        Column(4, "lldpLocPortDesc", Syntax.OCTET_STRING, lambda i: display(i.name)),
    ],
    version=attrgetter("version"),
)

_ADDRESS_TABLE: Table[Router, int] = Table(
    "lldpLocManAddrTable",
    (*_LOCAL, 8, 1),
    _own_address,
    [
        Column(3, "lldpLocManAddrLen", Syntax.INTEGER, 1 + 4),
        Column(
            4,
            "lldpLocManAddrIfSubtype",
            Syntax.INTEGER,
            lambda index: _BY_IF_INDEX if index else _UNKNOWN_NUMBERING,
        ),
        Column(5, "lldpLocManAddrIfId", Syntax.INTEGER, lambda index: index),
        Column(6, "lldpLocManAddrOID", Syntax.OBJECT_IDENTIFIER, (0, 0)),
    ],
)

_NEIGHBOR_TABLE: Table[Router, LldpNeighbor] = Table(
    "lldpRemTable",
    (*_REMOTE, 1, 1),
    _neighbors,
    [
        Column(4, "lldpRemChassisIdSubtype", Syntax.INTEGER, _MAC_ADDRESS),
        Column(5, "lldpRemChassisId", Syntax.OCTET_STRING, lambda n: n.chassis_id),
        Column(6, "lldpRemPortIdSubtype", Syntax.INTEGER, _INTERFACE_NAME),
        Column(7, "lldpRemPortId", Syntax.OCTET_STRING, lambda n: display(n.port_id)),
        Column(9, "lldpRemSysName", Syntax.OCTET_STRING, lambda n: display(n.system_name)),
    ],
    version=attrgetter("lldp.version"),
)

_NEIGHBOR_ADDRESS_TABLE: Table[Router, LldpNeighbor] = Table(
    "lldpRemManAddrTable",
    (*_REMOTE, 2, 1),
    _neighbor_addresses,
    [
        Column(3, "lldpRemManAddrIfSubtype", Syntax.INTEGER, _UNKNOWN_NUMBERING),
        Column(4, "lldpRemManAddrIfId", Syntax.INTEGER, 0),
        Column(5, "lldpRemManAddrOID", Syntax.OBJECT_IDENTIFIER, (0, 0)),
    ],
    version=attrgetter("lldp.version"),
)

OBJECTS: tuple[Definition[Router], ...] = (
    Scalar("lldpMessageTxInterval", (*_CONFIG, 1), Syntax.INTEGER, lambda _: lldp.INTERVAL),
    Scalar(
        "lldpMessageTxHoldMultiplier",
        (*_CONFIG, 2),
        Syntax.INTEGER,
        lambda _: lldp.HOLD_TIME // lldp.INTERVAL,
    ),
    Scalar(
        "lldpStatsRemTablesLastChangeTime",
        (*_STATS, 1),
        Syntax.TIME_TICKS,
        lambda r: ticks(r, r.lldp.changed_at),
    ),
    Scalar("lldpLocChassisIdSubtype", (*_LOCAL, 1), Syntax.INTEGER, lambda _: _MAC_ADDRESS),
    Scalar("lldpLocChassisId", (*_LOCAL, 2), Syntax.OCTET_STRING, lambda r: r.lldp.chassis_id),
    Scalar(
        "lldpLocSysName", (*_LOCAL, 3), Syntax.OCTET_STRING, lambda r: display(r.settings.hostname)
    ),
    Scalar("lldpLocSysDesc", (*_LOCAL, 4), Syntax.OCTET_STRING, lambda _: DESCRIPTION),
    Scalar(
        "lldpLocSysCapSupported", (*_LOCAL, 5), Syntax.OCTET_STRING, lambda _: _ROUTER_CAPABILITY
    ),
    Scalar("lldpLocSysCapEnabled", (*_LOCAL, 6), Syntax.OCTET_STRING, lambda _: _ROUTER_CAPABILITY),
    _PORT_TABLE,
    _ADDRESS_TABLE,
    _NEIGHBOR_TABLE,
    _NEIGHBOR_ADDRESS_TABLE,
)
