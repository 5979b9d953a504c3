"""Running the watch and the web server in one process, until a signal ends them."""

import logging
import signal

from netmgr.service.manager import Manager
from netmgr.service.watch import Watch

log = logging.getLogger(__name__)


def serve(manager: Manager, listen: str | None) -> None:
    watch = Watch(manager)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: watch.stop())
    signal.signal(signal.SIGHUP, lambda *_: watch.reload())
    manager.store.database.open()
    watch.run()
    log.info("Stopped")
