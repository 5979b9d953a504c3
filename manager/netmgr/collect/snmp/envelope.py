"""An SNMPv3 message (RFC 3412 section 6) with the user-based model's parameters (RFC 3414)."""

import hmac
from dataclasses import dataclass
from typing import Self

from netmgr.collect.snmp import ber
from netmgr.collect.snmp.errors import MalformedError
from netmgr.collect.snmp.keys import Keys
from netmgr.config.snmp import UserSettings

AUTH, PRIV, REPORTABLE = 1, 2, 4
_USER_BASED_MODEL = 3
_LARGEST_MESSAGE = 65507
_LARGEST_CLOCK = (1 << 31) - 1
Scope = tuple[bytes, bytes]  # a context's engine id and name


@dataclass(frozen=True, slots=True)
class Header:
    message_id: int
    flags: int
    engine_id: bytes
    boots: int
    time: int
    user: bytes


def level_of(user: UserSettings) -> int:
    return (AUTH if user.auth else 0) | (PRIV if user.priv else 0)


def seal(header: Header, keys: Keys, scope: Scope, pdu: bytes) -> bytes:
    body = ber.element(ber.SEQUENCE, b"".join(map(ber.octets, scope)) + pdu)
    salt = b""
    if header.flags & PRIV:
        cipher, salt = keys.encrypt(body, header.boots, header.time)
        body = ber.octets(cipher)
    blank = bytes(keys.digest_length if header.flags & AUTH else 0)
    general = ber.integer(header.message_id) + ber.integer(_LARGEST_MESSAGE)
    general += ber.octets(bytes([header.flags])) + ber.integer(_USER_BASED_MODEL)
    parameters = ber.octets(header.engine_id) + ber.integer(header.boots) + ber.integer(header.time)
    parameters += ber.octets(header.user) + ber.octets(blank) + ber.octets(salt)
    head = ber.integer(3) + ber.element(ber.SEQUENCE, general)
    head += ber.octets(ber.element(ber.SEQUENCE, parameters))
    message = ber.element(ber.SEQUENCE, head + body)
    if not blank:
        return message
    end = len(message) - len(body) - len(ber.octets(salt))
    return message[: end - len(blank)] + keys.digest(message) + message[end:]


@dataclass(frozen=True, slots=True)
class Envelope:
    header: Header
    datagram: bytes
    digest: bytes
    digest_end: int
    salt: bytes
    body_start: int

    @classmethod
    def read(cls, datagram: bytes) -> Self:
        reader = ber.Reader(datagram)
        reader.enter(ber.SEQUENCE)
        version = reader.integer()
        reader.enter(ber.SEQUENCE)
        message_id, _, flags = reader.integer(), reader.integer(), reader.octets()
        if (version, len(flags), reader.integer()) != (3, 1, _USER_BASED_MODEL):
            raise MalformedError
        reader.enter(ber.Tag.OCTET_STRING)
        reader.enter(ber.SEQUENCE)
        engine_id, boots, time = reader.octets(), reader.integer(), reader.integer()
        if len(engine_id) > 64 or not (0 <= boots <= _LARGEST_CLOCK >= time >= 0):
            raise MalformedError
        header = Header(message_id, flags[0], engine_id, boots, time, reader.octets())
        digest, digest_end, salt = reader.octets(), reader.at, reader.octets()
        return cls(header, datagram, digest, digest_end, salt, reader.at)

    def is_signed_with(self, keys: Keys) -> bool:
        if not keys.digest_length or len(self.digest) != keys.digest_length:
            return False
        before = self.datagram[: self.digest_end - len(self.digest)]
        blanked = before + bytes(len(self.digest)) + self.datagram[self.digest_end :]
        return hmac.compare_digest(keys.digest(blanked), self.digest)

    def open(self, keys: Keys) -> tuple[Scope, ber.Reader]:
        """Its scope, and a reader at the start of the PDU."""
        header, reader = self.header, ber.Reader(self.datagram, self.body_start)
        if header.flags & PRIV:
            reader = ber.Reader(keys.decrypt(reader.octets(), header.boots, header.time, self.salt))
        reader.enter(ber.SEQUENCE)
        return (reader.octets(), reader.octets()), reader
