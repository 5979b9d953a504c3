"""Requests and replies (RFC 3416 section 3)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from netmgr.collect.snmp import ber
from netmgr.collect.snmp.errors import MalformedError
from netmgr.collect.snmp.oids import Oid
from netmgr.collect.snmp.source import Value

GET, GET_NEXT, RESPONSE, GET_BULK, REPORT = 0xA0, 0xA1, 0xA2, 0xA5, 0xA8
TOO_BIG, NO_SUCH_NAME, GEN_ERR, AUTHORIZATION_ERROR = 1, 2, 5, 16
NO_SUCH_OBJECT, NO_SUCH_INSTANCE, END_OF_MIB_VIEW = 0x80, 0x81, 0x82
ABSENT = (NO_SUCH_OBJECT, NO_SUCH_INSTANCE, END_OF_MIB_VIEW)


@dataclass(frozen=True, slots=True)
class Request:
    kind: int
    names: Sequence[Oid]
    repetitions: int = 0

    def encoded(self, request_id: int) -> bytes:
        bindings = ber.element(ber.SEQUENCE, b"".join(map(_empty_binding, self.names)))
        numbers = ber.integer(request_id) + b"\x02\x01\x00" + ber.integer(self.repetitions)
        return ber.element(self.kind, numbers + bindings)


@lru_cache(maxsize=1024)
def _empty_binding(name: Oid) -> bytes:
    return ber.element(ber.SEQUENCE, ber.element(ber.Tag.OID, name) + b"\x05\x00")


@dataclass(frozen=True, slots=True)
class Reply:
    kind: int
    request_id: int
    error: int
    error_index: int
    names: list[Oid]
    encoded_values: list[bytes]  # each with its tag and length


class _Decoded(dict[bytes, Value]):
    """Most cells of a table repeat a few small values, which are decoded once."""

    def __missing__(self, encoded: bytes) -> Value:
        try:
            value = ber.value_of(*ber.Reader(encoded).take())
        except MalformedError:
            value = None
        if len(encoded) < 7:
            if len(self) > 20_000:
                self.clear()
            self[encoded] = value
        return value


decode_value = _Decoded().__getitem__


def read_reply(reader: ber.Reader) -> Reply:
    kind, _ = reader.enter()
    if kind not in (RESPONSE, REPORT):
        raise MalformedError
    request_id, error, error_index = reader.integer(), reader.integer(), reader.integer()
    _, end = reader.enter(ber.SEQUENCE)
    data, at = reader.data, reader.at
    names, values = [], []
    try:
        while at < end:
            size, name_size = data[at + 1], data[at + 3]
            if name_size + 3 < size < 0x80 and data[at + 2] == 6:  # both lengths are one byte
                middle = at + 4 + name_size
                names.append(data[at + 4 : middle])
                at += size + 2
            else:
                reader.at = at
                _, at = reader.enter(ber.SEQUENCE)
                names.append(reader.take(6)[1])
                if (middle := reader.at) >= at:
                    raise MalformedError
            values.append(data[middle:at])
    except IndexError:
        raise MalformedError from None
    if at != end:
        raise MalformedError
    return Reply(kind, request_id, error, error_index, names, values)
