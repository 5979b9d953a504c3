"""waitress on a thread of its own."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from netmgr.config.web import Endpoint
from netmgr.errors import InputError
from netmgr.service.manager import Manager
from netmgr.service.users import has_users
from netmgr.web.app import create_app
from netmgr.web.failures import MAX_REQUEST_BYTES
from netmgr.web.site import Site

_THREADS = 16  # probes and changes hold theirs while they wait for routers


def listen_on(endpoint: Endpoint, manager: Manager) -> socket.socket:
    if not endpoint.loopback and not has_users(manager):
        raise InputError(
            f"Others could reach {endpoint}, and there is no user to log in as",
            "Make one with `netmgr user add NAME --role operator`, or listen on 127.0.0.1.",
        )
    family = socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET
    try:
        return socket.create_server(endpoint, family=family, dualstack_ipv6=endpoint.host == "::")
    except (OSError, ValueError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
        cure = "Give another address with --listen, or as `web.listen`."
        raise InputError(f"Cannot listen on {endpoint}: {reason}", cure) from None


@contextmanager
def serving(site: Site, listener: socket.socket) -> Iterator[None]:
    channels: dict[int, Any] = {}
    server: Any = create_server(
        create_app(site),
        map=channels,
        sockets=[listener],
        threads=_THREADS,
        ident="netmgr",
        connection_limit=500,
        channel_timeout=60,
        asyncore_use_poll=True,
        max_request_header_size=32 << 10,
        max_request_body_size=2 * MAX_REQUEST_BYTES,  # up to here, Flask refuses it in our shape
        clear_untrusted_proxy_headers=False,  # they only ever make access stricter
    )
    thread = threading.Thread(target=server.run, name="web", daemon=True)
    thread.start()
    try:
        yield
    finally:
        site.changes.close()
        server.task_dispatcher.shutdown(timeout=1)
        server.trigger.pull_trigger(lambda: wasyncore.close_all(channels))
        thread.join(timeout=2)
