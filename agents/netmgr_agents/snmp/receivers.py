"""Sends notifications to one receiver: traps once, informs until they are acknowledged."""

import asyncio
import logging
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from netmgr_agents.snmp import ber, messages, pdus
from netmgr_agents.snmp.engine import COUNTERS, Engine
from netmgr_agents.snmp.envelope import (
    AUTH,
    PRIV,
    REPORTABLE,
    Envelope,
    Header,
    level_of,
    seal,
)
from netmgr_agents.snmp.keys import Keys
from netmgr_agents.snmp.messages import Pdu
from netmgr_agents.snmp.objects import Binding
from netmgr_agents.snmp.settings import Target

log = logging.getLogger(__name__)

MAX_UNACKNOWLEDGED = 100
_UNKNOWN_ENGINE = ber.name_of((*COUNTERS["usmStatsUnknownEngineIDs"], 0))
_WRONG_TIME = ber.name_of((*COUNTERS["usmStatsNotInTimeWindows"], 0))


@dataclass(slots=True)
class _Inform:
    bindings: Sequence[Binding]
    retries: int
    timer: asyncio.TimerHandle | None = None
    # Learning the receiver's engine id, and then its time, uses up no retry.
    corrections: int = 2


@dataclass(slots=True)
class _RemoteEngine:
    id: bytes
    keys: Keys
    boots: int = 0
    booted_at: float | None = None


class Receiver:
    def __init__(self, target: Target, engine: Engine, send: Callable[[bytes], None]) -> None:
        self.target = target
        self._engine = engine
        self._send = send
        self.informs: dict[int, _Inform] = {}
        self._trap_keys: Keys | None = None
        self._remote: _RemoteEngine | None = None

    def deliver(self, bindings: Sequence[Binding], agent_address: str) -> None:
        request_id = secrets.randbits(31)
        if not self.target.inform:
            self._send(self._trap(request_id, bindings, agent_address))
            return
        if len(self.informs) >= MAX_UNACKNOWLEDGED:
            self._give_up(next(iter(self.informs)))
        self.informs[request_id] = _Inform(bindings, self.target.retries)
        self._transmit(request_id)

    def close(self) -> None:
        for request_id in list(self.informs):
            self._finish(request_id)

    def take_response(self, community: bytes, pdu: Pdu) -> bool:
        """Whether this SNMPv2c response acknowledges one of our informs."""
        ours = self.target.version == "2c" and community == self.target.community.encode()
        if not ours or pdu.request_id not in self.informs:
            return False
        self._finish(pdu.request_id)
        return True

    def take_envelope(self, envelope: Envelope) -> bool:
        """Whether this SNMPv3 message answers one of our informs, truly or not."""
        header, user, remote = envelope.header, self.target.user, self._remote
        request_id, level = header.message_id, header.flags & (AUTH | PRIV)
        if user is None or request_id not in self.informs or header.flags & REPORTABLE:
            return False
        keys = remote.keys if remote and remote.id == header.engine_id else None
        if level & ~level_of(user) or (level and not (keys and envelope.is_signed_with(keys))):
            return True
        pdu = envelope.open(keys).pdu
        if remote and level:
            remote.boots, remote.booted_at = header.boots, self._engine.clock() - header.time
        if pdu.kind == messages.RESPONSE and keys and level == level_of(user):
            self._finish(request_id)
        elif pdu.kind == messages.REPORT and pdu.names == [_UNKNOWN_ENGINE]:
            if keys is None:
                self._remote = _RemoteEngine(header.engine_id, Keys(user, header.engine_id))
            self._correct(request_id)
        elif pdu.kind == messages.REPORT and pdu.names == [_WRONG_TIME] and level:
            self._correct(request_id)
        return True

    def _trap(self, request_id: int, bindings: Sequence[Binding], agent_address: str) -> bytes:
        pdu = pdus.build(messages.TRAP, request_id, bindings)
        engine, user = self._engine, self.target.user
        if self.target.version == "1":
            return pdus.community_message(
                messages.VERSION_1, self.target.community, pdus.as_v1_trap(pdu, agent_address)
            )
        if user is None:
            return pdus.community_message(messages.VERSION_2C, self.target.community, pdu)
        self._trap_keys = self._trap_keys or Keys(user, engine.id)
        header = self._header(
            request_id, user.name, level_of(user), engine.id, engine.boots, engine.time
        )
        return seal(header, self._trap_keys, engine.id, b"", pdus.encode(pdu))

    def _inform(self, request_id: int, bindings: Sequence[Binding]) -> bytes:
        pdu = pdus.build(messages.INFORM, request_id, bindings)
        engine, user, remote = self._engine, self.target.user, self._remote
        if user is None:
            return pdus.community_message(messages.VERSION_2C, self.target.community, pdu)
        if remote is None:
            # The receiver of an inform is the authoritative side: ask who it is (RFC 3414 s. 4).
            header = self._header(request_id, "", REPORTABLE, b"", 0, 0)
            return seal(
                header, None, b"", b"", pdus.encode(pdus.build(messages.GET, request_id, ()))
            )
        time = 0 if remote.booted_at is None else int(engine.clock() - remote.booted_at)
        flags = level_of(user) | REPORTABLE
        header = self._header(request_id, user.name, flags, remote.id, remote.boots, time % 2**31)
        return seal(header, remote.keys, engine.id, b"", pdus.encode(pdu))

    def _header(
        self, message_id: int, user: str, flags: int, engine_id: bytes, boots: int, time: int
    ) -> Header:
        size = self._engine.max_message_size
        return Header(message_id, size, flags, engine_id, boots, time, user.encode())

    def _transmit(self, request_id: int) -> None:
        inform = self.informs[request_id]
        if inform.timer:
            inform.timer.cancel()
        loop = asyncio.get_running_loop()
        inform.timer = loop.call_later(self.target.timeout, self._time_out, request_id)
        self._send(self._inform(request_id, inform.bindings))

    def _correct(self, request_id: int) -> None:
        inform = self.informs[request_id]
        if inform.corrections:
            inform.corrections -= 1
            self._transmit(request_id)

    def _time_out(self, request_id: int) -> None:
        inform = self.informs[request_id]
        if not inform.retries:
            self._give_up(request_id)
            return
        inform.retries -= 1
        # Not every receiver tells a sender that its engine id has changed.
        self._remote = None
        inform.corrections = 2
        self._transmit(request_id)

    def _give_up(self, request_id: int) -> None:
        log.info("%s port %d did not acknowledge an inform", self.target.host, self.target.port)
        self._engine.counters["netmgrNotificationsLost"] += 1
        self._finish(request_id)

    def _finish(self, request_id: int) -> None:
        if timer := self.informs.pop(request_id).timer:
            timer.cancel()
