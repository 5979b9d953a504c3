"""The dashboard's one page under each of its addresses, its files, and logging in."""

import hmac
import logging
import re
from pathlib import Path

from flask import (
    Blueprint,
    make_response,
    redirect,
    render_template,
    request,
    send_from_directory,
    url_for,
)
from werkzeug import Response

from netmgr.service.users import VIEWER, User, has_users, start_session
from netmgr.web.access import ANYONE, cookie_name, gate, needs
from netmgr.web.failures import LoginNeededError, TooSoonError
from netmgr.web.site import site

STATIC = Path(__file__).parent / "static"
VIEWS = (
    *("/", "/path", "/routers", "/router", "/alerts", "/alerts/<int:number>", "/changes"),
    *("/changes/<int:number>", "/history", "/what-if", "/optimize", "/explain"),
)
# Not left to the machine's own table of types, which may be wrong.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")

pages = Blueprint("pages", __name__)
log = logging.getLogger(__name__)


@needs(VIEWER)
def dashboard(number: int = 0) -> str:
    return render_template("dashboard.html")


for _view in VIEWS:
    pages.add_url_rule(_view, view_func=dashboard)


@pages.get("/static/<path:name>")
@needs(VIEWER)
def static_file(name: str) -> Response:
    return send_from_directory(STATIC, name, mimetype=_TYPES.get(Path(name).suffix))


@pages.get("/login/base.css", defaults={"name": "css/base.css"})
@pages.get("/login/icon.svg", defaults={"name": "icon.svg"})
@needs(ANYONE)
def login_file(name: str) -> Response:
    return static_file(name)


@pages.get("/login")
@needs(ANYONE)
def login_form() -> Response:
    demo, key = site().demo, request.args.get("key")
    if key is None:
        return _form()
    if demo and hmac.compare_digest(key.encode(), demo.key.encode()):
        return _logged_in(demo.user)
    return _form("That link is not valid. The demo prints a new one each time it starts.", 401)


@pages.post("/login")
@needs(ANYONE)
def login() -> Response:
    name, password = (request.form.get(field, "") for field in ("name", "password"))
    try:
        user = gate().admit(name.strip(), password, request.remote_addr or "")
    except TooSoonError as error:
        return _form(str(error), error.status)
    if user is None:
        log.warning("A login from %s failed", request.remote_addr)
        return _form("Wrong name or password.", 401)
    return _logged_in(user)


@pages.errorhandler(LoginNeededError)
def to_login(error: LoginNeededError) -> Response:
    return redirect(url_for(".login_form", next=request.full_path.rstrip("?")), 303)


def _form(problem: str = "", status: int = 200) -> Response:
    facts = {"has_users": has_users(site().manager), "is_demo": site().demo is not None}
    page = render_template("login.html", problem=problem, onward=_onward(), **facts)
    return make_response(page, status)


def _onward() -> str:
    wanted = request.values.get("next", "")
    return wanted if _OWN_PATH.fullmatch(wanted) else "/"


def _logged_in(user: User) -> Response:
    manager = site().manager
    response = redirect(_onward(), 303)
    response.set_cookie(
        cookie_name(),
        start_session(manager, user),
        max_age=int(manager.config.web.session_lifetime),
        secure=request.headers.get("X-Forwarded-Proto") == "https",
        httponly=True,
        samesite="Lax",
    )
    return response
