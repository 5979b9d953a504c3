"""Snapshots from short descriptions of route tables."""

from dataclasses import replace
from ipaddress import ip_address, ip_interface, ip_network

from netmgr.model.routes import Route, RouteTable, RouteType
from netmgr.model.snapshot import RouterState, Snapshot


def routes_of(line):
    """`10.0.0.1/30 has eth0`, `10.1.0.0/24 via 10.0.0.2 [eth0 [ospf [20]]]`, `10.0.0.0/8 discard`
    or `10.1.0.0/24 connected eth1`. A dash stands for no interface."""
    prefix, kind, *rest = line.split()
    if kind == "has":
        address = ip_interface(prefix)
        return [
            Route(ip_network(address.ip), RouteType.LOCAL, None, *rest),
            Route(address.network, RouteType.CONNECTED, None, *rest),
        ]
    via = ip_address(rest.pop(0)) if kind == "via" else None
    interface, protocol, metric = [*rest, "", "", ""][:3]
    kind = RouteType.REMOTE if via else RouteType[kind.upper()]
    metric = int(metric) if metric else None
    return [Route(ip_network(prefix), kind, via, interface.strip("-"), protocol, metric)]


def snapshot_of(**tables):
    """Each router's routes: as Route objects, or lines separated by semicolons."""
    routers = {}
    for name, routes in tables.items():
        if isinstance(routes, str):
            routes = [r for line in routes.split(";") if line.strip() for r in routes_of(line)]
        table = RouteTable.from_routes(routes)
        routers[name] = RouterState(name=name, source="route-list", routes=table, polled_at=0)
    return Snapshot(routers)


def with_router(snapshot, name, **changes):
    router = replace(snapshot.routers[name], **changes)
    return replace(snapshot, routers={**snapshot.routers, name: router})


def with_routes(snapshot, name, add="", remove=None):
    added = [route for line in add.split(";") if line.strip() for route in routes_of(line)]
    kept = [route for route in snapshot.routers[name].routes if str(route.prefix) != remove]
    return with_router(snapshot, name, routes=RouteTable.from_routes(kept + added))
