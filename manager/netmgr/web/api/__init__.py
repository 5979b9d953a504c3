"""/api/v1/: each operation gives the JSON of the command that it is named after."""

from flask import Blueprint

from netmgr.service.manager import Json
from netmgr.service.users import VIEWER
from netmgr.web.access import needs
from netmgr.web.api import alerts, changes, demo, network, planning, polling, routers, session
from netmgr.web.api.openapi import openapi_document

PREFIX = "/api/v1"


def api_blueprint(*, with_demo: bool) -> Blueprint:
    blueprint = Blueprint("api", __name__, url_prefix=PREFIX)
    modules = [network, routers, polling, alerts, changes, planning, session, *[demo] * with_demo]
    groups = [module.operations for module in modules]
    for operation in (each for group in groups for each in group):
        view = needs(operation.role)(operation.view())
        blueprint.add_url_rule(operation.rule, operation.name, view, methods=[operation.method])

    @blueprint.get("/openapi.json")
    @needs(VIEWER)
    def openapi() -> Json:
        return openapi_document(groups, PREFIX)

    return blueprint
