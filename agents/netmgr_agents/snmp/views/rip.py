"""RIPv2-MIB (RFC 1724), and NETMGR-MIB's costs and vectors. All is absent while RIP is off."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from netmgr_agents.rip.core import RipCore
from netmgr_agents.rip.state import Chosen, InterfaceStatistics, Neighbor
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.router import Router
from netmgr_agents.router.settings.rip import RipInterfaceSettings
from netmgr_agents.snmp.objects import (
    NETMGR,
    Column,
    Definition,
    Oid,
    Row,
    Scalar,
    Syntax,
    Table,
    Value,
    address_index,
    oid,
)
from netmgr_agents.snmp.views.system import ticks

_RIP2 = oid("1.3.6.1.2.1.23")
_OURS = (*NETMGR, 1, 3)

_SPLIT_HORIZON = {"none": 1, "simple": 2, "poison-reverse": 3}
_NO_AUTHENTICATION, _PASSWORD, _DIGEST = 1, 2, 3
_DO_NOT_SEND, _SEND_V2, _RECEIVE_V2, _DO_NOT_RECEIVE = 1, 4, 2, 4
_ACTIVE = 1
_DOMAIN = bytes(2)


class _Link(NamedTuple):
    interface: Interface
    settings: RipInterfaceSettings
    statistics: InterfaceStatistics

    def authentication(self) -> int:
        if self.settings.key is None:
            return _NO_AUTHENTICATION
        return _PASSWORD if self.settings.key.algorithm == "simple" else _DIGEST


class _Peer(NamedTuple):
    router: Router
    neighbor: Neighbor


def _scalar(name: str, at: Oid, syntax: Syntax, read: Callable[[RipCore], Value]) -> Scalar[Router]:
    return Scalar(name, at, syntax, lambda r: read(rip) if (rip := r.core(RipCore)) else None)


def _version(router: Router) -> Hashable:
    rip = router.core(RipCore)
    return rip and (router.version, rip.version, len(rip.neighbors))


def _table(
    name: str,
    entry: Oid,
    rows: Callable[[RipCore], Iterable[tuple[Oid, Row]]],
    columns: Sequence[Column[Row]],
) -> Table[Router, Row]:
    return Table(
        name, entry, lambda r: rows(rip) if (rip := r.core(RipCore)) else (), columns, _version
    )


def _links(rip: RipCore) -> Iterator[tuple[Oid, _Link]]:
    for each in rip.settings.interfaces:
        interface = rip.router.interface(each.name)
        yield address_index(interface.address), _Link(interface, each, rip.statistics[each.name])


def _costs(rip: RipCore) -> Iterator[tuple[Oid, int]]:
    return (((link.interface.index,), link.settings.cost) for _, link in _links(rip))


def _peers(rip: RipCore) -> Iterator[tuple[Oid, _Peer]]:
    for neighbor in rip.neighbors.values():
        yield (*address_index(neighbor.address), *_DOMAIN), _Peer(rip.router, neighbor)


def _prefix_index(prefix: Prefix) -> Oid:
    return (*address_index(prefix.network), prefix.length)


def _heard(rip: RipCore) -> Iterator[tuple[Oid, int]]:
    for neighbor in rip.neighbors.values():
        speaker = address_index(neighbor.address)
        for prefix, heard in neighbor.heard.items():
            yield (*speaker, *_prefix_index(prefix)), heard.distance


def _vector(rip: RipCore) -> Iterator[tuple[Oid, Chosen]]:
    return ((_prefix_index(prefix), chosen) for prefix, chosen in rip.vector.items())


def _first_hop(chosen: Chosen) -> int:
    return min((hop.address for hop in chosen.next_hops), default=0)


OBJECTS: tuple[Definition[Router], ...] = (
    _scalar(
        "rip2GlobalRouteChanges", (*_RIP2, 1, 1), Syntax.COUNTER32, lambda rip: rip.route_changes
    ),
    _scalar("rip2GlobalQueries", (*_RIP2, 1, 2), Syntax.COUNTER32, lambda rip: rip.queries),
    _table(
        "rip2IfStatTable",
        (*_RIP2, 2, 1),
        _links,
        [
            Column(1, "rip2IfStatAddress", Syntax.IP_ADDRESS, lambda k: k.interface.address),
            Column(
                2, "rip2IfStatRcvBadPackets", Syntax.COUNTER32, lambda k: k.statistics.bad_packets
            ),
            Column(
                3, "rip2IfStatRcvBadRoutes", Syntax.COUNTER32, lambda k: k.statistics.bad_routes
            ),
            Column(
                4,
                "rip2IfStatSentUpdates",
                Syntax.COUNTER32,
                lambda k: k.statistics.triggered_updates,
            ),
            Column(5, "rip2IfStatStatus", Syntax.INTEGER, _ACTIVE),
        ],
    ),
    _table(
        "rip2IfConfTable",
        (*_RIP2, 3, 1),
        _links,
        [
            Column(1, "rip2IfConfAddress", Syntax.IP_ADDRESS, lambda k: k.interface.address),
            Column(2, "rip2IfConfDomain", Syntax.OCTET_STRING, _DOMAIN),
            Column(3, "rip2IfConfAuthType", Syntax.INTEGER, _Link.authentication),
            Column(4, "rip2IfConfAuthKey", Syntax.OCTET_STRING, b""),  # always reads as empty
            Column(
                5,
                "rip2IfConfSend",
                Syntax.INTEGER,
                lambda k: _DO_NOT_SEND if k.settings.passive else _SEND_V2,
            ),
            Column(
                6,
                "rip2IfConfReceive",
                Syntax.INTEGER,
                lambda k: _DO_NOT_RECEIVE if k.settings.passive else _RECEIVE_V2,
            ),
            Column(7, "rip2IfConfDefaultMetric", Syntax.INTEGER, 0),
            Column(8, "rip2IfConfStatus", Syntax.INTEGER, _ACTIVE),
            Column(9, "rip2IfConfSrcAddress", Syntax.IP_ADDRESS, lambda k: k.interface.address),
        ],
    ),
    _table(
        "rip2PeerTable",
        (*_RIP2, 4, 1),
        _peers,
        [
            Column(1, "rip2PeerAddress", Syntax.IP_ADDRESS, lambda p: p.neighbor.address),
            Column(2, "rip2PeerDomain", Syntax.OCTET_STRING, _DOMAIN),
            Column(
                3,
                "rip2PeerLastUpdate",
                Syntax.TIME_TICKS,
                lambda p: ticks(p.router, p.neighbor.heard_at),
            ),
            Column(4, "rip2PeerVersion", Syntax.INTEGER, 2),
            Column(5, "rip2PeerRcvBadPackets", Syntax.COUNTER32, lambda p: p.neighbor.bad_packets),
            Column(6, "rip2PeerRcvBadRoutes", Syntax.COUNTER32, lambda p: p.neighbor.bad_routes),
        ],
    ),
    _scalar("netmgrRipInfinity", (*_OURS, 1), Syntax.INTEGER, lambda rip: rip.settings.infinity),
    _scalar(
        "netmgrRipSplitHorizon",
        (*_OURS, 2),
        Syntax.INTEGER,
        lambda rip: _SPLIT_HORIZON[rip.settings.split_horizon],
    ),
    _scalar(
        "netmgrRipUpdateInterval",
        (*_OURS, 3),
        Syntax.GAUGE32,
        lambda rip: round(rip.settings.update_interval * 1000),
    ),
    _table(
        "netmgrRipIfTable",
        (*_OURS, 4, 1),
        _costs,
        [Column(1, "netmgrRipIfCost", Syntax.INTEGER, int)],
    ),
    _table(
        "netmgrRipHeardTable",
        (*_OURS, 5, 1),
        _heard,
        [Column(4, "netmgrRipHeardMetric", Syntax.INTEGER, int)],
    ),
    _table(
        "netmgrRipRouteTable",
        (*_OURS, 6, 1),
        _vector,
        [
            Column(3, "netmgrRipRouteMetric", Syntax.INTEGER, lambda chosen: chosen.distance),
            Column(4, "netmgrRipRouteNextHop", Syntax.IP_ADDRESS, _first_hop),
        ],
    ),
)
