"""Routes and readings written by hand."""

from ipaddress import ip_address, ip_network

from netmgr.model.routes import Route, RouteTable, RouteType
from netmgr.model.snapshot import Problem, Reading


def route(text, **fields):
    """`PREFIX NEXT_HOP`, or `PREFIX connected|local|discard`."""
    prefix, target = text.split()
    if target.isalpha():
        return Route(ip_network(prefix), RouteType[target.upper()], **fields)
    return Route(ip_network(prefix), next_hop=ip_address(target), **fields)


def table(*routes):
    return RouteTable.from_routes(route(r) if isinstance(r, str) else r for r in routes)


def reading(name, at, *routes, **fields):
    return Reading(name=name, at=at, routes=table(*routes), **fields)


def silence(name, at):
    return Reading(name=name, at=at, problems=(Problem("no answer"),))
