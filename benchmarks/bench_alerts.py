"""From a planted loop to its notice, and the service's memory over a soak."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from random import Random

import psutil

from benchmarks.measure import Row
from netmgr.config.loading import load_config
from netmgr.service.manager import Manager
from netmgr_agents.lab.client import Lab
from tests.support.labs import running_lab, write_config
from tests.support.waiting import wait_for
from tests.support.watching import Serve, wait_for_poll
from tests.support.webhook import Webhook

POLL_INTERVAL = 3.0
SOAK_LOOPS = 40


def run() -> Iterator[Row]:
    with running_lab() as lab:
        with _service(lab, poll_interval=3600) as (serve, webhook):
            delays, memory = [], []
            for _ in range(SOAK_LOOPS):
                delays.append(_seconds_to_notice(lab, webhook))
                memory.append(psutil.Process(serve.process.pid).memory_info().rss / 1e6)
        yield Row(
            "Loop to webhook, with traps: median", statistics.median(delays), "the target", 2, 1
        )
        yield Row("The same: slowest", max(delays), "the target", 2, 1)
        work = f"The service's memory after {SOAK_LOOPS} loops"
        yield Row(work, memory[-1], "itself after 10", memory[9], 1.05, "MB")

        random, delays = Random(1), []
        with _service(lab, poll_interval=POLL_INTERVAL, traps=None) as (_, webhook):
            for _ in range(6):
                time.sleep(random.uniform(0, POLL_INTERVAL))  # any moment of the schedule
                delays.append(_seconds_to_notice(lab, webhook))
        work = f"Loop to webhook, no traps, polled every {POLL_INTERVAL:g} s: slowest"
        yield Row(work, max(delays), "one interval and 2 s", POLL_INTERVAL + 2, 1)


@contextmanager
def _service(lab: Lab, **settings: object) -> Iterator[tuple[Serve, Webhook]]:
    with tempfile.TemporaryDirectory() as folder, Webhook() as webhook:
        alerts = {"notify": webhook.url, "flap_window": 1}  # or the same loop would be damped
        config = write_config(lab, folder, alerts=alerts, **settings)
        with Serve(config) as serve, closing(Manager(load_config(config))) as manager:
            wait_for_poll(manager)
            wait_for(lambda: manager.store.samples.round_trips("z", 0, time.time()))
            yield serve, webhook


def _seconds_to_notice(lab: Lab, webhook: Webhook) -> float:
    webhook.received.clear()
    planted = time.time()
    lab.route("y", "z", "x")
    told = wait_for(lambda: webhook.received)[0]["at"]
    lab.remove_route("y", "z")
    wait_for(lambda: len(webhook.received) == 2)
    return told - planted
