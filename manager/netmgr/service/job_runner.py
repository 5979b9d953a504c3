"""The leading service's side of the job queues: it gives work to each site's workers.

Where no worker serves the site `default`, the service does that work itself. Other sites' routers
may be out of its reach and would seem dead, so their polls wait, and `overdue` tells of it.
"""

import logging
import math
import queue
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import partial

from netmgr.config.routers import DEFAULT_SITE, RouterConfig
from netmgr.model.findings import Report
from netmgr.model.routes import Address
from netmgr.service.background import started, with_errors_logged
from netmgr.service.manager import Json, Manager
from netmgr.service.probe_memory import report_from_json
from netmgr.service.tasks import POLL, PROBE, TRACE, Tasks
from netmgr.store.jobs import Jobs, Order
from netmgr.store.presence import count_workers

MOST_IN_A_JOB = 200
_FEWEST_IN_A_JOB = 10
_URGENT_UP_TO = 10  # routers: so few are asked for after a trap, or to confirm an alert
_QUICK_LOOK, _SLOW_LOOK, _IDLE_LOOK = 0.03, 0.2, 1.0
_YOUNG_SECONDS = 0.5
_PAUSE_AFTER_FAILURE = 1.0

log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Job:
    order: Order
    on_end: Callable[[Json | None], None] = lambda result: None
    unstored: set[str] = field(default_factory=set)


class JobRunner:
    """A Runner. One thread does all its talking to the database."""

    def __init__(self, manager: Manager, on_result: Callable[[], None]) -> None:
        self._manager = manager
        self._on_result = on_result
        self._jobs = Jobs(manager.store.database)
        self._jobs.install()
        self._tasks = Tasks(manager)
        self._stop = threading.Event()
        self._inbox: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self._busy: set[str] = set()
        self._probing: set[str] = set()
        self._probed: dict[str, Report] = {}
        # The rest belongs to that thread.
        self._probe_memory: dict[str, Json] = {}
        self._to_poll: set[str] = set()
        self._to_give: list[_Job] = []
        self._given: dict[int, _Job] = {}
        self._done: set[int] = set()  # their workers are about to delete them
        self._given_at = self._paused_until = 0.0
        self._workers: dict[str, int] = {}
        self._thread = started(self._run, "dispatcher")

    def poll(self, routers: Collection[RouterConfig]) -> None:
        names = [router.name for router in routers]
        self._busy.update(names)
        self._inbox.put(lambda: self._to_poll.update(names))

    def busy(self) -> Collection[str]:
        return self._busy.copy()

    def start_probe_round(self) -> None:
        sites = self._sites() if self._manager.config.probes.enabled else set()
        for site in self._probed.copy().keys() - sites:
            del self._probed[site]
        for site in sites - self._probing:
            self._probing.add(site)
            self._inbox.put(partial(self._ask_for_probes, site))

    def probe_report(self) -> Report | None:
        if not self._manager.config.probes.enabled:
            return Report()
        probed = self._probed.copy()
        if not probed or self._probing - probed.keys():
            return None
        return sum((probed[site] for site in sorted(probed)), Report())

    def traceroute(self, address: Address, router: str) -> "Future[Json | None]":
        future: Future[Json | None] = Future()
        site = next((r.site for r in self._manager.config.routers if r.name == router), None)
        arguments = {"address": str(address), "router": router}
        job = _Job(Order(site or DEFAULT_SITE, TRACE, arguments, urgent=True), future.set_result)
        self._inbox.put(lambda: self._to_give.append(job))
        return future

    def close(self) -> None:
        self._stop.set()
        self._inbox.put(lambda: None)
        self._tasks.close()
        self._thread.join(timeout=5)

    def _run(self) -> None:
        while not self._stop.is_set():
            if not with_errors_logged(self._look, "Giving out jobs"):
                self._stop.wait(_PAUSE_AFTER_FAILURE)
            young = time.monotonic() < self._given_at + _YOUNG_SECONDS
            pause = _IDLE_LOOK if not self._given else _QUICK_LOOK if young else _SLOW_LOOK
            try:
                self._inbox.get(timeout=pause)()
                while True:
                    self._inbox.get_nowait()()
            except queue.Empty:
                pass

    def _look(self) -> None:
        self._count_workers()
        progress = self._jobs.progress()
        for job_id, answer in progress.results:
            if job_id in self._given and self._answered(self._given[job_id], answer):
                del self._given[job_id]
                self._done.add(job_id)
        self._done &= progress.present - progress.orphaned
        for job_id in self._given.keys() - progress.present:
            self._failed(self._given.pop(job_id))
        lost = {
            job_id
            for job_id, job in self._given.items()
            if job_id in progress.orphaned or not self._workers.get(job.order.site)
        }
        left_behind = progress.present - self._given.keys() - self._done  # as by an earlier leader
        if unwanted := lost | left_behind:
            self._jobs.withdraw(unwanted)
        for job_id in lost:
            self._ended(self._given.pop(job_id), None)
        if time.monotonic() >= self._paused_until and not self._stop.is_set():
            self._give_out()

    def _count_workers(self) -> None:
        counts = count_workers(self._manager.store.database, self._sites())
        for site, count in sorted(counts.items()):
            if count == self._workers.get(site):
                continue
            if count:
                log.info("Site %s has %d worker%s", site, count, "s" * (count > 1))
            elif site == DEFAULT_SITE:
                log.info("Site %s has no worker, so this service polls it", site)
            else:
                log.warning("Site %s has no worker: run `netmgr worker --site %s`", site, site)
        self._workers = counts

    def _give_out(self) -> None:
        polls = list(self._poll_jobs())
        others, self._to_give = self._to_give, []
        for job in others + polls:
            if self._workers.get(job.order.site):
                self._to_give.append(job)
            elif job.order.site == DEFAULT_SITE:
                started(partial(self._run_here, job), "job")
            else:
                self._ended(job, None)
        if self._to_give:
            ids = self._jobs.defer([job.order for job in self._to_give])
            self._given.update(zip(ids, self._to_give, strict=True))
            self._to_give, self._given_at = [], time.monotonic()

    def _poll_jobs(self) -> Iterator[_Job]:
        """Takes from `_to_poll` all that can be polled now."""
        if not self._to_poll:
            return
        by_site = defaultdict(list)
        unlisted = set(self._to_poll)
        for router in self._manager.config.routers:
            if router.name in self._to_poll:
                by_site[router.site].append(router.name)
                unlisted.remove(router.name)
        self._to_poll -= unlisted
        self._busy.difference_update(unlisted)
        for site, names in by_site.items():
            if workers := self._workers.get(site) or int(site == DEFAULT_SITE):
                self._to_poll.difference_update(names)
                size = min(MOST_IN_A_JOB, max(_FEWEST_IN_A_JOB, math.ceil(len(names) / workers)))
                for start in range(0, len(names), size):
                    some = names[start : start + size]
                    order = Order(site, POLL, {"routers": some}, len(names) <= _URGENT_UP_TO)
                    yield _Job(order, unstored=set(some))

    def _run_here(self, job: _Job) -> None:
        def answer(body: Json) -> None:
            self._inbox.put(partial(self._answered, job, body))

        site, task, arguments, _ = job.order
        if not with_errors_logged(
            partial(self._tasks.run, task, site, dict(arguments), answer), "A job"
        ):
            self._inbox.put(partial(self._failed, job))

    def _answered(self, job: _Job, answer: Json) -> bool:
        """Returns whether that was the last answer."""
        done = "done" in answer
        stored = job.unstored.intersection(job.unstored if done else answer["stored"])
        job.unstored -= stored
        self._busy.difference_update(stored)
        if done:
            self._ended(job, answer["done"])
        elif stored:
            self._on_result()
        return done

    def _failed(self, job: _Job) -> None:
        self._paused_until = time.monotonic() + _PAUSE_AFTER_FAILURE
        self._ended(job, None)

    def _ended(self, job: _Job, result: Json | None) -> None:
        """Polls that were left undone are given out again, and probes wait for their next turn."""
        self._to_poll |= job.unstored
        job.on_end(result)
        if job.order.task != POLL:
            self._on_result()

    def _ask_for_probes(self, site: str) -> None:
        def ended(result: Json | None) -> None:
            if result:
                self._probe_memory[site] = result["memory"]
                self._probed[site] = report_from_json(result["report"])
            self._probing.discard(site)

        order = Order(site, PROBE, {"memory": self._probe_memory.get(site)})
        self._to_give.append(_Job(order, ended))

    def _sites(self) -> set[str]:
        return {router.site for router in self._manager.config.routers}
