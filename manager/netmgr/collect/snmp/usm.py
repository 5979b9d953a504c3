"""Requests as an SNMPv3 user: discovery, clocks, and what each refusal means (RFC 3414)."""

import time

from netmgr.collect.snmp.channel import Channel
from netmgr.collect.snmp.envelope import AUTH, PRIV, REPORTABLE, Envelope, Header, level_of, seal
from netmgr.collect.snmp.errors import Fault, MalformedError, SnmpError
from netmgr.collect.snmp.keys import Keys
from netmgr.collect.snmp.oids import arcs_of, dotted, oid
from netmgr.collect.snmp.pdu import GET, REPORT, Reply, Request, read_reply
from netmgr.collect.snmp.security import request_ids
from netmgr.config.snmp import SnmpSettings, UserSettings

_STATS = "1.3.6.1.6.3.15.1.1"
_OUT_OF_STEP = (oid(f"{_STATS}.2"), oid(f"{_STATS}.4"))  # the time window; the engine id
_REPORTS = {
    oid(f"{_STATS}.1"): Fault.WRONG_LEVEL,
    oid(f"{_STATS}.3"): Fault.WRONG_USER,
    oid(f"{_STATS}.5"): Fault.WRONG_AUTH_KEY,
    oid(f"{_STATS}.6"): Fault.WRONG_PRIV_KEY,
    oid("1.3.6.1.6.3.12.1.4"): Fault.WRONG_CONTEXT,
    oid("1.3.6.1.6.3.12.1.5"): Fault.WRONG_CONTEXT,
}
_EXPLANATIONS = {
    Fault.WRONG_LEVEL: ("user '{user}' has another security level", "Match auth and priv to it."),
    Fault.WRONG_USER: ("unknown SNMPv3 user '{user}'", "Correct snmp.user, or add the user."),
    Fault.WRONG_AUTH_KEY: (
        "wrong authentication key for user '{user}'",
        "Check auth_key, and that the router uses {auth}.",
    ),
    Fault.WRONG_PRIV_KEY: (
        "wrong privacy key for user '{user}'",
        "Check priv_key, and that the router uses {priv} (Cisco's are aes192c and aes256c).",
    ),
    Fault.WRONG_CONTEXT: ("unknown SNMP context '{context}'", "Check its name on the router."),
}
_HARMLESS = Request(GET, [oid("1.3.6.1.2.1.1.3.0")])


class UserSecurity:
    def __init__(self, channel: Channel, settings: SnmpSettings) -> None:
        self._channel = channel
        self._settings = settings
        self._level = level_of(settings)
        self._user = (settings.user or "").encode()
        self._ids = request_ids()
        self._engine_id = b""
        self._keys = Keys(UserSettings(), b"")
        self._boots, self._booted_at = 0, 0.0
        self._answered = False

    async def ask(self, request: Request) -> Reply:
        if not self._engine_id:
            await self._discover()
        try:
            reply = await self._send(request, self._level, self._settings.context)
        except SnmpError as error:
            if error.fault is Fault.TIMEOUT and not self._answered:
                await self._explain_silence()
            raise
        if reply.kind == REPORT:
            counter = b"".join(reply.names[:1])
            known = (fault for name, fault in _REPORTS.items() if counter.startswith(name))
            raise self._refusal(next(known, None), counter)
        self._answered = True
        return reply

    async def _send(self, request: Request, level: int, context: str) -> Reply:
        """An agent that rebooted has another clock, or another id: learn them and ask again."""
        for _ in range(3):
            header, reply = await self._exchange(request, level, self._user, context)
            if reply.kind != REPORT or not b"".join(reply.names[:1]).startswith(_OUT_OF_STEP):
                break
            if header.flags & AUTH:
                self._set_clock(header)
            else:
                await self._discover()
        return reply

    async def _discover(self) -> None:
        """RFC 3414 section 4."""
        self._engine_id = b""
        header, _ = await self._exchange(Request(GET, []), 0, b"", "")
        if not header.engine_id:
            raise SnmpError(Fault.AGENT_ERROR, "its agent tells no engine id", "Try version 2c.")
        self._engine_id, self._keys = header.engine_id, Keys(self._settings, header.engine_id)
        self._set_clock(header)

    def _set_clock(self, header: Header) -> None:
        self._boots, self._booted_at = header.boots, time.monotonic() - header.time

    async def _exchange(
        self, request: Request, level: int, user: bytes, context: str
    ) -> tuple[Header, Reply]:
        number, keys = next(self._ids), self._keys

        def understand(datagram: bytes) -> tuple[Header, Reply] | None:
            envelope = Envelope.read(datagram)
            if envelope.header.message_id != number:
                return None
            given = envelope.header.flags & (AUTH | PRIV)
            if given & ~level or (given and not envelope.is_signed_with(keys)):
                raise MalformedError
            reply = read_reply(envelope.open(keys)[1])
            # Only a report may be less protected than its request (RFC 3412 section 7.2).
            if reply.kind != REPORT and (given != level or reply.request_id != number):
                raise MalformedError
            return envelope.header, reply

        clock = (self._boots, int(time.monotonic() - self._booted_at)) if level else (0, 0)
        header = Header(number, level | REPORTABLE, self._engine_id, *clock, user)
        message = seal(header, keys, (self._engine_id, context.encode()), request.encoded(number))
        return await self._channel.exchange(message, understand)

    async def _explain_silence(self) -> None:
        """net-snmp drops what it cannot decrypt or has no context for. Ask for less, to see."""
        trials = [(self._level, Fault.WRONG_CONTEXT)] if self._settings.context else []
        trials += [(AUTH, Fault.WRONG_PRIV_KEY)] if self._level & PRIV else []
        for level, fault in trials:
            if await self._answers(level, ""):
                # Unless the silence was mere loss.
                if not await self._answers(self._level, self._settings.context):
                    raise self._refusal(fault)
                return

    async def _answers(self, level: int, context: str) -> bool:
        try:
            await self._send(_HARMLESS, level, context)
        except SnmpError:
            return False
        return True

    def _refusal(self, fault: Fault | None, counter: bytes = b"") -> SnmpError:
        if fault is None:
            problem = f"its agent refuses the request (report {dotted(arcs_of(counter))})"
            return SnmpError(Fault.AGENT_ERROR, problem, "Check its engine id and clock.")
        words = self._settings.model_dump(include={"user", "auth", "priv", "context"})
        return SnmpError(fault, *(text.format(**words) for text in _EXPLANATIONS[fault]))
