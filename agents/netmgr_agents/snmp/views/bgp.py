"""BGP4-MIB (RFC 4273). It has room for two-byte AS numbers only; larger ones show as 23456."""

from collections.abc import Callable, Hashable, Iterator
from math import ceil
from typing import NamedTuple

from netmgr_agents.bgp import messages
from netmgr_agents.bgp.attributes import AS_SEQUENCE, encode_path, two_byte
from netmgr_agents.bgp.core import BgpCore
from netmgr_agents.bgp.decision import Path
from netmgr_agents.bgp.peer import Peer, PeerChanged
from netmgr_agents.bgp.session import Session, State
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.events import Event
from netmgr_agents.router.router import Router
from netmgr_agents.snmp.objects import (
    Binding,
    Column,
    Definition,
    Notification,
    Notify,
    Oid,
    Scalar,
    Syntax,
    Table,
    Value,
    address_index,
    oid,
)

_BGP = oid("1.3.6.1.2.1.15")
_INTEGER, _ADDRESS, _OCTETS = Syntax.INTEGER, Syntax.IP_ADDRESS, Syntax.OCTET_STRING
_GAUGE, _COUNTER = Syntax.GAUGE32, Syntax.COUNTER32

ESTABLISHED = Notification("bgpEstablishedNotification", (*_BGP, 0, 1))
BACKWARD_TRANSITION = Notification("bgpBackwardTransNotification", (*_BGP, 0, 2))
NOTIFICATIONS = (ESTABLISHED, BACKWARD_TRANSITION)


class _Row(NamedTuple):
    prefix: Prefix
    path: Path
    best: bool


def _scalar(
    number: int, name: str, syntax: Syntax, read: Callable[[BgpCore], Value]
) -> Scalar[Router]:
    return Scalar(
        name, (*_BGP, number), syntax, lambda r: read(core) if (core := r.core(BgpCore)) else None
    )


def _version(router: Router) -> Hashable:
    core = router.core(BgpCore)
    return router.boots, router.version, core and core.version


def _peers(router: Router) -> Iterator[tuple[Oid, Peer]]:
    if core := router.core(BgpCore):
        for peer in core.peers.values():
            yield address_index(peer.address), peer


def _paths(router: Router) -> Iterator[tuple[Oid, _Row]]:
    if core := router.core(BgpCore):
        for prefix, paths in core.rib.paths.items():
            for path in paths:
                index = (*address_index(prefix.network), prefix.length, *address_index(path.peer))
                yield index, _Row(prefix, path, path is core.rib.best.get(prefix))


def _of_session(read: Callable[[Session], int]) -> Callable[[Peer], int]:
    return lambda peer: read(peer.established) if peer.established else 0


def _local_address(peer: Peer) -> int:
    return peer.established.ends.local_address if peer.established else peer.local_address or 0


def _since(peer: Peer, time: float | None) -> int:
    return 0 if time is None else int(peer.core.router.now - time)


def _or_absent(value: int | None) -> int:
    return -1 if value is None else min(value, 0x7FFFFFFF)


def _as_path(row: _Row) -> bytes:
    """The object is at least two bytes long, so an empty path is an empty sequence."""
    return encode_path(row.path.attributes.as_path, wide=False)[:255] or bytes((AS_SEQUENCE, 0))


def _aggregator(row: _Row) -> tuple[int, int]:
    return row.path.attributes.aggregator or (0, 0)


_PEERS: Table[Router, Peer] = Table(
    "bgpPeerTable",
    (*_BGP, 3, 1),
    _peers,
    [
        Column(1, "bgpPeerIdentifier", _ADDRESS, _of_session(lambda s: s.identifier)),
        Column(2, "bgpPeerState", _INTEGER, lambda peer: peer.state),
        Column(3, "bgpPeerAdminStatus", _INTEGER, lambda peer: 2 if peer.settings.enabled else 1),
        Column(4, "bgpPeerNegotiatedVersion", _INTEGER, _of_session(lambda s: messages.VERSION)),
        Column(5, "bgpPeerLocalAddr", _ADDRESS, _local_address),
        Column(6, "bgpPeerLocalPort", _INTEGER, _of_session(lambda s: s.ends.local_port)),
        Column(7, "bgpPeerRemoteAddr", _ADDRESS, lambda peer: peer.address),
        Column(8, "bgpPeerRemotePort", _INTEGER, _of_session(lambda s: s.ends.remote_port)),
        Column(9, "bgpPeerRemoteAs", _INTEGER, lambda peer: two_byte(peer.settings.remote_as)),
        Column(10, "bgpPeerInUpdates", _COUNTER, lambda peer: peer.counters.updates_received),
        Column(11, "bgpPeerOutUpdates", _COUNTER, lambda peer: peer.counters.updates_sent),
        Column(12, "bgpPeerInTotalMessages", _COUNTER, lambda p: p.counters.messages_received),
        Column(13, "bgpPeerOutTotalMessages", _COUNTER, lambda p: p.counters.messages_sent),
        Column(14, "bgpPeerLastError", _OCTETS, lambda peer: bytes(peer.last_error)),
        Column(15, "bgpPeerFsmEstablishedTransitions", _COUNTER, lambda p: p.counters.established),
        Column(16, "bgpPeerFsmEstablishedTime", _GAUGE, lambda p: _since(p, p.changed_at)),
        Column(
            17, "bgpPeerConnectRetryInterval", _INTEGER, lambda p: ceil(p.settings.connect_retry)
        ),
        Column(18, "bgpPeerHoldTime", _INTEGER, _of_session(lambda s: s.hold_time)),
        Column(19, "bgpPeerKeepAlive", _INTEGER, _of_session(lambda s: s.hold_time // 3)),
        Column(20, "bgpPeerHoldTimeConfigured", _INTEGER, lambda p: p.settings.hold_time),
        Column(21, "bgpPeerKeepAliveConfigured", _INTEGER, lambda p: p.settings.hold_time // 3),
        Column(22, "bgpPeerMinASOriginationInterval", _INTEGER, 1),  # the least that fits
        Column(23, "bgpPeerMinRouteAdvertisementInterval", _INTEGER, 1),
        Column(24, "bgpPeerInUpdateElapsedTime", _GAUGE, lambda p: _since(p, p.updated_at)),
    ],
    _version,
)

_PATHS: Table[Router, _Row] = Table(
    "bgp4PathAttrTable",
    (*_BGP, 6, 1),
    _paths,
    [
        Column(1, "bgp4PathAttrPeer", _ADDRESS, lambda row: row.path.peer),
        Column(2, "bgp4PathAttrIpAddrPrefixLen", _INTEGER, lambda row: row.prefix.length),
        Column(3, "bgp4PathAttrIpAddrPrefix", _ADDRESS, lambda row: row.prefix.network),
        Column(4, "bgp4PathAttrOrigin", _INTEGER, lambda row: row.path.attributes.origin + 1),
        Column(5, "bgp4PathAttrASPathSegment", _OCTETS, _as_path),
        Column(6, "bgp4PathAttrNextHop", _ADDRESS, lambda row: row.path.attributes.next_hop),
        Column(
            7, "bgp4PathAttrMultiExitDisc", _INTEGER, lambda r: _or_absent(r.path.attributes.med)
        ),
        Column(
            8,
            "bgp4PathAttrLocalPref",
            _INTEGER,
            lambda row: _or_absent(row.path.attributes.local_preference),
        ),
        Column(
            9,
            "bgp4PathAttrAtomicAggregate",
            _INTEGER,
            lambda row: 2 if row.path.attributes.atomic_aggregate else 1,
        ),
        Column(10, "bgp4PathAttrAggregatorAS", _INTEGER, lambda row: two_byte(_aggregator(row)[0])),
        Column(11, "bgp4PathAttrAggregatorAddr", _ADDRESS, lambda row: _aggregator(row)[1]),
        Column(12, "bgp4PathAttrCalcLocalPref", _INTEGER, lambda r: _or_absent(r.path.preference)),
        Column(13, "bgp4PathAttrBest", _INTEGER, lambda row: 2 if row.best else 1),
        Column(14, "bgp4PathAttrUnknown", _OCTETS, b""),
    ],
    _version,
)

OBJECTS: tuple[Definition[Router], ...] = (
    _scalar(1, "bgpVersion", _OCTETS, lambda core: b"\x10"),  # a bit for each version
    _scalar(2, "bgpLocalAs", _INTEGER, lambda core: two_byte(core.settings.asn)),
    _PEERS,
    _scalar(4, "bgpIdentifier", _ADDRESS, lambda core: core.router_id),
    _PATHS,
)


def watch(router: Router, notify: Notify) -> Callable[[], None]:
    """Tells of a session that comes up or goes down, and not of each call that fails."""

    def listen(event: Event) -> None:
        if not isinstance(event, PeerChanged) or State.ESTABLISHED not in (event.old, event.new):
            return
        index = address_index(event.peer.address)
        address, error, state = (
            _PEERS.bind(name, index, event.peer)
            for name in ("bgpPeerRemoteAddr", "bgpPeerLastError", "bgpPeerState")
        )
        kind = ESTABLISHED if event.new == State.ESTABLISHED else BACKWARD_TRANSITION
        notify(kind, [address, error, Binding(state.oid, state.syntax, event.new)])

    router.listeners.append(listen)
    return lambda: router.listeners.remove(listen)
