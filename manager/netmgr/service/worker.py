"""A worker: it runs the jobs of its sites, and outlives the database's absence."""

import asyncio
import logging
import time
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from typing import Any

import procrastinate
import psycopg
from procrastinate.exceptions import ConnectorException
from procrastinate.worker import Worker as JobLoop

from netmgr.config.loading import load_config, require_routers
from netmgr.config.settings import Config
from netmgr.errors import InputError, NetmgrError, NotFoundError, did_you_mean
from netmgr.service import tasks
from netmgr.service.background import started
from netmgr.service.manager import Manager
from netmgr.store.database import StoreError
from netmgr.store.jobs import Jobs
from netmgr.store.presence import Presence

JOBS_AT_ONCE = 64  # most of them only wait for a router
_GRACE_SECONDS = 2.0  # for running jobs at a stop; the rest are given out again
_LOOK_EVERY = 0.5
_RETRY_AFTER = 1.0
_CLOCK_TOLERANCE = 0.5

log = logging.getLogger(__name__)


class Worker:
    """`run` blocks. `stop` and `reload` may be called from any thread, or from a signal handler."""

    def __init__(self, manager: Manager, sites: Collection[str] | None = None) -> None:
        """With no `sites`, it serves every site of the inventory."""
        self._manager = manager
        self._named_sites = sites
        self._sites = self._sites_in(manager.config)
        self._jobs = Jobs(manager.store.database)
        self._stopping = self._reloading = False
        self._problem = ""

    def stop(self) -> None:
        self._stopping = True

    def reload(self) -> None:
        self._reloading = True

    def run(self) -> None:
        """Raises InputError for a database that is not ours to use."""
        work = tasks.Tasks(self._manager)
        try:
            while not self._stopping:
                try:
                    self._reload_if_asked()
                    self._jobs.install()
                    self._compare_clocks()
                    asyncio.run(self._session(work))
                except StoreError as error:
                    self._report(str(error))
                except (ConnectorException, psycopg.Error):
                    self._report(f"Lost the job queue in {self._manager.store.database.name}")
                if self._problem and not self._stopping:
                    time.sleep(_RETRY_AFTER)
        finally:
            work.close()

    async def _session(self, work: tasks.Tasks) -> None:
        """Until a stop, a change of sites, or the loss of a connection."""
        app = procrastinate.App(connector=self._jobs.connector())
        for name in tasks.NAMES:
            self._register(app, name, work)
        async with app.open_async():
            loop = JobLoop(
                app,
                queues=self._sites,
                concurrency=JOBS_AT_ONCE,
                fetch_job_polling_interval=1,
                shutdown_graceful_timeout=_GRACE_SECONDS,
                delete_jobs="always",
                install_signal_handlers=False,
            )
            running = asyncio.create_task(loop.run())
            presence = Presence(self._manager.store.database)
            try:
                await self._attend(loop, running, presence)
            finally:
                await asyncio.to_thread(presence.close)
                loop.stop()
                await running

    async def _attend(
        self, loop: JobLoop, running: "asyncio.Task[Any]", presence: Presence
    ) -> None:
        sites = self._sites
        while (worker_id := loop.worker_id) is None:
            if (await asyncio.wait([running], timeout=0.01))[0]:
                return
        await asyncio.to_thread(presence.announce, worker_id, sites)
        self._problem = ""
        log.info("Serving site%s %s", "s" * (len(sites) > 1), ", ".join(sites))
        while not self._stopping and self._sites == sites:
            await asyncio.wait([running], timeout=_LOOK_EVERY)
            if running.done() or not await asyncio.to_thread(presence.stands, worker_id):
                self._report(f"Lost the job queue in {self._manager.store.database.name}")
                return
            await asyncio.to_thread(self._reload_if_asked)

    def _register(self, app: procrastinate.App, name: str, work: tasks.Tasks) -> None:
        async def run(context: procrastinate.JobContext, /, **arguments: Any) -> None:
            # On a thread of our own, which unlike Procrastinate's need not be waited for.
            ended, events = asyncio.Event(), asyncio.get_running_loop()
            answer = partial(self._jobs.answer, context.job.id or 0)

            def job() -> None:
                try:
                    work.run(name, context.job.queue, arguments, answer)
                finally:
                    with suppress(RuntimeError):  # the session has ended
                        events.call_soon_threadsafe(ended.set)

            started(job, "job")
            await ended.wait()

        app.task(name=name, pass_context=True)(run)

    def _reload_if_asked(self) -> None:
        if not self._reloading:
            return
        self._reloading = False
        old = self._manager.config
        try:
            new = load_config(old.path, need_secrets=False, polled_sites=self._named_sites)
            if new.database != old.database:
                raise InputError("`database` has changed", "Restart the worker to use another.")
            self._manager.config, self._sites = new, self._sites_in(new)
        except NetmgrError as error:
            log.error("Keeping the old configuration: %s", error)
        else:
            log.info("Reloaded %s: %d routers", new.path, len(new.routers))

    def _sites_in(self, config: Config) -> list[str]:
        require_routers(config)
        listed = sorted({router.site for router in config.routers})
        for site in set(self._named_sites or ()) - set(listed):
            problem = f"No router in {config.path} has the site '{site}'"
            raise NotFoundError(problem, did_you_mean(site, listed))
        return sorted(set(self._named_sites or listed))

    def _compare_clocks(self) -> None:
        before = time.time()
        theirs = self._jobs.clock()
        error = max(before - theirs, theirs - time.time())
        if error > _CLOCK_TOLERANCE:
            log.warning(
                "This machine's clock is %.1f s from the database's. History and alerts compare "
                "times from several machines: run NTP on all of them.",
                error,
            )

    def _report(self, problem: str) -> None:
        if problem != self._problem:
            log.error("%s; trying again", problem.rstrip("."))
        self._problem = problem
