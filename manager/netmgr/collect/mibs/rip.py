"""RIPv2-MIB (RFC 1724), and what NETMGR-MIB adds to it."""

from ipaddress import IPv4Address

from netmgr.collect.mibs.objects import MIB_2, NETMGR_MIB, MibTable, quad_of, scalars
from netmgr.collect.mibs.visit import Visit
from netmgr.collect.snmp.oids import Arcs
from netmgr.model.rip import Rip, RipInterface

GENERAL = scalars(f"{MIB_2}.23.1", rip2GlobalRouteChanges=1) | scalars(
    f"{NETMGR_MIB}.1.3", netmgrRipInfinity=1, netmgrRipSplitHorizon=2, netmgrRipUpdateInterval=3
)
INTERFACES = MibTable(
    "rip2IfConfTable", f"{MIB_2}.23.3.1", rip2IfConfSend=5, rip2IfConfReceive=6, rip2IfConfStatus=8
)
PEERS = MibTable("rip2PeerTable", f"{MIB_2}.23.4.1", rip2PeerVersion=4)
COSTS = MibTable("netmgrRipIfTable", f"{NETMGR_MIB}.1.3.4.1", netmgrRipIfCost=1)

_SPLIT_HORIZON = {1: "none", 2: "simple", 3: "poison-reverse"}
_SILENT_AND_DEAF = (1, 4)  # doNotSend, doNotRecieve
_NOT_IN_SERVICE = 2
_LARGEST_IF_INDEX = 0xFFFFFF  # 0.0.0.0/8 stands for unnumbered interfaces (RFC 1724 section 3.1)


async def read_rip(visit: Visit) -> Rip | None:
    """None where RIP runs on no interface."""
    general = await visit.get(GENERAL)
    if not general.cells:
        return None
    costs = {}
    if "netmgrRipInfinity" in general.cells:
        for row in await visit.table(COSTS):
            costs[visit.interface_name(sum(row.index[:1]))] = row.number("netmgrRipIfCost")
    rows = sorted(await visit.table(INTERFACES), key=lambda row: row.index)
    peers = {quad for row in await visit.table(PEERS) if (quad := quad_of(row.index))}
    idle = [row for row in rows if row.number("rip2IfConfStatus") == _NOT_IN_SERVICE]
    if peers and idle == rows:  # FRR says so of every interface, while it hears its peers
        idle = []
    interfaces, unreadable = [], 0
    for row in rows:
        modes = (row.number("rip2IfConfSend"), row.number("rip2IfConfReceive"))
        if (quad := _address_or_if_index(visit, row.index)) is None:
            unreadable += 1
        elif modes != _SILENT_AND_DEAF and row not in idle:
            address = IPv4Address(quad) if quad > _LARGEST_IF_INDEX else None
            name = visit.interface_with(quad) if address else visit.interface_name(quad)
            if quad and not (address and address.is_loopback):
                interfaces.append(RipInterface(name or str(address), address, costs.get(name)))
    visit.unreadable(INTERFACES.name, unreadable)
    if not interfaces and "netmgrRipInfinity" not in general.cells:
        return None
    return Rip(
        interfaces=tuple(interfaces),
        peers=tuple(map(IPv4Address, sorted(peers))),
        infinity=general.number("netmgrRipInfinity") or 16,
        split_horizon=general.label("netmgrRipSplitHorizon", _SPLIT_HORIZON),
        update_interval=(general.number("netmgrRipUpdateInterval") or 30_000) / 1000,
    )


def _address_or_if_index(visit: Visit, index: Arcs) -> int | None:
    if len(index) != 1 or index[0] not in visit.interfaces:
        quad = quad_of(index)
        # FRR gives the subnet's address in place of its own.
        owns = (own for each in visit.interfaces.values() for own in each.addresses)
        in_subnet = [int(own) for own in owns if int(own.network.network_address) == quad]
        return in_subnet[0] if quad and in_subnet and quad not in in_subnet else quad
    # Some agents index this table by ifIndex.
    addresses = visit.interfaces[index[0]].addresses
    return next((int(own) for own in addresses if own.version == 4), 0)
