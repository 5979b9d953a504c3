"""What a job does, in a worker or in the service itself. Its arguments and answers are JSON."""

import logging
import threading
from collections.abc import Callable, Collection
from ipaddress import ip_address

from netmgr.service.manager import Json, Manager
from netmgr.service.recorder import Recorder

# Jobs wait in the database for workers of other versions, so a change takes a new name.
POLL, PROBE, TRACE = NAMES = "poll.1", "probe.1", "traceroute.1"
Answer = Callable[[Json], None]

log = logging.getLogger(__name__)


class Tasks:
    def __init__(self, manager: Manager) -> None:
        self._manager = manager
        self._recorder = Recorder(manager)
        self._stop = threading.Event()
        self._told_unknown: set[str] = set()

    def run(self, task: str, site: str, arguments: Json, answer: Answer) -> None:
        """A job that ends without an answer that holds "done" is given out again."""
        result = None
        if task == POLL:
            self._poll(site, arguments["routers"], answer)
        elif task == PROBE:
            from netmgr.service.probe_rounds import probe_site

            result = probe_site(self._manager, site, arguments["memory"], self._stop)
        else:
            from netmgr.service.probing import traceroute_unasked

            address = ip_address(arguments["address"])
            result = traceroute_unasked(self._manager, address, arguments["router"])
        if not self._stop.is_set():
            answer({"done": result})

    def close(self) -> None:
        self._stop.set()
        self._recorder.close()

    def _poll(self, site: str, names: Collection[str], answer: Answer) -> None:
        config, wanted = self._manager.config, set(names)
        routers = [r for r in config.routers if r.name in wanted and r.site == site]
        unknown = wanted - {router.name for router in routers}
        if unknown - self._told_unknown:
            log.warning(
                "Not polling %s: not in site %s in %s. Give every machine the same inventory.",
                ", ".join(sorted(unknown)[:10]),
                site,
                config.path,
            )
            self._told_unknown |= unknown
        self._recorder.poll(routers, lambda stored: answer({"stored": stored}))
