"""Running the watch and the web server in one process, until a signal ends them."""

import logging
import signal
import socket

from netmgr.config.web import Endpoint
from netmgr.service.change_runner import ChangeRunner
from netmgr.service.garbage import collect_less_often
from netmgr.service.manager import Manager
from netmgr.service.watch import Watch
from netmgr.web.server import serving
from netmgr.web.site import Demo, Site

log = logging.getLogger(__name__)


def serve(manager: Manager, listener: socket.socket, demo: Demo | None = None) -> None:
    collect_less_often()
    watch = Watch(manager)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: watch.stop())
    signal.signal(signal.SIGHUP, lambda *_: watch.stop() if demo else watch.reload())
    manager.store.database.open()
    endpoint = Endpoint(*listener.getsockname()[:2])
    with serving(Site(manager, watch, ChangeRunner(manager), endpoint, demo), listener):
        log.info("The dashboard is at %s", endpoint.url)
        watch.run()
    log.info("Stopped")
