"""SNMPv3 requests: the checks of RFC 3414 section 3.2, in their order, and their reports."""

from collections.abc import Sequence

from netmgr_agents.snmp import ber, messages, pdus
from netmgr_agents.snmp.engine import COUNTERS, Engine
from netmgr_agents.snmp.envelope import (
    AUTH,
    PRIV,
    REPORTABLE,
    TIME_WINDOW,
    Envelope,
    Header,
    Scoped,
    level_of,
    overhead,
    seal,
)
from netmgr_agents.snmp.keys import Keys
from netmgr_agents.snmp.objects import Binding, Syntax
from netmgr_agents.snmp.responder import Access, Responder
from netmgr_agents.snmp.settings import User

_UNKNOWN_REQUEST_ID = 2**31 - 1
_NEVER_REPORTED = frozenset({messages.RESPONSE, messages.REPORT, messages.TRAP})


class UserSecurity:
    def __init__(self, users: Sequence[User], engine: Engine, responder: Responder) -> None:
        self._users = {user.name.encode(): user for user in users}
        self._engine = engine
        self._responder = responder
        self._keys: dict[bytes, Keys] = {}

    def answer(self, envelope: Envelope) -> bytes | None:
        header, engine = envelope.header, self._engine
        level = header.flags & (AUTH | PRIV)
        if header.engine_id != engine.id:
            return self._report(envelope, "usmStatsUnknownEngineIDs")
        user = self._users.get(header.user)
        if user is None:
            return self._report(envelope, "usmStatsUnknownUserNames")
        if level & ~level_of(user):
            return self._report(envelope, "usmStatsUnsupportedSecLevels")
        if header.user not in self._keys:
            self._keys[header.user] = Keys(user, engine.id)
        keys = self._keys[header.user]
        if level & AUTH:
            if not envelope.is_signed_with(keys):
                return self._report(envelope, "usmStatsWrongDigests")
            if header.boots != engine.boots or abs(header.time - engine.time) > TIME_WINDOW:
                # Signed, so that the manager may trust the time in it.
                return self._report(envelope, "usmStatsNotInTimeWindows", keys, AUTH)
        try:
            scoped = envelope.open(keys)
        except ber.MalformedError:
            if not level & PRIV:
                raise
            # A wrong privacy key only yields noise. Silence would look like a dead router.
            return self._report(envelope, "usmStatsDecryptionErrors")
        return self._dispatch(envelope, scoped, keys, level)

    def _dispatch(self, envelope: Envelope, scoped: Scoped, keys: Keys, level: int) -> bytes | None:
        engine, user = self._engine, keys.user
        if scoped.pdu.kind not in messages.REQUESTS or scoped.engine_id not in (b"", engine.id):
            return self._report(envelope, "snmpUnknownPDUHandlers", keys, level)
        context = scoped.context.decode(errors="surrogateescape")
        allowed = level == level_of(user)
        if allowed and context not in self._responder.contexts:
            return self._report(envelope, "snmpUnknownContexts", keys, level)
        allowed &= user.contexts is None or context in user.contexts
        access = Access(f"SNMP user {user.name}", context, allowed, user.write)
        header = self._header(envelope, level)
        size = min(envelope.header.max_size, engine.max_message_size)
        room = size - overhead(header, keys, scoped.context)
        response = self._responder.respond(scoped.pdu, access, room)
        if response is None:
            engine.counters["snmpSilentDrops"] += 1
            return None
        return seal(header, keys, scoped.engine_id, scoped.context, response)

    def _header(self, request: Envelope, level: int) -> Header:
        engine, asked = self._engine, request.header
        size = engine.max_message_size
        return Header(
            asked.message_id, size, level, engine.id, engine.boots, engine.time, asked.user
        )

    def _report(
        self, request: Envelope, counter: str, keys: Keys | None = None, level: int = 0
    ) -> bytes | None:
        """Count a refusal and tell the sender, if it waits to hear (RFC 3412 section 7.1)."""
        engine = self._engine
        engine.counters[counter] += 1
        try:
            pdu = request.open(keys).pdu
            request_id, wanted = pdu.request_id, pdu.kind not in _NEVER_REPORTED
        except ber.MalformedError:
            request_id, wanted = _UNKNOWN_REQUEST_ID, bool(request.header.flags & REPORTABLE)
        if not wanted:
            return None
        count = Binding((*COUNTERS[counter], 0), Syntax.COUNTER32, engine.counters[counter])
        report = pdus.encode(pdus.build(messages.REPORT, request_id, [count]))
        return seal(self._header(request, level), keys, engine.id, b"", report)
