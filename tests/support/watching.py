"""The service under test: on a thread of this process, or as the real command."""

import subprocess
import threading
import time
from contextlib import contextmanager

from netmgr.service.alerts import list_alerts
from netmgr.service.watch import Watch
from tests.support.cli import COMMAND, environment
from tests.support.labs import manager_of
from tests.support.waiting import free_port, wait_for

BRISK = {"confirm_after": 0.3, "settle_time": 1.5}


@contextmanager
def watching(lab, **settings):
    """Yields the Manager once every router has been read."""
    settings = {"poll_interval": 2, "probes": {"enabled": False}, **settings}
    settings["alerts"] = BRISK | settings.get("alerts", {})
    with manager_of(lab, **settings) as manager:
        watch = Watch(manager)
        thread = threading.Thread(target=watch.run)
        thread.start()
        try:
            wait_for_poll(manager)
            yield manager
            assert not watch.problem
        finally:
            watch.stop()
            thread.join()


def wait_for_poll(manager):
    """Until every router has been tried since this call."""
    start = time.time()
    states = lambda: manager.snapshots()[""].routers.values()  # noqa: E731
    wait_for(lambda: all((r.polled_at or 0) > start for r in states()), "a whole poll", 120, 0.1)


def alerts(manager, kind=None, state=None):
    listed = list_alerts(manager, resolved_too=True)["alerts"]
    return [a for a in listed if kind in (None, a["kind"]) and state in (None, a["state"])]


def fired(manager):
    """The kinds of all alerts that ever fired, oldest first."""
    return [a["kind"] for a in sorted(alerts(manager), key=lambda a: a["id"]) if a["fired_at"]]


def wait_until_firing(manager, kind, timeout=60):
    return wait_for(lambda: alerts(manager, kind, "firing"), f"{kind} to fire", timeout, 0.1)


def wait_until_calm(manager):
    wait_for_poll(manager)
    wait_for(lambda: not list_alerts(manager)["alerts"], "all alerts to end", interval=0.1)


class Serve:
    """`netmgr serve`, with its log in `lines`."""

    def __init__(self, config, *options, prefix=()):
        self.address = f"127.0.0.1:{free_port()}"
        self.lines = []
        command = [
            *prefix,
            *COMMAND,
            "--config",
            config,
            "serve",
            "--listen",
            self.address,
            *options,
        ]
        self.process = subprocess.Popen(
            command, env=environment(), stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        )
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def wait_for_log(self, words, after=0):
        def logged():
            ended = not self._reader.is_alive()
            found = next((line for line in self.lines[after:] if words in line), None)
            assert found or not ended, "".join(self.lines)
            return found

        return wait_for(logged, f"'{words}' in the log", 120)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._reader.join()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self.kill()
        log = "".join(self.lines)
        if failure:
            print(log)
        assert "Traceback" not in log, log

    def _read(self):
        with self.process.stderr as log:
            for line in log:
                self.lines.append(line)
