"""Who does the polling and probing that the watch asks for."""

import threading
from collections.abc import Callable, Collection
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from netmgr.config.routers import RouterConfig
from netmgr.model.findings import Report
from netmgr.model.routes import Address
from netmgr.service.background import started
from netmgr.service.manager import Json, Manager
from netmgr.service.recorder import Recorder


class Runner(Protocol):
    """No method blocks on a router. Polls show up in the store."""

    def poll(self, routers: Collection[RouterConfig]) -> None: ...

    def busy(self) -> Collection[str]:
        """The routers whose poll was asked for and is not yet stored."""

    def start_probe_round(self) -> None:
        """Does nothing while a round is under way."""

    def probe_report(self) -> Report | None:
        """What stands after the last round; None before the first has ended."""

    def traceroute(self, address: Address, router: str) -> "Future[Json | None]": ...

    def close(self) -> None: ...


class LocalRunner:
    """Does it all in this process. `on_result` is called from its threads."""

    def __init__(self, manager: Manager, on_result: Callable[[], None]) -> None:
        self._manager = manager
        self._on_result = on_result
        self._stop = threading.Event()
        self._busy: set[str] = set()
        self._recorder = Recorder(manager)
        self._prober: threading.Thread | None = None
        self._probed: Report | None = None
        self._tracers = ThreadPoolExecutor(4, "traceroute")

    def poll(self, routers: Collection[RouterConfig]) -> None:
        self._busy.update(router.name for router in routers)
        started(lambda: self._poll(list(routers)), "poll")

    def busy(self) -> Collection[str]:
        return self._busy.copy()

    def start_probe_round(self) -> None:
        if self._prober is None or not self._prober.is_alive():
            self._prober = started(self._probe, "probe")

    def probe_report(self) -> Report | None:
        return self._probed

    def traceroute(self, address: Address, router: str) -> "Future[Json | None]":
        from netmgr.service.probing import traceroute_unasked

        future = self._tracers.submit(traceroute_unasked, self._manager, address, router)
        future.add_done_callback(lambda _: self._on_result())
        return future

    def close(self) -> None:
        self._stop.set()
        self._tracers.shutdown(wait=False, cancel_futures=True)
        self._recorder.close()

    def _poll(self, routers: list[RouterConfig]) -> None:
        unstored = {router.name for router in routers}

        def stored(names: Collection[str]) -> None:
            unstored.difference_update(names)
            self._busy.difference_update(names)
            self._on_result()

        try:
            self._recorder.poll(routers, stored)
        finally:
            self._busy.difference_update(unstored)

    def _probe(self) -> None:
        from netmgr.service.probe_rounds import probe_round

        self._probed = probe_round(self._manager, self._stop)
        self._on_result()


def runner_for(manager: Manager, on_result: Callable[[], None]) -> Runner:
    if manager.store.database.path:
        return LocalRunner(manager, on_result)
    from netmgr.service.job_runner import JobRunner

    return JobRunner(manager, on_result)
