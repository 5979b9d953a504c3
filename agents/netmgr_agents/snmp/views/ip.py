"""IP-MIB (RFC 4293): addresses, and IP and ICMP counters, in its tables and in their older forms."""

from collections.abc import Iterator
from operator import attrgetter

from netmgr_agents.router.interface import Interface
from netmgr_agents.router.router import Router
from netmgr_agents.snmp.objects import (
    Column,
    Definition,
    Oid,
    Scalar,
    Syntax,
    Table,
    address_index,
    oid,
    truth,
)

_IP = oid("1.3.6.1.2.1.4")
_ICMP = oid("1.3.6.1.2.1.5")
_PREFIX_ENTRY = (*_IP, 32, 1)

_IPV4 = 1
_UNICAST, _MANUAL, _PREFERRED, _INACCESSIBLE, _ACTIVE, _VOLATILE = 1, 2, 1, 4, 1, 2
_FOR_EVER = 2**32 - 1
_DEFAULT_TTL = 64

# ICMP types in the order of their objects, which start at icmpInDestUnreachs.
_ICMP_TYPES = {
    "DestUnreachs": 3,
    "TimeExcds": 11,
    "ParmProbs": 12,
    "SrcQuenchs": 4,
    "Redirects": 5,
    "Echos": 8,
    "EchoReps": 0,
    "Timestamps": 13,
    "TimestampReps": 14,
    "AddrMasks": 17,
    "AddrMaskReps": 18,
}


def inet_address_index(address: int) -> Oid:
    """An InetAddressType and an InetAddress as part of an index (RFC 4001)."""
    return (_IPV4, 4, *address.to_bytes(4))


def _prefix_index(interface: Interface) -> Oid:
    network, length = interface.prefix
    return (interface.index, *inet_address_index(network), length)


def _ipv4_row(router: Router) -> list[tuple[Oid, Router]]:
    return [((_IPV4,), router)]


def _icmp_in(router: Router) -> int:
    return router.forwarder.icmp.received.total() + router.forwarder.icmp.in_errors


def _icmp_out(router: Router) -> int:
    return router.forwarder.icmp.sent.total() + router.forwarder.icmp.rate_limited


_icmp_in_errors = attrgetter("forwarder.icmp.in_errors")
_icmp_out_errors = attrgetter("forwarder.icmp.rate_limited")


def _icmp_messages(router: Router) -> Iterator[tuple[Oid, tuple[int, int]]]:
    counts = router.forwarder.icmp
    for kind in counts.received.keys() | counts.sent.keys():
        yield (_IPV4, kind), (counts.received[kind], counts.sent[kind])


def _icmp_by_type(position: int, name: str) -> tuple[Scalar[Router], Scalar[Router]]:
    kind, counter = _ICMP_TYPES[name], Syntax.COUNTER32
    return (
        Scalar(
            f"icmpIn{name}",
            (*_ICMP, 3 + position),
            counter,
            lambda r: r.forwarder.icmp.received[kind],
        ),
        Scalar(
            f"icmpOut{name}",
            (*_ICMP, 16 + position),
            counter,
            lambda r: r.forwarder.icmp.sent[kind],
        ),
    )


def _ip_counter(number: int, name: str, field: str) -> Scalar[Router]:
    return Scalar(name, (*_IP, number), Syntax.COUNTER32, attrgetter(f"forwarder.counters.{field}"))


_ADDR_TABLE: Table[Router, Interface] = Table(
    "ipAddrTable",
    (*_IP, 20, 1),
    lambda router: ((address_index(each.address), each) for each in router.interfaces.values()),
    [
        Column(1, "ipAdEntAddr", Syntax.IP_ADDRESS, lambda i: i.address),
        Column(2, "ipAdEntIfIndex", Syntax.INTEGER, lambda i: i.index),
        Column(3, "ipAdEntNetMask", Syntax.IP_ADDRESS, lambda i: i.prefix.mask),
        Column(4, "ipAdEntBcastAddr", Syntax.INTEGER, 1),
    ],
    version=attrgetter("version"),
)

_PREFIX_TABLE: Table[Router, Interface] = Table(
    "ipAddressPrefixTable",
    _PREFIX_ENTRY,
    lambda router: ((_prefix_index(each), each) for each in router.interfaces.values()),
    [
        Column(5, "ipAddressPrefixOrigin", Syntax.INTEGER, _MANUAL),
        Column(6, "ipAddressPrefixOnLinkFlag", Syntax.INTEGER, truth(True)),
        Column(7, "ipAddressPrefixAutonomousFlag", Syntax.INTEGER, truth(False)),
        Column(8, "ipAddressPrefixAdvPreferredLifetime", Syntax.GAUGE32, _FOR_EVER),
        Column(9, "ipAddressPrefixAdvValidLifetime", Syntax.GAUGE32, _FOR_EVER),
    ],
    version=attrgetter("version"),
)

_ADDRESS_TABLE: Table[Router, Interface] = Table(
    "ipAddressTable",
    (*_IP, 34, 1),
    lambda router: ((inet_address_index(i.address), i) for i in router.interfaces.values()),
    [
        Column(3, "ipAddressIfIndex", Syntax.INTEGER, lambda i: i.index),
        Column(4, "ipAddressType", Syntax.INTEGER, _UNICAST),
        Column(
            5,
            "ipAddressPrefix",
            Syntax.OBJECT_IDENTIFIER,
            lambda i: (*_PREFIX_ENTRY, 5, *_prefix_index(i)),
        ),
        Column(6, "ipAddressOrigin", Syntax.INTEGER, _MANUAL),
        Column(
            7, "ipAddressStatus", Syntax.INTEGER, lambda i: _PREFERRED if i.up else _INACCESSIBLE
        ),
        Column(10, "ipAddressRowStatus", Syntax.INTEGER, _ACTIVE),
        Column(11, "ipAddressStorageType", Syntax.INTEGER, _VOLATILE),
    ],
    version=attrgetter("version"),
)

_ICMP_TABLE: Table[Router, Router] = Table(
    "icmpStatsTable",
    (*_ICMP, 29, 1),
    _ipv4_row,
    [
        Column(2, "icmpStatsInMsgs", Syntax.COUNTER32, _icmp_in),
        Column(3, "icmpStatsInErrors", Syntax.COUNTER32, _icmp_in_errors),
        Column(4, "icmpStatsOutMsgs", Syntax.COUNTER32, _icmp_out),
        Column(5, "icmpStatsOutErrors", Syntax.COUNTER32, _icmp_out_errors),
    ],
)

_ICMP_MESSAGE_TABLE: Table[Router, tuple[int, int]] = Table(
    "icmpMsgStatsTable",
    (*_ICMP, 30, 1),
    _icmp_messages,
    [
        Column(3, "icmpMsgStatsInPkts", Syntax.COUNTER32, lambda counts: counts[0]),
        Column(4, "icmpMsgStatsOutPkts", Syntax.COUNTER32, lambda counts: counts[1]),
    ],
)

OBJECTS: tuple[Definition[Router], ...] = (
    Scalar("ipForwarding", (*_IP, 1), Syntax.INTEGER, lambda _: truth(True)),
    Scalar("ipDefaultTTL", (*_IP, 2), Syntax.INTEGER, lambda _: _DEFAULT_TTL),
    _ip_counter(3, "ipInReceives", "in_receives"),
    _ip_counter(4, "ipInHdrErrors", "in_header_errors"),
    _ip_counter(6, "ipForwDatagrams", "forwarded"),
    _ip_counter(7, "ipInUnknownProtos", "in_unknown_protocols"),
    _ip_counter(9, "ipInDelivers", "in_delivers"),
    _ip_counter(10, "ipOutRequests", "out_requests"),
    _ip_counter(12, "ipOutNoRoutes", "no_routes"),
    _ADDR_TABLE,
    _PREFIX_TABLE,
    _ADDRESS_TABLE,
    Scalar("icmpInMsgs", (*_ICMP, 1), Syntax.COUNTER32, _icmp_in),
    Scalar("icmpInErrors", (*_ICMP, 2), Syntax.COUNTER32, _icmp_in_errors),
    Scalar("icmpOutMsgs", (*_ICMP, 14), Syntax.COUNTER32, _icmp_out),
    Scalar("icmpOutErrors", (*_ICMP, 15), Syntax.COUNTER32, _icmp_out_errors),
    *(scalar for pair in enumerate(_ICMP_TYPES) for scalar in _icmp_by_type(*pair)),
    _ICMP_TABLE,
    _ICMP_MESSAGE_TABLE,
)
