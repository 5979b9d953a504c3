"""Listening for notifications, and telling which managed router each came from."""

import errno
import logging
import selectors
import socket
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from ipaddress import ip_address

from netmgr.collect.snmp.errors import MalformedError
from netmgr.collect.traps.admission import Admission, credentials_of
from netmgr.collect.traps.notification import Notification, Trap, read_notification
from netmgr.config.routers import RouterConfig
from netmgr.config.snmp import TrapSettings
from netmgr.errors import InputError

log = logging.getLogger(__name__)

_BUFFER_BYTES = 4 << 20
_QUIET_SECONDS = 300
_REFUSALS = {
    "malformed": "it is no notification",
    "wrong-credentials": "its community or user is neither a router's nor that under traps:",
    "unknown-sender": "no managed router is known by that address",
}


class TrapReceiver:
    """`on_trap` and `owners_of` are called on the receiver's thread.

    `owners_of(address)` may name the routers that have an address other than their `host`.
    """

    def __init__(
        self,
        settings: TrapSettings,
        routers: Sequence[RouterConfig],
        on_trap: Callable[[Trap], None],
        owners_of: Callable[[str], Collection[str]] = lambda address: (),
    ) -> None:
        self.counts = Counter[str]()  # "accepted", and each reason for a refusal
        self.port = 0  # the one bound
        self._settings = settings
        self._on_trap = on_trap
        self._owners_of = owners_of
        self._routers = {router.name: router for router in routers}
        self._credentials = {router.name: credentials_of(router.snmp) for router in routers}
        self._common = credentials_of(settings)
        self._any = self._common.union(*self._credentials.values())
        self._admission = Admission(settings)
        self._by_host = defaultdict[str, list[str]](list)
        self._warned_at: dict[str, float] = {}
        self._running: tuple[threading.Thread, socket.socket] | None = None

    def start(self) -> None:
        """Raises InputError if the port cannot be had."""
        listener = self._listen()
        self.port = listener.getsockname()[1]
        bell, ear = socket.socketpair()
        thread = threading.Thread(target=self._run, args=(listener, ear), name="traps", daemon=True)
        self._running = thread, bell
        thread.start()

    def stop(self) -> None:
        if self._running is not None:
            (thread, bell), self._running = self._running, None
            bell.close()
            thread.join()

    def _listen(self) -> socket.socket:
        host, port = self._settings.endpoint
        listener = socket.socket(
            socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
        )
        try:
            with suppress(OSError):
                listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
            listener.bind((host, port))
        except OSError as error:
            listener.close()
            cure = "Change traps.listen, or stop what holds the port."
            if error.errno == errno.EACCES:
                cure = "Use a port above 1023 in traps.listen, or grant CAP_NET_BIND_SERVICE."
            problem = f"Cannot listen for traps on {self._settings.listen} ({error.strerror})"
            raise InputError(problem, cure) from None
        listener.setblocking(False)
        return listener

    def _run(self, listener: socket.socket, ear: socket.socket) -> None:
        with listener, ear, selectors.DefaultSelector() as selector:
            self._resolve_hosts()
            selector.register(listener, selectors.EVENT_READ)
            selector.register(ear, selectors.EVENT_READ)
            while all(key.fileobj is listener for key, _ in selector.select()):
                with suppress(OSError):
                    datagram, sender = listener.recvfrom(65535)
                    if reply := self._handle(datagram, _plain(sender[0]), sender[1]):
                        listener.sendto(reply, sender)

    def _resolve_hosts(self) -> None:
        self._by_host.clear()
        for router in self._routers.values():
            with suppress(OSError, UnicodeError):
                found = socket.getaddrinfo(router.host, None, type=socket.SOCK_DGRAM)
                for address in {_plain(str(entry[4][0])) for entry in found}:
                    self._by_host[address].append(router.name)

    def _handle(self, datagram: bytes, address: str, port: int) -> bytes:
        try:
            admitted = self._admission.admit(datagram, self._any)
            if admitted is None:
                return self._refuse("wrong-credentials", address)
            if admitted.credential is None:
                return admitted.reply
            notification = read_notification(admitted.pdu)
            if (router := self._sender(notification, address, port)) is None:
                self._refuse("unknown-sender", address)
            elif admitted.credential not in self._credentials[router] | self._common:
                return self._refuse("wrong-credentials", address)
            else:
                self.counts["accepted"] += 1
                self._on_trap(notification.sent_by(router))
        except MalformedError:
            return self._refuse("malformed", address)
        except Exception:
            log.exception("A notification from %s could not be handled", address)
            return b""
        return admitted.reply

    def _sender(self, notification: Notification, address: str, port: int) -> str | None:
        """By address. Where routers share one, by the agent's port, or else by sysName."""
        names = self._by_host.get(address) or [
            name for name in self._owners_of(address) if name in self._routers
        ]
        if len(names) > 1:
            names = [name for name in names if self._routers[name].snmp.port == port] or names
        if len(names) == 1:
            return names[0]
        claimed = notification.system_name
        return claimed if claimed in (names or self._routers) else None

    def _refuse(self, reason: str, address: str) -> bytes:
        self.counts[reason] += 1
        now = time.monotonic()
        if now - self._warned_at.get(reason, -_QUIET_SECONDS - 1) > _QUIET_SECONDS:
            self._warned_at[reason] = now
            log.warning("Ignored a datagram from %s: %s", address, _REFUSALS[reason])
        return b""


def _plain(address: str) -> str:
    """A socket for both families shows an IPv4 sender as ::ffff:192.0.2.1."""
    parsed = ip_address(address.partition("%")[0])
    return str(getattr(parsed, "ipv4_mapped", None) or parsed)
