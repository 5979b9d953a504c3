"""The OpenFlow controller as a part of the service: on a thread of its own while it is configured."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec

from netmgr.collect.traps import Trap
from netmgr.config.sdn import SdnSettings, SwitchSettings
from netmgr.config.settings import Config
from netmgr.errors import InputError, NetmgrError, missing_extra
from netmgr.store.database import Database
from netmgr.store.switches import SwitchBoard

log = logging.getLogger(__name__)


class ControllerService:
    def __init__(self, database: Database, wake: Callable[[Trap | None], None]) -> None:
        self._board = SwitchBoard(database)
        self._wake = wake
        self._settings: tuple[SdnSettings | None, dict[str, SwitchSettings]] = (None, {})
        self._thread: threading.Thread | None = None
        self._stop = threading.Event()

    def follow(self, config: Config) -> None:
        """New settings restart the controller, which changes no flow that they do not call for."""
        switches = {router.name: router.openflow for router in config.routers if router.openflow}
        if (config.sdn, switches) == self._settings and self._thread and self._thread.is_alive():
            return
        if config.sdn:
            self._halt()
            self._start(config.sdn, switches)
        else:
            self.close()
        self._settings = config.sdn, switches

    def close(self) -> None:
        if self._thread:
            self._halt()
            with suppress(NetmgrError):
                self._board.sign_off()

    def _halt(self) -> None:
        if self._thread:
            self._stop.set()
            self._thread.join()
            self._thread = None

    def _start(self, settings: SdnSettings, switches: dict[str, SwitchSettings]) -> None:
        if not find_spec("os_ken"):
            raise missing_extra("OpenFlow support", "sdn")
        self._board.publish({}, {}, time.time())  # from now on, polls wait for it
        from netmgr.service.sdn_controller import Controller

        try:
            controller = Controller(settings, switches, self._board, self._changed)
        except InputError:
            self._board.sign_off()
            raise
        stop = self._stop = threading.Event()

        def run() -> None:
            try:
                asyncio.run(controller.run(stop))
            except Exception:
                log.exception("The controller failed and will start again; this is a bug in netmgr")

        self._thread = threading.Thread(target=run, name="controller", daemon=True)
        self._thread.start()
        log.info("Listening for %d OpenFlow switches on %s", len(switches), settings.listen)

    def _changed(self, name: str) -> None:
        self._wake(Trap(name, "route-change", ""))
