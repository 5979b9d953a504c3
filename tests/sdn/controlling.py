"""The service with its controller, on a thread of this process."""

import threading
from contextlib import contextmanager

from netmgr.config.loading import load_config
from netmgr.service.checking import poll_and_check
from netmgr.service.manager import Manager
from netmgr.service.watch import Watch
from tests.support.waiting import wait_for
from tests.support.watching import BRISK

SETTINGS = {"poll_interval": 5, "probes": {"enabled": False}, "alerts": BRISK}


class Service:
    """It can be stopped and started again, while `manager` goes on as a command's would."""

    def __init__(self, config):
        self.config = config
        self.manager = Manager(load_config(config))
        self._thread = None

    def start(self):
        self._own = Manager(load_config(self.config))
        self.watch = Watch(self._own)
        self._thread = threading.Thread(target=self.watch.run)
        self._thread.start()

    def stop(self):
        if self._thread:
            self.watch.stop()
            self._thread.join()
            self._own.close()
            self._thread = None

    def faults(self):
        result = poll_and_check(self.manager)
        found = [
            (each["kind"], *each["routers"])
            for each in result["findings"]
            if each["severity"] != "info"
        ]
        return sorted(found + [("unchecked", each["router"]) for each in result["unchecked"]])

    def wait_for_faults(self, *expected):
        seen = []

        def arrived():
            seen.append(self.faults())
            return seen[-1] == sorted(expected)

        try:
            wait_for(arrived, interval=0.3)
        except AssertionError:
            assert seen[-1] == sorted(expected), poll_and_check(self.manager)


@contextmanager
def service_of(config):
    service = Service(config)
    try:
        yield service
    finally:
        service.stop()
        service.manager.close()
