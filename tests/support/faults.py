"""Planting faults in labs and snapshots, and reading off what a check makes of them."""

from dataclasses import replace
from ipaddress import IPv4Network

from netmgr.analysis.check import check
from netmgr.model.routes import RouteTable
from tests.support.tables import with_router


def summary(snapshot):
    """(kind, severity, routers) of each finding, then ("unchecked", router) for each of those."""
    report = check(snapshot)
    findings = [(x.kind, x.severity.value, " ".join(x.routers)) for x in report.findings]
    return sorted(findings) + sorted({("unchecked", x.router) for x in report.unchecked})


def loopback(snapshot, name):
    (interface,) = (each for each in snapshot.routers[name].interfaces if each.loopback)
    return IPv4Network(interface.addresses[0].ip)


def with_routes(snapshot, name, change):
    """`change` takes a route, and returns it, another, or None to drop it."""
    routes = filter(None, map(change, snapshot.routers[name].routes))
    return with_router(snapshot, name, routes=RouteTable.from_routes(routes))


def with_route(snapshot, name, prefix, **fields):
    """Change the rows for `prefix`. With no fields, drop them."""
    assert snapshot.routers[name].routes.exactly(prefix)

    def change(route):
        return route if route.prefix != prefix else fields and replace(route, **fields)

    return with_routes(snapshot, name, change)


def toward(snapshot, name, neighbor):
    """The fields of a route from one router to its neighbour."""
    from netmgr.analysis.links import derive_links

    (link,) = (x for x in derive_links(snapshot) if (x.router, x.neighbor) == (name, neighbor))
    return {"next_hop": link.neighbor_address, "interface": link.interface}


def just_changed(snapshot, name, part, seconds_ago=0):
    router = snapshot.routers[name]
    moment = router.read_at[part] - seconds_ago
    return with_router(snapshot, name, changed_at={**router.changed_at, part: moment})


def reconfigure(lab, name, protocol, interface, **fields):
    """Change one interface's settings for a protocol on a running router."""
    router = lab.router(name)
    section = getattr(router.settings, protocol)
    interfaces = tuple(
        replace(x, **fields) if x.name == interface else x for x in section.interfaces
    )
    router.apply(replace(router.settings, **{protocol: replace(section, interfaces=interfaces)}))
