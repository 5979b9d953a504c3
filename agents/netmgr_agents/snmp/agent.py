"""One router's SNMP agent on a UDP port.

A pysnmp engine is too slow to build, and its codec too slow to walk, for a process that holds
hundreds of routers and must keep their hellos flowing. So reads take a short path of our own.
SNMPv3, SET and notifications use pysnmp's classes, and are imported on first need.
"""

import asyncio
import logging
import socket
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from ipaddress import ip_address
from typing import TYPE_CHECKING, Any

from netmgr.errors import InputError
from netmgr_agents.snmp import ber, messages
from netmgr_agents.snmp.engine import OBJECTS, Engine, engine_id_for
from netmgr_agents.snmp.notifier import COLD_START, Notifier
from netmgr_agents.snmp.objects import Apply, Binding, View
from netmgr_agents.snmp.responder import Access, Responder
from netmgr_agents.snmp.settings import Settings, Target

if TYPE_CHECKING:
    from netmgr_agents.snmp.receivers import Receiver
    from netmgr_agents.snmp.usm import UserSecurity

log = logging.getLogger(__name__)

_LARGEST_DATAGRAM = 65535
_MESSAGE_HEADER = 4


class Agent:
    """Serves `views` as the default context. Use it only from its event loop's thread."""

    def __init__(
        self,
        settings: Settings,
        views: Sequence[View[Any]],
        *,
        contexts: Mapping[str, Sequence[View[Any]]] | None = None,
        apply: Apply | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.settings = settings
        self.port = settings.port
        self.engine = Engine(settings.max_message_size, clock)
        self._views = views
        own = View(OBJECTS, self.engine)
        named = {**(contexts or {}), "": views}
        self._responder = Responder({name: [*each, own] for name, each in named.items()}, apply)
        settings.check_contexts(list(self._responder.contexts))
        self._communities = {
            each.name.encode(): Access("an SNMP community", each.context, True, each.write)
            for each in settings.communities
        }
        self._users: UserSecurity | None = None
        self._notifier = Notifier(settings, self.engine, self._responder, self._deliver)
        self._receivers: list[Receiver] = []
        self._subscriptions: list[Callable[[], None]] = []
        self._socket: socket.socket | None = None
        self._silent = False

    async def start(self) -> None:
        if self._socket:
            return
        host = ip_address(self.settings.host)
        udp = socket.socket(
            socket.AF_INET6 if host.version == 6 else socket.AF_INET, socket.SOCK_DGRAM
        )
        try:
            udp.bind((str(host), self.port))
        except OSError as error:
            udp.close()
            raise InputError(
                f"SNMP cannot listen on {host} port {self.port}: {error.strerror}",
                "Choose another port, or stop the program that holds it.",
            ) from None
        udp.setblocking(False)
        self._socket = udp
        self.port = udp.getsockname()[1]
        self.engine.id = self.settings.engine_id or engine_id_for(host.packed, self.port)
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(udp, self._receive, udp)
        if not self._silent:
            self.reboot()

    def stop(self) -> None:
        self._stop_notifying()
        if self._socket:
            self._loop.remove_reader(self._socket)
            self._socket.close()
            self._socket = None

    def reboot(self) -> None:
        self._stop_notifying()
        self._silent = False
        self._responder.forget()
        self.engine.boot()
        self._update_receivers()
        if self._receivers:
            self._notifier.notify(COLD_START, ())

    @property
    def silent(self) -> bool:
        """Like a router that is switched off: the port is kept, but nothing is sent from it."""
        return self._silent

    @silent.setter
    def silent(self, silent: bool) -> None:
        self._silent = silent
        self._update_receivers()

    @property
    def unacknowledged(self) -> int:
        """How many informs still wait for their answer."""
        return sum(len(receiver.informs) for receiver in self._receivers)

    def set_targets(self, targets: Sequence[Target]) -> None:
        self.settings = replace(self.settings, targets=tuple(targets))
        self._update_receivers()

    def answer(self, data: bytes) -> bytes | None:
        """The reply to one datagram, if it deserves one."""
        counters = self.engine.counters
        counters["snmpInPkts"] += 1
        try:
            version, at = messages.read_version(data)
            if version in (messages.VERSION_1, messages.VERSION_2C):
                return self._answer_community(data, version, at)
            if version == messages.VERSION_3:
                return self._answer_user(data)
            counters["snmpInBadVersions"] += 1
        except ber.MalformedError as error:
            log.debug("dropped a datagram on port %d: %s", self.port, error)
            counters[error.counter] += 1
        return None

    def _answer_user(self, data: bytes) -> bytes | None:
        from netmgr_agents.snmp.envelope import read_envelope
        from netmgr_agents.snmp.usm import UserSecurity

        envelope = read_envelope(data)
        if any(receiver.take_envelope(envelope) for receiver in self._receivers):
            return None
        self._users = self._users or UserSecurity(self.settings.users, self.engine, self._responder)
        return self._users.answer(envelope)

    def _answer_community(self, data: bytes, version: int, at: int) -> bytes | None:
        counters = self.engine.counters
        community, pdu = messages.read_community_message(data, version, at)
        if pdu.kind not in messages.REQUESTS:
            if pdu.kind != messages.RESPONSE or not any(
                receiver.take_response(community, pdu) for receiver in self._receivers
            ):
                counters["snmpUnknownPDUHandlers"] += 1
            return None
        access = self._communities.get(community)
        if access is None:
            counters["snmpInBadCommunityNames"] += 1
            return None
        if pdu.kind == messages.SET and not access.write:
            counters["snmpInBadCommunityUses"] += 1
        head = messages.community_head(version, community)
        room = self.engine.max_message_size - len(head) - _MESSAGE_HEADER
        response = self._responder.respond(pdu, access, room, version == messages.VERSION_1)
        if response is None:
            counters["snmpSilentDrops"] += 1
            return None
        return messages.community_message(head, response)

    def _receive(self, udp: socket.socket) -> None:
        try:
            data, peer = udp.recvfrom(_LARGEST_DATAGRAM)
        except OSError:
            return
        if not self._silent and (reply := self.answer(data)):
            self._send(peer, reply)

    def _send(self, peer: tuple[str, int], data: bytes) -> None:
        if self._socket:
            with suppress(OSError):  # UDP may lose it anyway, and senders retry
                self._socket.sendto(data, peer)

    def _deliver(self, bindings: Sequence[Binding]) -> None:
        host = self.settings.host
        for receiver in self._receivers:
            receiver.deliver(bindings, "0.0.0.0" if ":" in host else host)

    def _update_receivers(self) -> None:
        """Those that stay keep what is under way to them."""
        if self._silent or not self._socket or not self.settings.targets:
            self._stop_notifying()
            return
        from netmgr_agents.snmp.receivers import Receiver

        former = {receiver.target: receiver for receiver in self._receivers}
        self._receivers = [
            former.pop(target)
            if target in former
            else Receiver(target, self.engine, partial(self._send, (target.host, target.port)))
            for target in dict.fromkeys(self.settings.targets)
        ]
        for receiver in former.values():
            receiver.close()
        self._subscriptions = self._subscriptions or [
            view.watch(view.source, self._notifier.notify) for view in self._views if view.watch
        ]

    def _stop_notifying(self) -> None:
        self._notifier.clear()
        while self._subscriptions:
            self._subscriptions.pop()()
        while self._receivers:
            self._receivers.pop().close()
