"""Areas, interfaces and neighbours: OSPF-MIB (RFC 4750)."""

from ipaddress import IPv4Address

from netmgr.collect.mibs.objects import MIB_2, MibTable, Row, quad_of, scalars
from netmgr.collect.mibs.visit import Visit
from netmgr.collect.snmp.oids import Arcs
from netmgr.model.ospf import Ospf, OspfArea, OspfInterface, OspfNeighbor

GENERAL = scalars(
    f"{MIB_2}.14.1",
    ospfRouterId=1,
    ospfAdminStat=2,
    ospfExternLsaCount=6,
    ospfExternLsaCksumSum=7,
    ospfRFC1583Compatibility=15,
) | scalars(f"{MIB_2}.14.16.1", ospfConfigErrorType=2, ospfPacketSrc=4)
AREAS = MibTable(
    "ospfAreaTable",
    f"{MIB_2}.14.2.1",
    ospfImportAsExtern=3,
    ospfAreaLsaCount=7,
    ospfAreaLsaCksumSum=8,
)
INTERFACES = MibTable(
    "ospfIfTable",
    f"{MIB_2}.14.7.1",
    ospfIfAreaId=3,
    ospfIfType=4,
    ospfIfAdminStat=5,
    ospfIfRtrPriority=6,
    ospfIfHelloInterval=9,
    ospfIfRtrDeadInterval=10,
    ospfIfState=12,
    ospfIfAuthType=20,
)
METRICS = MibTable("ospfIfMetricTable", f"{MIB_2}.14.8.1", ospfIfMetricValue=4)
NEIGHBORS = MibTable("ospfNbrTable", f"{MIB_2}.14.10.1", ospfNbrRtrId=3, ospfNbrState=6)

_DISABLED = 2
_AREA_KINDS = {2: "stub", 3: "nssa"}
_NETWORKS = {1: "broadcast", 2: "nbma", 3: "point-to-point", 5: "point-to-multipoint"}
_AUTHENTICATION = {0: "none", 1: "simple", 2: "cryptographic"}
_REFUSALS = {
    1: "badVersion",
    2: "areaMismatch",
    3: "unknownNbmaNbr",
    4: "unknownVirtualNbr",
    5: "authTypeMismatch",
    6: "authFailure",
    7: "netMaskMismatch",
    8: "helloIntervalMismatch",
    9: "deadIntervalMismatch",
    10: "optionMismatch",
    11: "mtuMismatch",
    12: "duplicateRouterId",
}
_INTERFACE_STATES = {
    1: "down",
    2: "loopback",
    3: "waiting",
    4: "pointToPoint",
    5: "designatedRouter",
    6: "backupDesignatedRouter",
    7: "otherDesignatedRouter",
}
_NEIGHBOR_STATES = {
    1: "down",
    2: "attempt",
    3: "init",
    4: "twoWay",
    5: "exchangeStart",
    6: "exchange",
    7: "loading",
    8: "full",
}


async def read_ospf(visit: Visit) -> Ospf | None:
    """None where OSPF does not run, though its MIB may answer."""
    general = await visit.get(GENERAL)
    router_id = general.quad("ospfRouterId")
    if not router_id or general.number("ospfAdminStat") == _DISABLED:
        return None
    areas = [
        OspfArea(quad_of(row.index) or 0, row.label("ospfImportAsExtern", _AREA_KINDS, "normal"))
        for row in await _rows(visit, AREAS)
    ]
    rows = await _rows(visit, INTERFACES)
    if not areas and not rows:
        return None
    # The last arc is the type of service. Its lowest value is the default, which FRR numbers 1.
    metrics = reversed(await _rows(visit, METRICS))
    costs = {row.index[:5]: row.number("ospfIfMetricValue") for row in metrics}
    interfaces = tuple(_interface(visit, row, costs.get(row.index[:5])) for row in rows)
    neighbors = tuple(_neighbor(visit, row) for row in await _rows(visit, NEIGHBORS))
    compatible = {1: True, 2: False}.get(general.number("ospfRFC1583Compatibility") or 0)
    return Ospf(
        router_id=router_id,
        areas=tuple(areas),
        interfaces=interfaces,
        neighbors=neighbors,
        rfc1583_compatible=compatible,
        refusal=general.label("ospfConfigErrorType", _REFUSALS),
        refused_address=general.address("ospfPacketSrc"),
    )


async def database_mark(visit: Visit) -> list[int] | None:
    """What moves when the router's own database does; None if it keeps no checksum sums."""
    general, areas = await visit.get(GENERAL), await _rows(visit, AREAS)
    if not areas or not all(row.number("ospfAreaLsaCksumSum") for row in areas):
        return None
    external, external_sum = map(general.number, ("ospfExternLsaCount", "ospfExternLsaCksumSum"))
    if external is None or (external and not external_sum):
        return None
    mark = [general.quad("ospfRouterId"), external, external_sum]
    for row in areas:
        mark += (quad_of(row.index), *map(row.number, ("ospfAreaLsaCount", "ospfAreaLsaCksumSum")))
    return [number or 0 for number in mark]


async def _rows(visit: Visit, table: MibTable) -> list[Row]:
    """Each of these tables has an index that begins with four bytes."""
    found = await (visit.table_once(table) if table is AREAS else visit.table(table))
    rows = sorted(found, key=lambda row: row.index)
    readable = [row for row in rows if quad_of(row.index) is not None]
    visit.unreadable(table.name, len(rows) - len(readable))
    return readable


def _if_index(index: Arcs) -> int:
    return index[4] if len(index) > 4 else 0


def _interface(visit: Visit, row: Row, cost: int | None) -> OspfInterface:
    address = quad_of(row.index) or 0
    state = row.label("ospfIfState", _INTERFACE_STATES)
    network = row.label("ospfIfType", _NETWORKS, "broadcast")
    if state == "pointToPoint" and network == "broadcast":  # FRR calls every interface broadcast
        network = "point-to-point"
    name = visit.interface_name(_if_index(row.index)) or visit.interface_with(address)
    return OspfInterface(
        interface=name or str(IPv4Address(address)),
        address=IPv4Address(address) if address else None,
        area=row.quad("ospfIfAreaId") or 0,
        cost=cost if cost is not None and cost >= 0 else None,
        network=network,
        state=state,
        enabled=row.number("ospfIfAdminStat") != _DISABLED,
        priority=row.number("ospfIfRtrPriority"),
        hello_interval=row.number("ospfIfHelloInterval"),
        dead_interval=row.number("ospfIfRtrDeadInterval"),
        authentication=row.label("ospfIfAuthType", _AUTHENTICATION),
    )


def _neighbor(visit: Visit, row: Row) -> OspfNeighbor:
    address = IPv4Address(quad_of(row.index) or 0)
    attached = (
        interface.name
        for interface in visit.interfaces.values()
        if any(address in own.network for own in interface.addresses)
    )
    name = visit.interface_name(_if_index(row.index)) or next(attached, "")
    state = row.label("ospfNbrState", _NEIGHBOR_STATES)
    if not state:
        visit.report(f"{NEIGHBORS.name} does not tell the state of {address}")
    return OspfNeighbor(row.quad("ospfNbrRtrId") or 0, address, state, name)
