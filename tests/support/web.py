"""The web application, in this process."""

from contextlib import contextmanager
from types import SimpleNamespace

from netmgr.config.web import Endpoint
from netmgr.service.change_runner import ChangeRunner
from netmgr.service.users import add_token, add_user
from netmgr.web.app import create_app
from netmgr.web.server import listen_on, serving
from netmgr.web.site import Site

PASSWORD = "correct horse battery"


def site_of(manager, host="127.0.0.1", port=8080, demo=None):
    service = SimpleNamespace(leading=True, problem="")
    return Site(manager, service, ChangeRunner(manager), Endpoint(host, port), demo)


def client_of(site, role=None):
    """Flask's test client, which opens no socket. With a role, it sends such a user's token."""
    client = create_app(site).test_client()
    if role:
        client.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {token_for(site.manager, role)}"
    return client


def token_for(manager, role):
    add_user(manager, role, role, PASSWORD, replace=True)
    return add_token(manager, role)["token"]


@contextmanager
def served(manager):
    """On a loopback port, with nothing polling. Yields its origin."""
    with listen_on(Endpoint("127.0.0.1", 0), manager) as listener:
        site = site_of(manager, *listener.getsockname())
        with serving(site, listener):
            yield f"http://{site.endpoint}"
