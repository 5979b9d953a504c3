"""The routes that need no protocol: connected and static."""

from collections.abc import Iterable, Iterator

from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.settings.router import StaticRoute
from netmgr_agents.router.table import CONNECTED_DISTANCE, NextHop, Route


def connected_routes(interfaces: Iterable[Interface]) -> Iterator[Route]:
    for interface in interfaces:
        if interface.up:
            hops = (NextHop(0, interface.index),)
            yield Route(interface.prefix, "connected", CONNECTED_DISTANCE, 0, hops)


def static_routes(
    statics: Iterable[StaticRoute], interfaces: Iterable[Interface]
) -> Iterator[Route]:
    working = {interface.name: interface.index for interface in interfaces if interface.up}
    by_prefix: dict[Prefix, list[StaticRoute]] = {}
    for static in statics:
        if static.interface is None or static.interface in working:
            by_prefix.setdefault(static.prefix, []).append(static)
    for prefix, rivals in by_prefix.items():
        rank = min((static.distance, static.metric) for static in rivals)
        hops = {
            NextHop(static.next_hop or 0, working.get(static.interface or "", 0))
            for static in rivals
            if (static.distance, static.metric) == rank and not static.discards
        }
        yield Route(prefix, "static", *rank, tuple(sorted(hops)))
