"""OSPF-TRAP-MIB (RFC 4750): changes of state, and why a neighbour's packets are refused.

No standard MIB counts those refusals, so NETMGR-MIB does.
"""

from collections.abc import Callable

from netmgr_agents.ospf.envelope import Mismatch
from netmgr_agents.ospf.neighbor import NeighborChanged, State
from netmgr_agents.ospf.port import PacketRejected, Port, PortChanged, PortState
from netmgr_agents.router.events import Event
from netmgr_agents.router.router import Router
from netmgr_agents.snmp.objects import (
    NETMGR,
    Binding,
    Column,
    Notification,
    Notify,
    Scalar,
    Syntax,
    Table,
)
from netmgr_agents.snmp.views import ospf
from netmgr_agents.snmp.views.ospf import NEIGHBORS, OSPF, PORTS, ROUTER_ID, ospf_scalar

NEIGHBOR_STATE_CHANGE = Notification("ospfNbrStateChange", (*OSPF, 16, 2, 2))
CONFIG_ERROR = Notification("ospfIfConfigError", (*OSPF, 16, 2, 4))
AUTHENTICATION_FAILURE = Notification("ospfIfAuthFailure", (*OSPF, 16, 2, 6))
BAD_PACKET = Notification("ospfIfRxBadPacket", (*OSPF, 16, 2, 8))
PORT_STATE_CHANGE = Notification("ospfIfStateChange", (*OSPF, 16, 2, 16))
NOTIFICATIONS = (
    NEIGHBOR_STATE_CHANGE,
    CONFIG_ERROR,
    AUTHENTICATION_FAILURE,
    BAD_PACKET,
    PORT_STATE_CHANGE,
)

_NO_ERROR, _NULL_PACKET = 13, 6
_ENABLED = sum(1 << each.oid[-1] for each in NOTIFICATIONS).to_bytes(4)
_ABOUT_KEYS = (Mismatch.AUTHENTICATION, Mismatch.AUTHENTICATION_TYPE)
_NEIGHBOR_COLUMNS = ("ospfNbrIpAddr", "ospfNbrAddressLessIndex", "ospfNbrRtrId")


def _packet_type(rejection: PacketRejected | None) -> int:
    return min(rejection.packet_type or _NULL_PACKET, _NULL_PACKET) if rejection else _NULL_PACKET


def _refused(about_keys: bool) -> Callable[[Port], int]:
    return lambda port: sum(
        count for why, count in port.rejects.items() if (why in _ABOUT_KEYS) == about_keys
    )


REJECTS: Table[Router, Port] = ospf.ospf_table(
    "netmgrOspfRejectTable",
    (*NETMGR, 1, 4, 1, 1),
    lambda core: (((index,), port) for index, port in core.ports.items()),
    [
        Column(1, "netmgrOspfAuthFailures", Syntax.COUNTER32, _refused(about_keys=True)),
        Column(2, "netmgrOspfConfigErrors", Syntax.COUNTER32, _refused(about_keys=False)),
    ],
)
_ERROR_TYPE = ospf_scalar(
    (16, 1, 2),
    "ospfConfigErrorType",
    Syntax.INTEGER,
    lambda core: core.last_rejection.mismatch if core.last_rejection else _NO_ERROR,
)
_PACKET_TYPE = ospf_scalar(
    (16, 1, 3), "ospfPacketType", Syntax.INTEGER, lambda core: _packet_type(core.last_rejection)
)
_PACKET_SOURCE = ospf_scalar(
    (16, 1, 4),
    "ospfPacketSrc",
    Syntax.IP_ADDRESS,
    lambda core: core.last_rejection.source if core.last_rejection else 0,
)
_SET_TRAP = ospf_scalar((16, 1, 1), "ospfSetTrap", Syntax.OCTET_STRING, lambda core: _ENABLED)
OBJECTS = (_SET_TRAP, _ERROR_TYPE, _PACKET_TYPE, _PACKET_SOURCE)


def watch(router: Router, notify: Notify) -> Callable[[], None]:
    def listen(event: Event) -> None:
        if isinstance(event, NeighborChanged):
            _neighbor_changed(event, notify)
        elif isinstance(event, PortChanged):
            _port_changed(event, notify)
        elif isinstance(event, PacketRejected):
            _packet_rejected(event, notify)

    router.listeners.append(listen)
    return lambda: router.listeners.remove(listen)


def _neighbor_changed(event: NeighborChanged, notify: Notify) -> None:
    """Only a step back, or an arrival at a lasting state, is worth telling."""
    neighbor = event.neighbor
    stays_two_way = event.new == neighbor.state == State.TWO_WAY
    if event.new < event.old or event.new == State.FULL or stays_two_way:
        index = ospf.neighbor_index(neighbor)
        state = NEIGHBORS.bind("ospfNbrState", index, neighbor)
        bindings = [
            _carrying(ROUTER_ID, neighbor.port.core.router_id),
            *(NEIGHBORS.bind(name, index, neighbor) for name in _NEIGHBOR_COLUMNS),
            Binding(state.oid, state.syntax, event.new),
        ]
        notify(NEIGHBOR_STATE_CHANGE, bindings)


def _port_changed(event: PortChanged, notify: Notify) -> None:
    if event.new not in (PortState.WAITING, PortState.LOOPBACK):
        state = PORTS.bind("ospfIfState", ospf.port_index(event.port), event.port)
        bindings = [*_naming(event.port), Binding(state.oid, state.syntax, event.new)]
        notify(PORT_STATE_CHANGE, bindings)


def _packet_rejected(event: PacketRejected, notify: Notify) -> None:
    start = [*_naming(event.port), _carrying(_PACKET_SOURCE, event.source)]
    packet_type = _carrying(_PACKET_TYPE, _packet_type(event))
    if event.mismatch is None:
        notify(BAD_PACKET, [*start, packet_type])
        return
    bindings = [*start, _carrying(_ERROR_TYPE, event.mismatch), packet_type]
    notify(AUTHENTICATION_FAILURE if event.mismatch in _ABOUT_KEYS else CONFIG_ERROR, bindings)


def _naming(port: Port) -> list[Binding]:
    index = ospf.port_index(port)
    return [
        _carrying(ROUTER_ID, port.core.router_id),
        PORTS.bind("ospfIfIpAddress", index, port),
        PORTS.bind("ospfAddressLessIf", index, port),
    ]


def _carrying(scalar: Scalar[Router], value: int) -> Binding:
    return Binding((*scalar.oid, 0), scalar.syntax, value)
