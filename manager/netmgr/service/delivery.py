"""Emptying the outbox. Each receiver has its own thread, so a dead one delays no other."""

import logging
import threading
import time
from collections.abc import Mapping

from netmgr.alerts.receivers import Alertmanager, DeliveryError, Receiver
from netmgr.errors import NetmgrError
from netmgr.model.alerts import Notice
from netmgr.store.store import Store

LONGEST_RETRY_GAP = 30.0
ALERTMANAGER_REFRESH = 60.0  # it forgets its alerts when it restarts

log = logging.getLogger(__name__)


class Delivery:
    """A notice leaves the outbox only once it is received, so a crash can repeat one at worst."""

    def __init__(self, store: Store, receivers: Mapping[str, Receiver]) -> None:
        self.receivers = receivers
        self._store = store
        self._senders: dict[str, threading.Thread] = {}
        self._received: set[int] = set()  # and still in the outbox, as the database is failing
        self._refreshed_at = 0.0

    def send_what_is_due(self, now: float) -> None:
        self._senders = {name: t for name, t in self._senders.items() if t.is_alive()}
        sending = set(self._senders)
        waiting = {notice.receiver: notice for notice in self._store.outbox.oldest()}
        for name in waiting.keys() - self.receivers.keys():
            log.warning("Dropping the notices for %s, which is no longer configured", name)
            self._store.outbox.drop(name)
        refresh = now >= self._refreshed_at + ALERTMANAGER_REFRESH
        if refresh:
            self._refreshed_at = now
        for name, receiver in self.receivers.items():
            notice = waiting.get(name)
            due = (
                notice.next_try_at <= now
                if notice
                else refresh and isinstance(receiver, Alertmanager)
            )
            if due and name not in sending:
                self._senders[name] = threading.Thread(
                    target=self._serve, args=(name, receiver), name=f"notify {name}", daemon=True
                )
                self._senders[name].start()

    def wait(self, timeout: float) -> None:
        end = time.monotonic() + timeout
        for sender in self._senders.values():
            sender.join(max(0, end - time.monotonic()))

    def _serve(self, name: str, receiver: Receiver) -> None:
        try:
            while notice := next(
                (n for n in self._store.outbox.oldest() if n.receiver == name), None
            ):
                if not self._send(notice, receiver):
                    return
            if isinstance(receiver, Alertmanager):
                told = [alert for alert in self._store.alerts.open() if alert.notified_at]
                if told:
                    receiver.send_all(told)
        except (NetmgrError, DeliveryError) as error:
            log.warning("Notifying %s: %s", name, error)

    def _send(self, notice: Notice, receiver: Receiver) -> bool:
        if notice.id not in self._received:
            try:
                receiver.send(notice.alert)
            except DeliveryError as error:
                gap = min(LONGEST_RETRY_GAP, 2 ** min(notice.attempts, 10))
                told = f"Alert {notice.alert.id} did not reach {notice.receiver}: {error}"
                log.warning("%s; trying again in %d s", told, gap)
                self._store.outbox.failed(notice, str(error), time.time() + gap)
                return False
            self._received.add(notice.id)
            log.info(
                "Told %s that alert %d is %s", notice.receiver, notice.alert.id, notice.alert.state
            )
        self._store.outbox.delivered(notice)
        self._received.discard(notice.id)
        return True
