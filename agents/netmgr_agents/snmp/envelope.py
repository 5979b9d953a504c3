"""The SNMPv3 message (RFC 3412 section 6) with USM's parameters (RFC 3414 section 2.4)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from pyasn1.type.namedtype import NamedType, NamedTypes
from pyasn1.type.univ import Any as Encoded
from pyasn1.type.univ import OctetString
from pysnmp.proto.mpmod.rfc3412 import ScopedPDU, SNMPv3Message
from pysnmp.proto.secmod.rfc3414.service import UsmSecurityParameters

from netmgr_agents.snmp.ber import MalformedError
from netmgr_agents.snmp.keys import Keys
from netmgr_agents.snmp.messages import VERSION_3, Pdu, read_pdu
from netmgr_agents.snmp.pdus import decode, encode
from netmgr_agents.snmp.settings import User

AUTH, PRIV, REPORTABLE = 1, 2, 4
TIME_WINDOW = 150
_USM = 3


def _with_last_part_encoded(sequence: Any) -> Any:
    """pysnmp's type, but carrying its last part as bytes, so that PDUs take the fast path."""
    *parts, last = sequence.componentType.namedTypes
    return sequence(componentType=NamedTypes(*parts, NamedType(last.name, Encoded())))


_MESSAGE = _with_last_part_encoded(SNMPv3Message)
_SCOPED_PDU = _with_last_part_encoded(ScopedPDU)


class UnknownSecurityModelError(MalformedError):
    counter = "snmpUnknownSecurityModels"


class InvalidFlagsError(MalformedError):
    counter = "snmpInvalidMsgs"


def level_of(user: User) -> int:
    return (AUTH if user.auth else 0) | (PRIV if user.priv else 0)


class Scoped(NamedTuple):
    engine_id: bytes
    context: bytes
    pdu: Pdu


@dataclass(frozen=True, slots=True)
class Header:
    """`engine_id`, `boots` and `time` are those of the authoritative side."""

    message_id: int
    max_size: int
    flags: int
    engine_id: bytes
    boots: int
    time: int
    user: bytes


@dataclass(frozen=True, slots=True)
class Envelope:
    """A message as it came, not yet trusted."""

    header: Header
    data: bytes
    digest_at: slice
    salt: bytes
    payload: bytes

    def is_signed_with(self, keys: Keys) -> bool:
        return keys.verify(self.data, self.digest_at)

    def open(self, keys: Keys | None) -> Scoped:
        plain = self.payload
        if self.header.flags & PRIV:
            if keys is None:
                raise MalformedError("no key to decrypt with")
            cipher = bytes(decode(plain, OctetString()))
            plain = keys.decrypt(cipher, self.header.boots, self.header.time, self.salt)
        engine_id, context, pdu = _parts(plain, _SCOPED_PDU)
        return Scoped(bytes(engine_id), bytes(context), read_pdu(bytes(pdu), 0, len(pdu)))


def read_envelope(data: bytes) -> Envelope:
    _, head, security, payload = _parts(data, _MESSAGE)
    message_id, max_size, (flags,), model = _whole(head)
    if model != _USM:
        raise UnknownSecurityModelError("a security model other than USM")
    if flags & (AUTH | PRIV) == PRIV:
        raise InvalidFlagsError("privacy without authentication")
    engine_id, boots, time, user, digest, salt = _parts(bytes(security), UsmSecurityParameters())
    if len(engine_id) > 32:
        raise MalformedError("the engine id is too long")
    header = Header(
        int(message_id), int(max_size), flags, bytes(engine_id), int(boots), int(time), bytes(user)
    )
    digest_at = _find_digest(data, bytes(security), bytes(digest))
    return Envelope(header, data, digest_at, bytes(salt), bytes(payload))


def seal(header: Header, keys: Keys | None, engine_id: bytes, context: bytes, pdu: bytes) -> bytes:
    """A whole message, encrypted and signed as the header's flags say."""
    payload = encode(_filled(_SCOPED_PDU.clone(), engine_id, context, pdu))
    salt = blank = b""
    if keys and header.flags & PRIV:
        cipher, salt = keys.encrypt(payload, header.boots, header.time)
        payload = encode(OctetString(cipher))
    if keys and header.flags & AUTH:
        blank = bytes(keys.digest_length)
    parameters = (header.engine_id, header.boots, header.time, header.user, blank, salt)
    security = encode(_filled(UsmSecurityParameters(), *parameters))
    message = _MESSAGE.clone()
    head = _filled(message[1], header.message_id, header.max_size, bytes((header.flags,)), _USM)
    data = encode(_filled(message, VERSION_3, head, security, payload))
    if not (keys and blank):
        return data
    at = _find_digest(data, security, blank)
    return data[: at.start] + keys.digest(data) + data[at.stop :]


def overhead(header: Header, keys: Keys, context: bytes) -> int:
    """The most that `seal` adds to a PDU."""
    fixed = 80  # tags, lengths and numbers at their longest, the salt, and DES's padding
    return fixed + 2 * len(header.engine_id) + len(header.user) + keys.digest_length + len(context)


def _parts(data: bytes, sequence: Any) -> list[Any]:
    return _whole(decode(data, sequence))


def _whole(sequence: Any) -> list[Any]:
    if not sequence.isValue:
        raise MalformedError("a part of the message is missing")
    return list(sequence.values())


def _filled(sequence: Any, *parts: Any) -> Any:
    for position, part in enumerate(parts):
        sequence[position] = part
    return sequence


def _find_digest(data: bytes, security: bytes, digest: bytes) -> slice:
    if security not in data or digest not in security:
        raise MalformedError("a string is sent in pieces")  # forbidden by RFC 3417 section 8
    start = data.index(security) + security.rindex(digest)
    return slice(start, start + len(digest))
