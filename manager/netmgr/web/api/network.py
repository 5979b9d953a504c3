"""Reading what is stored of the network as a whole."""

from io import StringIO

from flask import Response
from pydantic import Field

from netmgr.service import checking, exporting, paths
from netmgr.service import diff as diffs
from netmgr.service import overview as overviews
from netmgr.service.manager import Json, Manager
from netmgr.service.network_map import network_map
from netmgr.service.times import parse_at
from netmgr.web.api import replies as r
from netmgr.web.api.arguments import PAGE, Arguments, Destination, Limit, Text, Time, When, Where
from netmgr.web.api.operations import Operations
from netmgr.web.site import site

operations = Operations("Network")
_COMPUTED = r.maybe(r.fields(cost=r.WHOLE, paths=r.many(r.NAMES)))
_CHANGED = r.many(r.fields(router=r.TEXT, vrf=r.TEXT))


class PathArguments(Where):
    source: Text
    destination: Destination


class DiffArguments(Arguments):
    start: Time | None = Field(None, alias="from", description="Default: before the last change.")
    to: Time | None = None
    router: Text | None = None
    limit: Limit = PAGE


class TimelineArguments(Arguments):
    until: Time | None = None
    limit: Limit = 200


class ExportArguments(When):
    router: Text | None = None
    vrf: Text | None = None


@operations.get("/check", r.CHECK)
def check(manager: Manager, asked: When) -> Json:
    """Judge what is stored, however old."""
    return checking.check(manager, asked.moment)


@operations.get("/overview", r.fields(r.CHECK, stale=r.FLAG, alerts=r.many(r.ALERT)))
def overview(manager: Manager, asked: When) -> Json:
    """The verdict, the first findings and the open alerts.

    Unlike `check`, the verdict is `unknown` in place of `ok` once polls have stopped.
    """
    problem = site().service.problem or None
    return overviews.overview(manager, asked.moment) | {"service_problem": problem}


@operations.get("/map", r.fields(routers=r.many(r.ROUTER), links=r.many(r.LINK)))
def map_(manager: Manager, asked: Where) -> Json:
    """Routers, and each direction of each link."""
    return network_map(manager, asked.moment, asked.vrf)


@operations.get(
    "/path",
    r.fields(
        outcome=r.OUTCOME,
        observed=r.many(r.NAMES),
        link_state=_COMPUTED,
        distance_vector=_COMPUTED,
        parts_at=r.maybe(r.TEXT),
    ),
)
def path(manager: Manager, asked: PathArguments) -> Json:
    """The observed path beside the computed ones."""
    return paths.path(manager, asked.source, asked.destination, asked.moment, asked.vrf)


@operations.get(
    "/diff", r.fields(from_=r.TIME, to=r.TIME, routers=_CHANGED, links=_CHANGED, routes=_CHANGED)
)
def diff(manager: Manager, asked: DiffArguments) -> Json:
    """What changed between two times."""
    start, end = parse_at(asked.start), parse_at(asked.to)
    return diffs.diff(manager, start, end, router=asked.router, limit=asked.limit)


@operations.get(
    "/timeline", r.fields(begins_at=r.maybe(r.TIME), changes=r.many(r.TIME), next=r.maybe(r.TIME))
)
def timeline(manager: Manager, asked: TimelineArguments) -> Json:
    """When the stored network changed, newest first."""
    return overviews.timeline(manager, parse_at(asked.until), asked.limit)


@operations.get("/export", r.CSV)
def export(manager: Manager, asked: ExportArguments) -> Response:
    """The stored routes, as a route list."""
    text, names = StringIO(), [] if asked.router is None else [asked.router]
    exporting.export_routes(manager, text, names, asked.moment, asked.vrf)
    download = {"Content-Disposition": "attachment; filename=routes.csv"}
    return Response(text.getvalue(), mimetype="text/csv", headers=download)
