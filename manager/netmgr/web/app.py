"""The Flask application."""

from flask import Flask, Response

from netmgr.web.access import guard
from netmgr.web.api import api_blueprint
from netmgr.web.failures import MAX_REQUEST_BYTES, handle_failures
from netmgr.web.monitoring import monitoring
from netmgr.web.pages import pages
from netmgr.web.site import Site

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def create_app(site: Site) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.extensions["netmgr"] = site
    app.config.update(MAX_CONTENT_LENGTH=MAX_REQUEST_BYTES, PROVIDE_AUTOMATIC_OPTIONS=False)
    app.url_map.merge_slashes = False
    vars(app.json)["sort_keys"] = False  # the order of `--json`
    app.before_request(guard)
    app.after_request(_with_headers)
    handle_failures(app)
    for blueprint in (pages, monitoring, api_blueprint(with_demo=site.demo is not None)):
        app.register_blueprint(blueprint)
    return app


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response
