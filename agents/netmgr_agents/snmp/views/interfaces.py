"""IF-MIB (RFC 2863): ifTable, ifXTable, linkDown and linkUp."""

from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import NamedTuple

from netmgr_agents.router.events import Event, InterfaceChanged
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.router import Router
from netmgr_agents.router.settings.router import InterfaceKind
from netmgr_agents.snmp.objects import (
    Change,
    Column,
    Definition,
    Notification,
    Notify,
    Oid,
    Scalar,
    Syntax,
    Table,
    Writable,
    oid,
    truth,
)
from netmgr_agents.snmp.views.system import display, ticks

LINK_DOWN = Notification("linkDown", oid("1.3.6.1.6.3.1.1.5.3"))
LINK_UP = Notification("linkUp", oid("1.3.6.1.6.3.1.1.5.4"))

_ETHERNET, _SOFTWARE_LOOPBACK = 6, 24


class Port(NamedTuple):
    router: Router
    interface: Interface

    @property
    def is_physical(self) -> bool:
        return self.interface.kind is not InterfaceKind.LOOPBACK


def _ports(router: Router) -> Iterator[tuple[Oid, Port]]:
    return (((index,), Port(router, each)) for index, each in router.interfaces.items())


def _counter(number: int, name: str, field: str, syntax: Syntax = Syntax.COUNTER32) -> Column[Port]:
    return Column(number, name, syntax, attrgetter(f"interface.counters.{field}"))


def _set_admin_status(port: Port, status: int) -> Change:
    return Change(port.interface.name, "enabled", int(status == 1))


IF_TABLE: Table[Router, Port] = Table(
    "ifTable",
    oid("1.3.6.1.2.1.2.2.1"),
    _ports,
    [
        Column(1, "ifIndex", Syntax.INTEGER, lambda p: p.interface.index),
        Column(2, "ifDescr", Syntax.OCTET_STRING, lambda p: display(p.interface.name)),
        Column(
            3,
            "ifType",
            Syntax.INTEGER,
            lambda p: _ETHERNET if p.is_physical else _SOFTWARE_LOOPBACK,
        ),
        Column(4, "ifMtu", Syntax.INTEGER, lambda p: p.interface.settings.mtu),
        Column(5, "ifSpeed", Syntax.GAUGE32, lambda p: p.interface.settings.speed),
        Column(
            6,
            "ifPhysAddress",
            Syntax.OCTET_STRING,
            lambda p: p.interface.mac if p.is_physical else b"",
        ),
        Column(
            7,
            "ifAdminStatus",
            Syntax.INTEGER,
            lambda p: truth(p.interface.settings.enabled),
            write=Writable(range(1, 3), _set_admin_status),
        ),
        Column(8, "ifOperStatus", Syntax.INTEGER, lambda p: truth(p.interface.up)),
        Column(
            9, "ifLastChange", Syntax.TIME_TICKS, lambda p: ticks(p.router, p.interface.changed_at)
        ),
        _counter(10, "ifInOctets", "in_octets"),
        _counter(11, "ifInUcastPkts", "in_unicast"),
        _counter(13, "ifInDiscards", "in_discards"),
        _counter(14, "ifInErrors", "in_errors"),
        _counter(15, "ifInUnknownProtos", "in_unknown_protocols"),
        _counter(16, "ifOutOctets", "out_octets"),
        _counter(17, "ifOutUcastPkts", "out_unicast"),
        _counter(19, "ifOutDiscards", "out_discards"),
        _counter(20, "ifOutErrors", "out_errors"),
    ],
    version=attrgetter("version"),
)

# Virtual links need no ARP, so nothing is ever broadcast on them.
IF_X_TABLE: Table[Router, Port] = Table(
    "ifXTable",
    oid("1.3.6.1.2.1.31.1.1.1"),
    _ports,
    [
        Column(1, "ifName", Syntax.OCTET_STRING, lambda p: display(p.interface.name)),
        _counter(2, "ifInMulticastPkts", "in_multicast"),
        Column(3, "ifInBroadcastPkts", Syntax.COUNTER32, 0),
        _counter(4, "ifOutMulticastPkts", "out_multicast"),
        Column(5, "ifOutBroadcastPkts", Syntax.COUNTER32, 0),
        _counter(6, "ifHCInOctets", "in_octets", Syntax.COUNTER64),
        _counter(7, "ifHCInUcastPkts", "in_unicast", Syntax.COUNTER64),
        _counter(8, "ifHCInMulticastPkts", "in_multicast", Syntax.COUNTER64),
        Column(9, "ifHCInBroadcastPkts", Syntax.COUNTER64, 0),
        _counter(10, "ifHCOutOctets", "out_octets", Syntax.COUNTER64),
        _counter(11, "ifHCOutUcastPkts", "out_unicast", Syntax.COUNTER64),
        _counter(12, "ifHCOutMulticastPkts", "out_multicast", Syntax.COUNTER64),
        Column(13, "ifHCOutBroadcastPkts", Syntax.COUNTER64, 0),
        Column(14, "ifLinkUpDownTrapEnable", Syntax.INTEGER, truth(True)),
        Column(
            15,
            "ifHighSpeed",
            Syntax.GAUGE32,
            lambda p: (p.interface.settings.speed + 500_000) // 10**6,
        ),
        Column(16, "ifPromiscuousMode", Syntax.INTEGER, truth(False)),
        Column(17, "ifConnectorPresent", Syntax.INTEGER, lambda p: truth(p.is_physical)),
        Column(
            18,
            "ifAlias",
            Syntax.OCTET_STRING,
            lambda p: display(p.interface.settings.description, 64),
        ),
        Column(19, "ifCounterDiscontinuityTime", Syntax.TIME_TICKS, 0),
    ],
    version=attrgetter("version"),
)

OBJECTS: tuple[Definition[Router], ...] = (
    Scalar("ifNumber", oid("1.3.6.1.2.1.2.1"), Syntax.INTEGER, lambda r: len(r.interfaces)),
    IF_TABLE,
    IF_X_TABLE,
    # A router keeps the interfaces that it started with.
    Scalar("ifTableLastChange", oid("1.3.6.1.2.1.31.1.5"), Syntax.TIME_TICKS, lambda _: 0),
)


def watch(router: Router, notify: Notify) -> Callable[[], None]:
    def on_event(event: Event) -> None:
        if not isinstance(event, InterfaceChanged):
            return
        index, port = (event.interface.index,), Port(router, event.interface)
        names = ("ifIndex", "ifAdminStatus", "ifOperStatus")
        bindings = [IF_TABLE.bind(name, index, port) for name in names]
        bindings.append(IF_X_TABLE.bind("ifName", index, port))
        notify(LINK_UP if event.up else LINK_DOWN, bindings)

    router.listeners.append(on_event)
    return lambda: router.listeners.remove(on_event)
