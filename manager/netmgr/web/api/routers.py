"""Reading what is stored of each router."""

from pydantic import Field

from netmgr.service import network_map, router_details
from netmgr.service import routes as tables
from netmgr.service.manager import Json, Manager
from netmgr.web.api import replies as r
from netmgr.web.api.arguments import Arguments, Page, Text, When, Where
from netmgr.web.api.operations import Operations

operations = Operations("Routers")


class RoutersArguments(Where, Page):
    match: Text = Field("", description="Part of a name or a location.")


class RouterArguments(Where):
    router: Text


class TableArguments(RouterArguments, Page):
    pass


class RoutesArguments(TableArguments):
    match: Text | None = Field(None, description="A destination's longest match, or one prefix.")


class HistoryArguments(Arguments):
    router: Text
    prefix: Text
    vrf: Text = ""


class FlowsArguments(When):
    router: Text


class SamplesArguments(FlowsArguments):
    interface: Text | None = None
    seconds: int = Field(3600, ge=60, le=400 * 86_400)


@operations.get("/routers", r.fields(total=r.WHOLE, routers=r.many(r.ROUTER)))
def routers(manager: Manager, asked: RoutersArguments) -> Json:
    """The routers, by name."""
    return network_map.list_routers(
        manager, asked.moment, asked.vrf, match=asked.match, offset=asked.offset, limit=asked.limit
    )


@operations.get(
    "/router", r.fields(r.ROUTER, interfaces=r.many(r.fields(name=r.TEXT)), links=r.many(r.LINK))
)
def router(manager: Manager, asked: RouterArguments) -> Json:
    """A router's system facts, interfaces and neighbours."""
    return router_details.router_details(manager, asked.router, asked.moment, asked.vrf)


@operations.get("/routes", r.fields(total=r.WHOLE, stale=r.FLAG, routes=r.many(r.ROUTE)))
def routes(manager: Manager, asked: RoutesArguments) -> Json:
    """A router's routes. Pages count prefixes."""
    where = asked.router, asked.moment, asked.vrf
    return tables.routes(manager, *where, match=asked.match, offset=asked.offset, limit=asked.limit)


@operations.get(
    "/route-history",
    r.fields(history=r.many(r.fields(r.ROUTE, from_=r.TIME, until=r.maybe(r.TIME)))),
)
def route_history(manager: Manager, asked: HistoryArguments) -> Json:
    """Every next hop that a prefix has had, newest first."""
    return tables.route_history(manager, asked.router, asked.prefix, asked.vrf)


@operations.get("/lsdb", r.fields(total=r.WHOLE, lsas=r.many(r.fields(type=r.WHOLE))))
def lsdb(manager: Manager, asked: TableArguments) -> Json:
    """A router's link-state database."""
    return router_details.link_state_database(
        manager, asked.router, asked.moment, asked.vrf, offset=asked.offset, limit=asked.limit
    )


@operations.get("/bgp-paths", r.fields(total=r.WHOLE, paths=r.many(r.fields(prefix=r.TEXT))))
def bgp_paths(manager: Manager, asked: TableArguments) -> Json:
    """The paths that a router has learnt by BGP."""
    return router_details.bgp_paths(
        manager, asked.router, asked.moment, asked.vrf, offset=asked.offset, limit=asked.limit
    )


@operations.get("/flows", r.fields(flows=r.many(r.fields(match=r.TEXT, actions=r.TEXT))))
def flows(manager: Manager, asked: FlowsArguments) -> Json:
    """An OpenFlow switch's flows."""
    from netmgr.service import sdn_flows

    return sdn_flows.flows(manager, asked.router, asked.moment)


@operations.get(
    "/samples", r.fields(rates=r.many(r.fields(at=r.TIME)), round_trips=r.many(r.fields(at=r.TIME)))
)
def samples(manager: Manager, asked: SamplesArguments) -> Json:
    """An interface's rates, and round trips to the router, over the last `seconds`."""
    return router_details.samples(
        manager, asked.router, asked.interface, asked.seconds, asked.moment
    )
