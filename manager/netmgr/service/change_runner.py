"""Changes that a service makes for its callers, each on a thread that outlives the request."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future

from netmgr.errors import NetmgrError, RefusedError
from netmgr.model.changes import ChangeEvent, ChangeStatus
from netmgr.service.change_plans import Plan, plan_json
from netmgr.service.manager import Json, Manager
from netmgr.service.push import BusyError, apply_plan, recover

_NOT_AS_SHOWN = "The network has changed since this plan was made. Plan again."
log = logging.getLogger(__name__)


class ChangeRunner:
    def __init__(self, manager: Manager) -> None:
        self._manager = manager
        self._threads: list[threading.Thread] = []
        self._lock = threading.Lock()
        self._closed = False

    def apply(
        self, make_plan: Callable[[], Plan], agreed_steps: list[list[Json]] | None, *, wait: bool
    ) -> Json:
        """Without `wait`, it returns with the status `running` once the change has an id."""
        return self._run(lambda tell: self._apply(make_plan, agreed_steps, None if wait else tell))

    def recover(self) -> Json:
        return self._run(lambda _: recover(self._manager))

    def close(self) -> None:
        """Lets a running change come to its end, and takes no more."""
        with self._lock:
            self._closed = True
        for thread in filter(threading.Thread.is_alive, self._threads):
            log.info("Waiting for a change to end")
            thread.join()

    def _run(self, work: Callable[[Callable[[Json], None]], Json]) -> Json:
        answer: Future[Json] = Future()

        def tell(result: Json) -> None:
            if not answer.done():
                answer.set_result(result)

        def run() -> None:
            try:
                tell(work(tell))
            except Exception as error:
                if answer.done():
                    is_bug = not isinstance(error, NetmgrError)
                    log.error("A change failed: %s", error, exc_info=is_bug)
                else:
                    answer.set_exception(error)

        with self._lock:
            if self._closed:
                raise RefusedError("The service is stopping", "Try again when it is back.")
            thread = threading.Thread(target=run, name="change")
            self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
            thread.start()
        return answer.result()

    def _apply(
        self,
        make_plan: Callable[[], Plan],
        agreed_steps: list[list[Json]] | None,
        on_start: Callable[[Json], None] | None,
    ) -> Json:
        refused = {"status": ChangeStatus.REFUSED.value}
        try:
            recovered = recover(self._manager)
        except BusyError as busy:
            return plan_json(make_plan()) | refused | {"message": str(busy)}
        plan = make_plan()
        shown = plan_json(plan) | recovered
        if not plan.refusal and agreed_steps not in (None, shown["steps"]):
            return shown | refused | {"message": _NOT_AS_SHOWN}

        def on_progress(number: int, event: ChangeEvent) -> None:
            log.info("Change %d by %s: %s", number, plan.options.user, event.message)
            if on_start:
                on_start(shown | {"id": number, "status": ChangeStatus.RUNNING.value})

        return apply_plan(self._manager, plan, on_progress) | recovered
