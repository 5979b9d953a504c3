"""NETMGR-MIB's change indicators, and its notification that routes have changed."""

import asyncio
from collections.abc import Callable

from netmgr_agents.router.events import Event, RoutesChanged
from netmgr_agents.router.router import Router
from netmgr_agents.snmp.objects import NETMGR, Definition, Notification, Notify, Scalar, Syntax
from netmgr_agents.snmp.views.routes import ROUTE_COUNT

ROUTE_CHANGE = Notification("netmgrRouteChange", (*NETMGR, 0, 1))

# One fault changes routes in several steps. A short wait makes them one notification, and a
# longer one between two keeps a converging network from sending little else.
_GATHER_SECONDS = 0.05
_SPACING_SECONDS = 0.5

_ROUTE_CHANGES: Scalar[Router] = Scalar(
    "netmgrRouteChanges", (*NETMGR, 1, 1, 1), Syntax.COUNTER32, lambda r: r.table.version
)

OBJECTS: tuple[Definition[Router], ...] = (
    _ROUTE_CHANGES,
    Scalar(
        "netmgrConfigChanges",
        (*NETMGR, 1, 1, 2),
        Syntax.COUNTER32,
        lambda r: r.version + r.lldp.version,
    ),
)


def watch(router: Router, notify: Notify) -> Callable[[], None]:
    loop = asyncio.get_running_loop()
    timer: asyncio.TimerHandle | None = None
    earliest = loop.time()

    def announce() -> None:
        nonlocal timer, earliest
        timer, earliest = None, loop.time() + _SPACING_SECONDS
        notify(ROUTE_CHANGE, [_ROUTE_CHANGES.bind(router), ROUTE_COUNT.bind(router)])

    def on_event(event: Event) -> None:
        nonlocal timer
        if isinstance(event, RoutesChanged) and timer is None:
            timer = loop.call_at(max(earliest, loop.time() + _GATHER_SECONDS), announce)

    def unsubscribe() -> None:
        router.listeners.remove(on_event)
        if timer:
            timer.cancel()

    router.listeners.append(on_event)
    return unsubscribe
