"""Who is asking."""

from netmgr import __version__
from netmgr.service.manager import Json, Manager
from netmgr.service.users import VIEWER, end_session
from netmgr.web.access import visitor
from netmgr.web.api import replies as r
from netmgr.web.api.operations import Operations
from netmgr.web.site import site

operations = Operations("Session")


@operations.get("/session", r.fields(user=r.maybe(r.TEXT), role=r.TEXT, version=r.TEXT))
def session(manager: Manager) -> Json:
    """The caller's name and role. With a cookie, send `csrf_token` back as X-CSRF-Token."""
    who = visitor()
    return {
        "user": who.name or None,
        "role": who.user.role if who.user else VIEWER,
        "csrf_token": who.csrf_token or None,
        "demo": site().demo is not None,
        "version": __version__,
    }


@operations.add("DELETE", "/session", r.fields(ended=r.FLAG), VIEWER)
def log_out(manager: Manager) -> Json:
    """End the session of the caller's cookie."""
    if secret := visitor().session:
        end_session(manager, secret)
    return {"ended": bool(secret)}
