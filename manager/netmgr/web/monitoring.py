"""What other monitors ask of this one."""

from flask import Blueprint, Response

from netmgr.service.metrics import CONTENT_TYPE, metrics_text
from netmgr.service.users import VIEWER
from netmgr.web.access import ANYONE, needs
from netmgr.web.site import site

monitoring = Blueprint("monitoring", __name__)


@monitoring.get("/healthz")
@needs(ANYONE)
def healthz() -> tuple[dict[str, str], int]:
    """Of the service, not of the network. The reason is in the log, since anyone may ask."""
    return ({"status": "failing"}, 503) if site().service.problem else ({"status": "ok"}, 200)


@monitoring.get("/metrics")
@needs(VIEWER)
def metrics() -> Response:
    service = site().service
    text = metrics_text(site().manager, leading=service.leading, healthy=not service.problem)
    return Response(text, content_type=CONTENT_TYPE)
