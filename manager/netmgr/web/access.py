"""Who may do what. Every view names the role that it needs, and `guard` runs before each."""

import hashlib
import hmac
import socket
from collections.abc import Callable
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Any, TypeVar
from urllib.parse import urlsplit

from flask import current_app, g, request

from netmgr.service.users import OPERATOR, VIEWER, Passwords, User, holder_of
from netmgr.web.failures import DeniedError, LoginNeededError
from netmgr.web.guessing import Gate
from netmgr.web.site import site

ANYONE = "anyone"
CSRF_HEADER = "X-CSRF-Token"
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")
_HOW_TO_LOG_IN = "Log in, or send `Authorization: Bearer TOKEN`; see `netmgr user --help`."
_View = TypeVar("_View", bound=Callable[..., Any])


@dataclass(frozen=True)
class Visitor:
    user: User | None = None
    session: str = ""  # its secret, if it came by cookie

    @property
    def name(self) -> str:
        return self.user.name if self.user else ""

    @property
    def csrf_token(self) -> str:
        return hashlib.sha256(f"csrf {self.session}".encode()).hexdigest() if self.session else ""


def needs(role: str) -> Callable[[_View], _View]:
    def mark(view: _View) -> _View:
        vars(view)["role"] = role
        return view

    return mark


def role_needed(view: Callable[..., Any] | None) -> str:
    """A view that names none is closed to all but operators."""
    return VIEWER if view is None else getattr(view, "role", OPERATOR)


def visitor() -> Visitor:
    found: Visitor = g.visitor
    return found


def gate() -> Gate:
    manager = site().manager
    return manager.kept(Gate, lambda: Gate(Passwords(manager).user_with))


def cookie_name() -> str:
    """Browsers share cookies among the ports of a host."""
    return f"netmgr_{site().endpoint.port}"


def guard() -> None:
    needed = role_needed(current_app.view_functions.get(request.endpoint or ""))
    if request.endpoint != "monitoring.healthz":
        _check_host()
    changes = request.method not in ("GET", "HEAD")
    if changes:
        _check_origin()
    if needed == ANYONE:
        return
    who = g.visitor = _identify()
    if who.user is None and (needed == OPERATOR or _reading_needs_login()):
        whom = "an operator's" if needed == OPERATOR else "a"
        raise LoginNeededError(f"That needs {whom} login", _HOW_TO_LOG_IN)
    if who.user and needed == OPERATOR and who.user.role != OPERATOR:
        raise DeniedError(f"{who.user.name} is a {who.user.role}", "That needs an operator.")
    sent = request.headers.get(CSRF_HEADER, "").encode()
    if changes and who.session and not hmac.compare_digest(sent, who.csrf_token.encode()):
        raise DeniedError(f"{CSRF_HEADER} is missing or wrong", "Reload the page.")


def _reading_needs_login() -> bool:
    """A proxy on this machine makes loopback as open as any other address."""
    web = site().manager.config.web
    proxied = bool(web.hosts) or any(name in request.headers for name in _PROXY_HEADERS)
    return web.require_login or proxied or not site().endpoint.loopback


def _identify() -> Visitor:
    manager, sent = site().manager, request.authorization
    if "Authorization" in request.headers:
        user = None
        if sent and sent.type == "bearer":
            user = holder_of(manager, "token", sent.token or "")
        elif sent and sent.type == "basic":
            user = gate().admit(sent.username or "", sent.password or "", request.remote_addr or "")
        if user is None:
            raise LoginNeededError("That token or password is not valid", _HOW_TO_LOG_IN)
        return Visitor(user)
    secret = request.cookies.get(cookie_name())
    if secret and (user := holder_of(manager, "session", secret)):
        return Visitor(user, secret)
    return Visitor()


def _check_host() -> None:
    """Against DNS rebinding, in which a stranger's name comes to stand for our address."""
    here = site()
    name = _host_name(request.headers.get("Host", "localhost"))
    try:
        known = ip_address(name).is_loopback or not here.endpoint.loopback
    except ValueError:
        own = () if here.endpoint.loopback else (socket.gethostname().lower(),)
        known = name in ("localhost", *own, *here.manager.config.web.hosts)
    if not known:
        cure = "Add that name to `web.hosts` in netmgr.yaml."
        raise DeniedError(f"This service does not answer to '{name[:100]}'", cure)


def _check_origin() -> None:
    """Browsers tell which page made them send a request; other clients send neither header."""
    if fetch_site := request.headers.get("Sec-Fetch-Site"):
        own = fetch_site in ("same-origin", "none")
    elif origin := request.headers.get("Origin"):
        authority = origin.partition("://")[2]
        own = authority == request.host or authority in site().manager.config.web.hosts
    else:
        own = True
    if not own:
        raise DeniedError("Another site's page may not send requests here")


def _host_name(authority: str) -> str:
    try:
        return (urlsplit(f"//{authority}").hostname or "").removesuffix(".")
    except ValueError:
        return ""
