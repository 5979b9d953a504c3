"""Whose credentials a notification carries, and the reply that an inform or a discovery is owed."""

import hashlib
import hmac
import socket
import time
from collections.abc import Iterable
from dataclasses import dataclass

from netmgr.collect.snmp import ber
from netmgr.collect.snmp.envelope import AUTH, PRIV, REPORTABLE, Envelope, Header, level_of, seal
from netmgr.collect.snmp.errors import MalformedError
from netmgr.collect.snmp.keys import Keys
from netmgr.collect.snmp.oids import oid
from netmgr.collect.snmp.pdu import REPORT, RESPONSE
from netmgr.collect.traps.notification import INFORM
from netmgr.config.snmp import SnmpSettings, TrapSettings, UserSettings

Credential = bytes | UserSettings  # a community, or a user

_TIME_WINDOW = 150  # RFC 3414 section 2.2.3
_NOT_IN_TIME_WINDOW, _UNKNOWN_ENGINE = 2, 4  # under usmStats
_ENGINE_PREFIX = (0x80000000 | 32473).to_bytes(4) + b"\x05"  # RFC 3411, SnmpEngineID
_BOOTS_EPOCH = 1_700_000_000


@dataclass(frozen=True, slots=True)
class Admitted:
    """With no credential, it is no notification yet: the sender is learning our id or clock."""

    credential: Credential | None
    pdu: bytes = b""
    reply: bytes = b""


def credentials_of(settings: SnmpSettings | TrapSettings) -> set[Credential]:
    version = settings.version if isinstance(settings, SnmpSettings) else None
    found: set[Credential] = set()
    if settings.community is not None and version != "3":
        found.add(settings.community.get_secret_value().encode())
    if settings.user and version in ("3", None):
        found.add(UserSettings(**settings.model_dump(include=set(UserSettings.model_fields))))
    return found


class Admission:
    def __init__(self, settings: TrapSettings) -> None:
        seed = f"{socket.gethostname()} {settings.listen}".encode()
        given = bytes.fromhex((settings.engine_id or "").removeprefix("0x"))
        self._engine_id = given or _ENGINE_PREFIX + hashlib.sha256(seed).digest()[:12]
        self._boots = max(int(time.time()) - _BOOTS_EPOCH, 1)  # rises at each start, unstored
        self._started = time.monotonic()

    def admit(self, datagram: bytes, credentials: Iterable[Credential]) -> Admitted | None:
        """None if it carries none of them. Raises MalformedError."""
        reader = ber.Reader(datagram)
        reader.enter(ber.SEQUENCE)
        start = reader.at
        if reader.integer() == 3:
            users = [each for each in credentials if isinstance(each, UserSettings)]
            return self._admit_user(Envelope.read(datagram), users) if users else None
        community = reader.octets()
        if not any(isinstance(c, bytes) and hmac.compare_digest(c, community) for c in credentials):
            return None
        head, pdu = datagram[start : reader.at], ber.element(*reader.take())
        reply = ber.element(ber.SEQUENCE, head + _response(pdu)) if pdu[0] == INFORM else b""
        return Admitted(community, pdu, reply)

    def _admit_user(self, envelope: Envelope, users: list[UserSettings]) -> Admitted | None:
        header = envelope.header
        level = header.flags & (AUTH | PRIV)
        # For an inform, the receiver is the authoritative engine (RFC 3414 section 1.5.1).
        to_us = header.engine_id == self._engine_id
        for user in users:
            if (user.user or "").encode() != header.user or level != level_of(user):
                continue
            keys = Keys(user, header.engine_id)
            if level and not envelope.is_signed_with(keys):
                continue
            clock = self._header(header, 0)
            late = header.boots != clock.boots or abs(header.time - clock.time) > _TIME_WINDOW
            if to_us and level and late:
                return self._report(envelope, _NOT_IN_TIME_WINDOW, keys, AUTH)
            try:
                scope, reader = envelope.open(keys)
                pdu = ber.element(*reader.take())
            except MalformedError:
                continue  # another user may have the same name and another privacy key
            if pdu[0] != INFORM and header.engine_id:
                return Admitted(user, pdu)
            if to_us:
                reply = seal(self._header(header, level), keys, scope, _response(pdu))
                return Admitted(user, pdu, reply)
        if header.flags & REPORTABLE and not to_us:
            return self._report(envelope, _UNKNOWN_ENGINE, Keys(UserSettings(), b""), 0)
        return None

    def _header(self, asked: Header, level: int) -> Header:
        seconds = int(time.monotonic() - self._started)
        return Header(asked.message_id, level, self._engine_id, self._boots, seconds, asked.user)

    def _report(self, envelope: Envelope, counter: int, keys: Keys, level: int) -> Admitted:
        request_id = 0
        if level or not envelope.header.flags & PRIV:
            _, reader = envelope.open(keys)
            reader.enter()
            request_id = reader.integer()
        name = ber.element(ber.Tag.OID, oid(f"1.3.6.1.6.3.15.1.1.{counter}.0"))
        binding = ber.element(ber.SEQUENCE, name + ber.element(ber.Tag.COUNTER32, b"\x01"))
        numbers = b"".join(map(ber.integer, (request_id, 0, 0)))
        pdu = ber.element(REPORT, numbers + ber.element(ber.SEQUENCE, binding))
        header = self._header(envelope.header, level)
        return Admitted(None, reply=seal(header, keys, (self._engine_id, b""), pdu))


def _response(inform: bytes) -> bytes:
    """It repeats the inform's id and bindings (RFC 3416 section 4.2.7)."""
    return bytes([RESPONSE]) + inform[1:]
