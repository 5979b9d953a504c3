"""IP-FORWARD-MIB (RFC 4292): the route table, a row for each next hop, in both its forms."""

from collections.abc import Iterator
from operator import attrgetter

from netmgr_agents.router.router import Router
from netmgr_agents.router.table import NextHop, Route
from netmgr_agents.snmp.objects import Column, Definition, Oid, Scalar, Syntax, Table, oid
from netmgr_agents.snmp.views.ip import inet_address_index

_FORWARD = oid("1.3.6.1.2.1.4.24")

_REJECT, _LOCAL, _REMOTE, _BLACKHOLE = 2, 3, 4, 5
_PROTOCOLS = {"connected": 2, "static": 3, "rip": 8, "ospf": 13, "bgp": 14}
_OTHER, _ACTIVE, _UNUSED = 1, 1, -1
_NO_HOPS = (NextHop(0, 0),)
_NO_ADDRESS = (0, 0)


class _Row:
    __slots__ = ("hop", "route", "router")

    def __init__(self, router: Router, route: Route, hop: NextHop) -> None:
        self.router = router
        self.route = route
        self.hop = hop

    def age(self) -> int:
        return int(self.router.clock() - self.router.table.since[self.route.prefix])

    def protocol(self) -> int:
        return _PROTOCOLS.get(self.route.protocol, _OTHER)

    def inet_type(self) -> int:
        return _REMOTE if self.hop.address else _LOCAL if self.hop.interface else _BLACKHOLE

    def ip_type(self) -> int:
        return _REMOTE if self.hop.address else _LOCAL if self.hop.interface else _REJECT


def _routes(router: Router) -> Iterator[tuple[Route, tuple[NextHop, ...]]]:
    table = router.table
    return ((route, table.forwarding_hops(route) or _NO_HOPS) for route in table.best.values())


def _inet_rows(router: Router) -> Iterator[tuple[Oid, _Row]]:
    for route, hops in _routes(router):
        network, length = route.prefix
        destination = inet_address_index(network)
        seen: list[int] = []
        for hop in hops:
            # The policy is 0.0, unless it must tell apart hops that differ only in interface.
            policy = seen.count(hop.address)
            seen.append(hop.address)
            via = inet_address_index(hop.address) if hop.address else _NO_ADDRESS
            yield (*destination, length, 2, 0, policy, *via), _Row(router, route, hop)


def _ip_rows(router: Router) -> Iterator[tuple[Oid, _Row]]:
    for route, hops in _routes(router):
        destination = (route.prefix.network << 32 | route.prefix.mask).to_bytes(8)
        for hop in hops:
            yield (*destination, 0, *hop.address.to_bytes(4)), _Row(router, route, hop)


def _inet_count(router: Router) -> int:
    return sum(len(hops) for _, hops in _routes(router))


def _ip_count(router: Router) -> int:
    return sum(len({hop.address for hop in hops}) for _, hops in _routes(router))


def _metrics(first: int, name: str) -> list[Column[_Row]]:
    return [
        Column(first + n, f"{name}{n + 1}", Syntax.INTEGER, _UNUSED if n else _metric)
        for n in range(5)
    ]


def _metric(row: _Row) -> int:
    # BGP's metric has 32 bits without a sign, and a negative one here would mean "unused".
    return min(row.route.metric, 2**31 - 1)


_IP_TABLE: Table[Router, _Row] = Table(
    "ipCidrRouteTable",
    (*_FORWARD, 4, 1),
    _ip_rows,
    [
        Column(1, "ipCidrRouteDest", Syntax.IP_ADDRESS, attrgetter("route.prefix.network")),
        Column(2, "ipCidrRouteMask", Syntax.IP_ADDRESS, attrgetter("route.prefix.mask")),
        Column(3, "ipCidrRouteTos", Syntax.INTEGER, 0),
        Column(4, "ipCidrRouteNextHop", Syntax.IP_ADDRESS, attrgetter("hop.address")),
        Column(5, "ipCidrRouteIfIndex", Syntax.INTEGER, attrgetter("hop.interface")),
        Column(6, "ipCidrRouteType", Syntax.INTEGER, _Row.ip_type),
        Column(7, "ipCidrRouteProto", Syntax.INTEGER, _Row.protocol),
        Column(8, "ipCidrRouteAge", Syntax.INTEGER, _Row.age),
        Column(9, "ipCidrRouteInfo", Syntax.OBJECT_IDENTIFIER, (0, 0)),
        Column(10, "ipCidrRouteNextHopAS", Syntax.INTEGER, 0),
        *_metrics(11, "ipCidrRouteMetric"),
        Column(16, "ipCidrRouteStatus", Syntax.INTEGER, _ACTIVE),
    ],
    version=attrgetter("table.version"),
)

_INET_TABLE: Table[Router, _Row] = Table(
    "inetCidrRouteTable",
    (*_FORWARD, 7, 1),
    _inet_rows,
    [
        Column(7, "inetCidrRouteIfIndex", Syntax.INTEGER, attrgetter("hop.interface")),
        Column(8, "inetCidrRouteType", Syntax.INTEGER, _Row.inet_type),
        Column(9, "inetCidrRouteProto", Syntax.INTEGER, _Row.protocol),
        Column(10, "inetCidrRouteAge", Syntax.GAUGE32, _Row.age),
        Column(11, "inetCidrRouteNextHopAS", Syntax.GAUGE32, 0),
        *_metrics(12, "inetCidrRouteMetric"),
        Column(17, "inetCidrRouteStatus", Syntax.INTEGER, _ACTIVE),
    ],
    version=attrgetter("table.version"),
)

ROUTE_COUNT = Scalar("inetCidrRouteNumber", (*_FORWARD, 6), Syntax.GAUGE32, _inet_count)

OBJECTS: tuple[Definition[Router], ...] = (
    Scalar("ipCidrRouteNumber", (*_FORWARD, 3), Syntax.GAUGE32, _ip_count),
    _IP_TABLE,
    ROUTE_COUNT,
    _INET_TABLE,
    Scalar("inetCidrRouteDiscards", (*_FORWARD, 8), Syntax.COUNTER32, lambda _: 0),
)
