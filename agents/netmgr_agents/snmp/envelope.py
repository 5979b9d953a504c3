"""The SNMPv3 message (RFC 3412 section 6) with USM's parameters (RFC 3414 section 2.4)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from netmgr_agents.snmp import ber
from netmgr_agents.snmp.ber import MalformedError
from netmgr_agents.snmp.messages import VERSION_3, Pdu, read_pdu
from netmgr_agents.snmp.settings import SMALLEST_MESSAGE, User

if TYPE_CHECKING:
    from netmgr_agents.snmp.keys import Keys

AUTH, PRIV, REPORTABLE = 1, 2, 4
TIME_WINDOW = 150
_USM = 3


class UnknownSecurityModelError(MalformedError):
    pass


class InvalidFlagsError(MalformedError):
    pass


def level_of(user: User) -> int:
    return (AUTH if user.auth else 0) | (PRIV if user.priv else 0)


def keys_for(user: User, engine_id: bytes) -> "Keys":
    # Agents that only ever see communities never pay for loading pysnmp.
    from netmgr_agents.snmp.keys import Keys

    return Keys(user, engine_id)


class ScopedPdu(NamedTuple):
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
    digest_span: tuple[int, int]
    salt: bytes
    payload: bytes

    def is_signed_with(self, keys: "Keys") -> bool:
        return keys.verify(self.data, *self.digest_span)

    def open(self, keys: "Keys | None") -> ScopedPdu:
        plain = self.payload
        if self.header.flags & PRIV:
            if keys is None:
                raise MalformedError("no key to decrypt with")
            cipher, _ = ber.read_octets(plain, 0, len(plain))
            plain = keys.decrypt(cipher, self.header.boots, self.header.time, self.salt)
        at, end = ber.span(plain, 0, len(plain), ber.SEQUENCE)
        engine_id, at = ber.read_octets(plain, at, end)
        context, at = ber.read_octets(plain, at, end)
        return ScopedPdu(engine_id, context, read_pdu(plain, at, end))


def read_envelope(data: bytes, at: int) -> Envelope:
    """`at` is just past the version."""
    at, end = ber.span(data, at, len(data), ber.SEQUENCE)
    message_id, at = ber.read_integer(data, at, end)
    max_size, at = ber.read_integer(data, at, end)
    flags, at = ber.read_octets(data, at, end)
    model, at = ber.read_integer(data, at, end)
    if at != end or message_id < 0 or max_size < SMALLEST_MESSAGE or len(flags) != 1:
        raise MalformedError("the header is out of range")
    if model != _USM:
        raise UnknownSecurityModelError
    if flags[0] & (AUTH | PRIV) == PRIV:
        raise InvalidFlagsError
    at, payload_at = ber.span(data, at, len(data), ber.OCTET_STRING)
    at, end = ber.span(data, at, payload_at, ber.SEQUENCE)
    engine_id, at = ber.read_octets(data, at, end)
    boots, at = ber.read_integer(data, at, end)
    time, at = ber.read_integer(data, at, end)
    user, at = ber.read_octets(data, at, end)
    digest_span = ber.span(data, at, end, ber.OCTET_STRING)
    salt, at = ber.read_octets(data, digest_span[1], end)
    if at != payload_at or boots < 0 or time < 0 or len(user) > 32 or len(engine_id) > 32:
        raise MalformedError("the security parameters are out of range")
    if ber.span(data, at, len(data))[1] != len(data):
        raise MalformedError("bytes follow the scoped PDU")
    header = Header(message_id, max_size, flags[0], engine_id, boots, time, user)
    return Envelope(header, data, digest_span, salt, data[at:])


def seal(
    header: Header, keys: "Keys | None", engine_id: bytes, context: bytes, pdu: bytes
) -> bytes:
    """A whole message, encrypted and signed as the header's flags say."""
    payload = ber.sequence(ber.octets(engine_id), ber.octets(context), pdu)
    salt = blank = b""
    if keys and header.flags & PRIV:
        cipher, salt = keys.encrypt(payload, header.boots, header.time)
        payload = ber.octets(cipher)
    if keys and header.flags & AUTH:
        blank = bytes(keys.digest_length)
    head = ber.sequence(
        ber.integer(header.message_id),
        ber.integer(header.max_size),
        ber.octets(bytes((header.flags,))),
        ber.integer(_USM),
    )
    security = ber.sequence(
        ber.octets(header.engine_id),
        ber.integer(header.boots),
        ber.integer(header.time),
        ber.octets(header.user),
        ber.octets(blank),
        ber.octets(salt),
    )
    message = ber.sequence(ber.integer(VERSION_3), head, ber.octets(security), payload)
    if not (keys and blank):
        return message
    end = len(message) - len(payload) - len(ber.octets(salt))
    return message[: end - len(blank)] + keys.digest(message) + message[end:]


def overhead(header: Header, keys: "Keys", context: bytes) -> int:
    """The most that `seal` adds to a PDU."""
    fixed = 80  # tags, lengths and numbers at their longest, the salt, and DES's padding
    return fixed + 2 * len(header.engine_id) + len(header.user) + keys.digest_length + len(context)
