"""Puts notifications in line and lets them out at a bounded rate."""

import asyncio
from collections.abc import Callable, Hashable, Sequence

from netmgr_agents.snmp.engine import Engine
from netmgr_agents.snmp.objects import Binding, Notification, Syntax, oid
from netmgr_agents.snmp.responder import Responder
from netmgr_agents.snmp.settings import Settings

COLD_START = Notification("coldStart", oid("1.3.6.1.6.3.1.1.5.1"))
MAX_WAITING = 200

_SYS_UP_TIME = oid("1.3.6.1.2.1.1.3.0")
_SYS_NAME = oid("1.3.6.1.2.1.1.5.0")
_TRAP_OID = oid("1.3.6.1.6.3.1.1.4.1.0")


class Notifier:
    """A token bucket. While it is empty, newer news of the same objects replaces older.

    So a storm costs the receiver little, and still ends on the state that now holds.
    """

    def __init__(
        self,
        settings: Settings,
        engine: Engine,
        responder: Responder,
        deliver: Callable[[Sequence[Binding]], None],
    ) -> None:
        self._rate = settings.notifications_per_second
        self._burst = settings.notification_burst
        self._engine = engine
        self._responder = responder
        self._deliver = deliver
        self._tokens = float(self._burst)
        self._filled_at = engine.clock()
        self._waiting: dict[Hashable, list[Binding]] = {}
        self._timer: asyncio.TimerHandle | None = None

    def notify(self, notification: Notification, bindings: Sequence[Binding]) -> None:
        subject = (notification.oid, *(binding.oid for binding in bindings))
        if subject not in self._waiting and len(self._waiting) >= MAX_WAITING:
            self._lose(next(iter(self._waiting)))
        self._lose(subject)
        self._waiting[subject] = self._completed(notification, bindings)
        if self._timer is None:
            self._release()

    def clear(self) -> None:
        self._waiting.clear()
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _lose(self, subject: Hashable) -> None:
        if self._waiting.pop(subject, None):
            self._engine.counters["netmgrNotificationsLost"] += 1

    def _release(self) -> None:
        self._timer = None
        now = self._engine.clock()
        self._tokens = min(self._burst, self._tokens + (now - self._filled_at) * self._rate)
        self._filled_at = now
        while self._waiting and self._tokens >= 1:
            self._tokens -= 1
            self._deliver(self._waiting.pop(next(iter(self._waiting))))
        if self._waiting:
            delay = (1 - self._tokens) / self._rate
            self._timer = asyncio.get_running_loop().call_later(delay, self._release)

    def _completed(self, notification: Notification, bindings: Sequence[Binding]) -> list[Binding]:
        """RFC 3416 section 4.2.6, then sysName, since a lab's routers share one address."""
        tree = self._responder.tree("")
        uptime, name = tree.instance(_SYS_UP_TIME), tree.instance(_SYS_NAME)
        return [
            uptime or Binding(_SYS_UP_TIME, Syntax.TIME_TICKS, self._engine.time * 100),
            Binding(_TRAP_OID, Syntax.OBJECT_IDENTIFIER, notification.oid),
            *bindings,
            *([name] if name else []),
        ]
