"""OSPF-MIB (RFC 4750). Its source is the router, whose OSPF may come and go."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from netmgr_agents.ospf.core import OspfCore
from netmgr_agents.ospf.database import Area, Database, Entry
from netmgr_agents.ospf.envelope import CRYPTOGRAPHIC, NO_AUTHENTICATION
from netmgr_agents.ospf.lsa import SUMMARY
from netmgr_agents.ospf.neighbor import Neighbor
from netmgr_agents.ospf.port import Port
from netmgr_agents.router.router import Router
from netmgr_agents.router.settings.ospf import MAX_COST, OspfRange
from netmgr_agents.snmp.objects import (
    Change,
    Column,
    Definition,
    Oid,
    Row,
    Scalar,
    Syntax,
    Table,
    Value,
    Writable,
    address_index,
    oid,
    truth,
)

OSPF = oid("1.3.6.1.2.1.14")
_INTEGER, _ADDRESS = Syntax.INTEGER, Syntax.IP_ADDRESS
_GAUGE, _COUNTER = Syntax.GAUGE32, Syntax.COUNTER32
_ACTIVE, _TRUE, _FALSE = 1, 1, 2


class _Stored(NamedTuple):
    entry: Entry
    area: int
    router: Router


def ospf_scalar(
    place: Oid, name: str, syntax: Syntax, read: Callable[[OspfCore], Value]
) -> Scalar[Router]:
    def of_router(router: Router) -> Value:
        core = router.core(OspfCore)
        return read(core) if core else None

    return Scalar(name, (*OSPF, *place), syntax, of_router)


def ospf_table(
    name: str,
    entry: Oid,
    rows: Callable[[OspfCore], Iterable[tuple[Oid, Row]]],
    columns: list[Column[Row]],
) -> Table[Router, Row]:
    def of_router(router: Router) -> Iterable[tuple[Oid, Row]]:
        core = router.core(OspfCore)
        return rows(core) if core else ()

    return Table(name, entry, of_router, columns, _version)


def port_index(port: Port) -> Oid:
    return (*address_index(port.interface.address), 0)


def neighbor_index(neighbor: Neighbor) -> Oid:
    return (*address_index(neighbor.address), 0)


def _version(router: Router) -> Hashable:
    core = router.core(OspfCore)
    return router.boots, router.version, core and core.version


def _general(
    number: int, name: str, syntax: Syntax, read: Callable[[OspfCore], Value]
) -> Scalar[Router]:
    return ospf_scalar((1, number), name, syntax, read)


def _stored(core: OspfCore, database: Database, area: int | None) -> Iterator[tuple[Oid, _Stored]]:
    start = () if area is None else address_index(area)
    for key, entry in database.entries.items():
        yield (*start, *key.to_bytes(9)), _Stored(entry, area or 0, core.router)


def _lsa_columns(table: str, first: int) -> list[Column[_Stored]]:
    def age(row: _Stored) -> int:
        return row.entry.age(row.router.now)

    def whole(row: _Stored) -> bytes:
        return age(row).to_bytes(2) + row.entry.lsa.raw

    return [
        Column(first, f"{table}Type", _INTEGER, lambda row: row.entry.lsa.type),
        Column(first + 1, f"{table}Lsid", _ADDRESS, lambda row: row.entry.lsa.id),
        Column(first + 2, f"{table}RouterId", _ADDRESS, lambda row: row.entry.lsa.router),
        Column(first + 3, f"{table}Sequence", _INTEGER, lambda row: row.entry.lsa.sequence),
        Column(first + 4, f"{table}Age", _INTEGER, age),
        Column(first + 5, f"{table}Checksum", _INTEGER, lambda row: row.entry.lsa.checksum),
        Column(first + 6, f"{table}Advertisement", Syntax.OCTET_STRING, whole),
    ]


def _ranges(core: OspfCore) -> Iterator[tuple[Oid, tuple[int, OspfRange]]]:
    for area in core.areas.values():
        for each in area.settings.ranges:
            span = (*address_index(each.prefix.network), *address_index(each.prefix.mask))
            yield (*address_index(area.id), SUMMARY, *span), (area.id, each)


def _sends_summaries(area: Area) -> int:
    return 1 if area.settings.stub and not area.settings.summaries else 2


def _authentication(port: Port) -> int:
    return CRYPTOGRAPHIC if port.settings.authentication else NO_AUTHENTICATION


def _router_at(port: Port, address: int) -> int:
    if address == port.interface.address:
        return port.core.router_id
    return port.neighbors[address].router_id if address in port.neighbors else 0


ROUTER_ID = _general(1, "ospfRouterId", _ADDRESS, lambda core: core.router_id)

_GENERAL = (
    ROUTER_ID,
    _general(2, "ospfAdminStat", _INTEGER, lambda core: truth(core.ports)),
    _general(3, "ospfVersionNumber", _INTEGER, lambda core: 2),
    _general(4, "ospfAreaBdrRtrStatus", _INTEGER, lambda core: truth(core.is_border)),
    _general(5, "ospfASBdrRtrStatus", _INTEGER, lambda core: truth(core.is_boundary)),
    _general(6, "ospfExternLsaCount", _GAUGE, lambda core: len(core.externals.entries)),
    _general(7, "ospfExternLsaCksumSum", _INTEGER, lambda core: core.externals.checksum_sum()),
    _general(8, "ospfTOSSupport", _INTEGER, lambda core: _FALSE),
    _general(9, "ospfOriginateNewLsas", _COUNTER, lambda core: core.lsas_originated),
    _general(10, "ospfRxNewLsas", _COUNTER, lambda core: core.lsas_received),
    _general(11, "ospfExtLsdbLimit", _INTEGER, lambda core: -1),
    _general(12, "ospfMulticastExtensions", _INTEGER, lambda core: 0),
    _general(13, "ospfExitOverflowInterval", _INTEGER, lambda core: 0),
    _general(14, "ospfDemandExtensions", _INTEGER, lambda core: _FALSE),
    _general(15, "ospfRFC1583Compatibility", _INTEGER, lambda core: _FALSE),
    _general(16, "ospfOpaqueLsaSupport", _INTEGER, lambda core: _FALSE),
    _general(
        17, "ospfReferenceBandwidth", _GAUGE, lambda core: core.settings.reference_bandwidth * 1000
    ),
)

_AREAS: Table[Router, Area] = ospf_table(
    "ospfAreaTable",
    (*OSPF, 2, 1),
    lambda core: ((address_index(area.id), area) for area in core.areas.values()),
    [
        Column(1, "ospfAreaId", _ADDRESS, lambda area: area.id),
        Column(3, "ospfImportAsExtern", _INTEGER, lambda area: truth(not area.settings.stub)),
        Column(4, "ospfSpfRuns", _COUNTER, lambda area: area.spf_runs),
        Column(5, "ospfAreaBdrRtrCount", _GAUGE, lambda area: area.border_routers),
        Column(6, "ospfAsBdrRtrCount", _GAUGE, lambda area: area.boundary_routers),
        Column(7, "ospfAreaLsaCount", _GAUGE, lambda area: len(area.database.entries)),
        Column(8, "ospfAreaLsaCksumSum", _INTEGER, lambda area: area.database.checksum_sum()),
        Column(9, "ospfAreaSummary", _INTEGER, _sends_summaries),
        Column(10, "ospfAreaStatus", _INTEGER, _ACTIVE),
    ],
)

_STUB_AREAS: Table[Router, Area] = ospf_table(
    "ospfStubAreaTable",
    (*OSPF, 3, 1),
    lambda core: (
        ((*address_index(area.id), 0), area) for area in core.areas.values() if area.settings.stub
    ),
    [
        Column(1, "ospfStubAreaId", _ADDRESS, lambda area: area.id),
        Column(2, "ospfStubTOS", _INTEGER, 0),
        Column(3, "ospfStubMetric", _INTEGER, lambda area: area.settings.default_cost),
        Column(4, "ospfStubStatus", _INTEGER, _ACTIVE),
        Column(5, "ospfStubMetricType", _INTEGER, 1),
    ],
)

_DATABASE: Table[Router, _Stored] = ospf_table(
    "ospfLsdbTable",
    (*OSPF, 4, 1),
    lambda core: (row for a in core.areas.values() for row in _stored(core, a.database, a.id)),
    [Column(1, "ospfLsdbAreaId", _ADDRESS, lambda row: row.area), *_lsa_columns("ospfLsdb", 2)],
)

PORTS: Table[Router, Port] = ospf_table(
    "ospfIfTable",
    (*OSPF, 7, 1),
    lambda core: ((port_index(port), port) for port in core.ports.values()),
    [
        Column(1, "ospfIfIpAddress", _ADDRESS, lambda port: port.interface.address),
        Column(2, "ospfAddressLessIf", _INTEGER, 0),
        Column(3, "ospfIfAreaId", _ADDRESS, lambda port: port.area.id),
        Column(4, "ospfIfType", _INTEGER, lambda port: 1 if port.broadcast else 3),
        Column(5, "ospfIfAdminStat", _INTEGER, _TRUE),
        Column(6, "ospfIfRtrPriority", _INTEGER, lambda port: port.settings.priority),
        Column(7, "ospfIfTransitDelay", _INTEGER, 1),
        Column(8, "ospfIfRetransInterval", _INTEGER, lambda p: p.settings.retransmit_interval),
        Column(9, "ospfIfHelloInterval", _INTEGER, lambda port: port.settings.hello_interval),
        Column(10, "ospfIfRtrDeadInterval", _INTEGER, lambda port: port.settings.dead_interval),
        Column(11, "ospfIfPollInterval", _INTEGER, 120),
        Column(12, "ospfIfState", _INTEGER, lambda port: port.state),
        Column(13, "ospfIfDesignatedRouter", _ADDRESS, lambda port: port.designated),
        Column(14, "ospfIfBackupDesignatedRouter", _ADDRESS, lambda port: port.backup),
        Column(15, "ospfIfEvents", _COUNTER, lambda port: port.changes),
        Column(16, "ospfIfAuthKey", Syntax.OCTET_STRING, b""),  # always reads as empty
        Column(17, "ospfIfStatus", _INTEGER, _ACTIVE),
        Column(18, "ospfIfMulticastForwarding", _INTEGER, 1),
        Column(19, "ospfIfDemand", _INTEGER, _FALSE),
        Column(20, "ospfIfAuthType", _INTEGER, _authentication),
        Column(23, "ospfIfDesignatedRouterId", _ADDRESS, lambda p: _router_at(p, p.designated)),
        Column(24, "ospfIfBackupDesignatedRouterId", _ADDRESS, lambda p: _router_at(p, p.backup)),
    ],
)

_SET_COST: Writable[Port] = Writable(
    range(1, MAX_COST + 1), lambda port, cost: Change(port.interface.name, "ospf-cost", cost)
)

_METRICS: Table[Router, Port] = ospf_table(
    "ospfIfMetricTable",
    (*OSPF, 8, 1),
    lambda core: (((*port_index(port), 0), port) for port in core.ports.values()),
    [
        Column(1, "ospfIfMetricIpAddress", _ADDRESS, lambda port: port.interface.address),
        Column(2, "ospfIfMetricAddressLessIf", _INTEGER, 0),
        Column(3, "ospfIfMetricTOS", _INTEGER, 0),
        Column(4, "ospfIfMetricValue", _INTEGER, lambda port: port.cost, write=_SET_COST),
        Column(5, "ospfIfMetricStatus", _INTEGER, _ACTIVE),
    ],
)

NEIGHBORS: Table[Router, Neighbor] = ospf_table(
    "ospfNbrTable",
    (*OSPF, 10, 1),
    lambda core: (
        (neighbor_index(each), each) for p in core.ports.values() for each in p.neighbors.values()
    ),
    [
        Column(1, "ospfNbrIpAddr", _ADDRESS, lambda neighbor: neighbor.address),
        Column(2, "ospfNbrAddressLessIndex", _INTEGER, 0),
        Column(3, "ospfNbrRtrId", _ADDRESS, lambda neighbor: neighbor.router_id),
        Column(4, "ospfNbrOptions", _INTEGER, lambda neighbor: neighbor.options),
        Column(5, "ospfNbrPriority", _INTEGER, lambda neighbor: neighbor.priority),
        Column(6, "ospfNbrState", _INTEGER, lambda neighbor: neighbor.state),
        Column(7, "ospfNbrEvents", _COUNTER, lambda neighbor: neighbor.changes),
        Column(8, "ospfNbrLsRetransQLen", _GAUGE, lambda neighbor: len(neighbor.unacknowledged)),
        Column(9, "ospfNbmaNbrStatus", _INTEGER, _ACTIVE),
        Column(10, "ospfNbmaNbrPermanence", _INTEGER, 1),
        Column(11, "ospfNbrHelloSuppressed", _INTEGER, _FALSE),
    ],
)

_EXTERNALS: Table[Router, _Stored] = ospf_table(
    "ospfExtLsdbTable",
    (*OSPF, 12, 1),
    lambda core: _stored(core, core.externals, None),
    _lsa_columns("ospfExtLsdb", 1),
)

_RANGES: Table[Router, tuple[int, OspfRange]] = ospf_table(
    "ospfAreaAggregateTable",
    (*OSPF, 14, 1),
    _ranges,
    [
        Column(1, "ospfAreaAggregateAreaID", _ADDRESS, lambda row: row[0]),
        Column(2, "ospfAreaAggregateLsdbType", _INTEGER, SUMMARY),
        Column(3, "ospfAreaAggregateNet", _ADDRESS, lambda row: row[1].prefix.network),
        Column(4, "ospfAreaAggregateMask", _ADDRESS, lambda row: row[1].prefix.mask),
        Column(5, "ospfAreaAggregateStatus", _INTEGER, _ACTIVE),
        Column(6, "ospfAreaAggregateEffect", _INTEGER, lambda row: truth(row[1].advertise)),
    ],
)

_TABLES: tuple[Table[Router, Any], ...] = (
    _AREAS,
    _STUB_AREAS,
    _DATABASE,
    PORTS,
    _METRICS,
    NEIGHBORS,
    _EXTERNALS,
    _RANGES,
)
OBJECTS: tuple[Definition[Router], ...] = (*_GENERAL, *_TABLES)
