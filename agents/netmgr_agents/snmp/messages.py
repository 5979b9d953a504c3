"""PDUs (RFC 3416 section 3) and the community messages that carry them (RFC 1157, RFC 1901)."""

from enum import IntEnum
from typing import NamedTuple

from netmgr_agents.snmp import ber
from netmgr_agents.snmp.ber import MalformedError

VERSION_1, VERSION_2C, VERSION_3 = 0, 1, 3

GET, GET_NEXT, RESPONSE, SET, TRAP_V1, GET_BULK, INFORM, TRAP, REPORT = range(0xA0, 0xA9)
REQUESTS = frozenset({GET, GET_NEXT, GET_BULK, SET})

NO_SUCH_OBJECT = b"\x80\x00"
NO_SUCH_INSTANCE = b"\x81\x00"
END_OF_MIB_VIEW = b"\x82\x00"


class Status(IntEnum):
    NO_ERROR = 0
    TOO_BIG = 1
    NO_SUCH_NAME = 2
    BAD_VALUE = 3
    GEN_ERR = 5
    NO_ACCESS = 6
    WRONG_TYPE = 7
    WRONG_ENCODING = 9
    WRONG_VALUE = 10
    NO_CREATION = 11
    INCONSISTENT_VALUE = 12
    RESOURCE_UNAVAILABLE = 13
    AUTHORIZATION_ERROR = 16
    NOT_WRITABLE = 17


class RequestError(Exception):
    """Ends a request with an error status. `index` counts its bindings from 1."""

    def __init__(self, status: Status, index: int = 0) -> None:
        super().__init__(status, index)
        self.status = status
        self.index = index


class Pdu(NamedTuple):
    """Outside GETBULK, the two numbers are the error status and index."""

    kind: int
    request_id: int
    non_repeaters: int
    max_repetitions: int
    names: list[bytes]
    values: list[bytes]


def read_version(data: bytes) -> tuple[int, int]:
    """A message's version, and where the rest of it starts."""
    at, end = ber.span(data, 0, len(data), ber.SEQUENCE)
    if end != len(data):
        raise MalformedError("bytes follow the message")
    return ber.read_integer(data, at, end)


def read_pdu(data: bytes, at: int, limit: int) -> Pdu:
    start, end = ber.span(data, at, limit)
    kind = data[at]
    if end != limit or not GET <= kind <= REPORT or kind == TRAP_V1:
        raise MalformedError("not a PDU that an agent takes")
    request_id, at = ber.read_integer(data, start, end)
    non_repeaters, at = ber.read_integer(data, at, end)
    max_repetitions, at = ber.read_integer(data, at, end)
    at, end = ber.span(data, at, end, ber.SEQUENCE)
    if end != limit:
        raise MalformedError("bytes follow the bindings")
    names, values = [], []
    while at < end:
        start, at = ber.span(data, at, end, ber.SEQUENCE)
        name, start = ber.read_name(data, start, at)
        if ber.span(data, start, at)[1] != at:
            raise MalformedError("bytes follow a value")
        names.append(name)
        values.append(data[start:at])
    return Pdu(kind, request_id, non_repeaters, max_repetitions, names, values)


def read_community_message(data: bytes, version: int, at: int) -> tuple[bytes, Pdu]:
    community, at = ber.read_octets(data, at, len(data))
    pdu = read_pdu(data, at, len(data))
    if version == VERSION_1 and pdu.kind > SET:
        raise MalformedError("SNMPv1 has no such PDU")
    return community, pdu


def encode_pdu(
    kind: int, request_id: int, bindings: bytes, status: int = 0, index: int = 0
) -> bytes:
    error = ber.integer(status) + ber.integer(index) if status else b"\x02\x01\x00\x02\x01\x00"
    head = ber.integer(request_id) + error + ber.header(ber.SEQUENCE, len(bindings))
    return ber.header(kind, len(head) + len(bindings)) + head + bindings


def community_head(version: int, community: bytes) -> bytes:
    return ber.integer(version) + ber.element(ber.OCTET_STRING, community)


def community_message(head: bytes, pdu: bytes) -> bytes:
    return ber.header(ber.SEQUENCE, len(head) + len(pdu)) + head + pdu
