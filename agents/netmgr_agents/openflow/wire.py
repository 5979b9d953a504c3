"""Matches, actions and messages on the wire. Section numbers are those of OpenFlow 1.3.5."""

import struct
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from os_ken.ofproto import ofproto_v1_3 as of

HEADER = struct.Struct(of.OFP_HEADER_PACK_STR)
LONGEST_BODY = 0xFFFF - HEADER.size

_IP = {"eth_type": 0x0800}
# The fields that can be matched, each with what a match must say first (7.2.3.6).
_PREREQUISITES: dict[str, dict[str, int]] = {
    **{name: {} for name in ("in_port", "eth_dst", "eth_src", "eth_type")},
    **dict.fromkeys(("ip_dscp", "ip_proto", "ipv4_src", "ipv4_dst"), _IP),
    **dict.fromkeys(("tcp_src", "tcp_dst"), _IP | {"ip_proto": 6}),
    **dict.fromkeys(("udp_src", "udp_dst"), _IP | {"ip_proto": 17}),
    **dict.fromkeys(("icmpv4_type", "icmpv4_code"), _IP | {"ip_proto": 1}),
}
_MASKABLE = {"eth_dst", "eth_src", "ipv4_src", "ipv4_dst"}
_SETTABLE = {*_MASKABLE, "ip_dscp", "tcp_src", "tcp_dst", "udp_src", "udp_dst"}
_BY_NAME = {field.name: field for field in of.oxm_types if field.name in _PREREQUISITES}
_BY_NUMBER = {field.num: field for field in _BY_NAME.values()}

Match = Mapping[str, tuple[int, int]]  # field: value and mask


class Action(NamedTuple):
    kind: int
    value: int = 0
    field: str = ""
    max_length: int = 0


Actions = tuple[Action, ...]


class Refusal(Exception):
    """A request that is answered with an error, after which the conversation goes on."""

    def __init__(self, kind: int, code: int) -> None:
        self.body = struct.pack(of.OFP_ERROR_MSG_PACK_STR, kind, code)


class Malformed(Exception):
    """Nothing more from this peer can be trusted."""


def message(kind: int, xid: int, body: bytes = b"") -> bytes:
    return HEADER.pack(of.OFP_VERSION, kind, HEADER.size + len(body), xid) + body


def take(layout: str, data: bytes) -> tuple[tuple[Any, ...], bytes]:
    """The fixed part of a structure, and what follows it."""
    size = struct.calcsize(layout)
    if len(data) < size:
        raise Malformed("a message is cut short")
    return struct.unpack_from(layout, data), data[size:]


def items(data: bytes, length_at: int, least: int = 8) -> Iterator[bytes]:
    """Structures that each state their own length. os-ken's parsers do not check these."""
    start = 0
    while start < len(data):
        length = int.from_bytes(data[start + length_at : start + length_at + 2])
        if length < least or length % 8 or start + length > len(data):
            raise Malformed(f"a part of a message claims a length of {length}")
        yield data[start : start + length]
        start += length


def exactly(**values: int) -> dict[str, tuple[int, int]]:
    return {name: (value, _all_bits(name)) for name, value in values.items()}


def decode_match(data: bytes) -> tuple[Match, bytes]:
    (kind, length), _ = take("!HH", data)
    if not 4 <= length <= _padded(length) <= len(data):
        raise Malformed(f"a match claims a length of {length}")
    if kind != of.OFPMT_OXM:
        raise Refusal(of.OFPET_BAD_MATCH, of.OFPBMC_BAD_TYPE)
    match: dict[str, tuple[int, int]] = {}
    fields = data[4:length]
    while fields:
        name, value, mask, fields = _decode_field(fields)
        if not name:
            raise Refusal(of.OFPET_BAD_MATCH, of.OFPBMC_BAD_FIELD)
        if name in match:
            raise Refusal(of.OFPET_BAD_MATCH, of.OFPBMC_DUP_FIELD)
        if mask != _all_bits(name) and name not in _MASKABLE:
            raise Refusal(of.OFPET_BAD_MATCH, of.OFPBMC_BAD_MASK)
        if value & ~mask:
            raise Refusal(of.OFPET_BAD_MATCH, of.OFPBMC_BAD_WILDCARDS)
        match[name] = value, mask
    if not all(allows(match, name) for name in match):
        raise Refusal(of.OFPET_BAD_MATCH, of.OFPBMC_BAD_PREREQ)
    return {name: each for name, each in match.items() if each[1]}, data[_padded(length) :]


def allows(match: Match, field: str) -> bool:
    """Whether every packet that matches has that field."""
    return exactly(**_PREREQUISITES[field]).items() <= match.items()


def encode_match(match: Match) -> bytes:
    fields = b"".join(_encode_field(name, *match[name]) for name in _PREREQUISITES if name in match)
    return _with_header(of.OFPMT_OXM, fields, padding_counts=False)


def decode_actions(data: bytes) -> Actions:
    return tuple(map(_decode_action, items(data, 2)))


def encode_actions(actions: Actions) -> bytes:
    return b"".join(map(_encode_action, actions))


@lru_cache(maxsize=4096)
def decode_instructions(data: bytes) -> Actions:
    instructions = list(items(data, 2))
    kinds = [int.from_bytes(each[:2]) for each in instructions]
    if kinds not in ([], [of.OFPIT_APPLY_ACTIONS]):
        raise Refusal(of.OFPET_BAD_INSTRUCTION, of.OFPBIC_UNSUP_INST)
    return decode_actions(instructions[0][of.OFP_INSTRUCTION_ACTIONS_SIZE :]) if kinds else ()


@lru_cache(maxsize=4096)
def encode_instructions(actions: Actions) -> bytes:
    if not actions:
        return b""
    return _with_header(of.OFPIT_APPLY_ACTIONS, bytes(4) + encode_actions(actions))


def table_properties() -> bytes:
    """What the table can match and do (7.3.5.5.2)."""

    def kinds(*numbers: int) -> bytes:
        return b"".join(struct.pack("!HH", number, 4) for number in numbers)

    def fields(names: Collection[str], masked: Collection[str] = ()) -> bytes:
        headers = (
            _encode_field(x, 0, 1 if x in masked else _all_bits(x))[:4] for x in sorted(names)
        )
        return b"".join(headers)

    actions = of.OFPAT_OUTPUT, of.OFPAT_GROUP, of.OFPAT_DEC_NW_TTL, of.OFPAT_SET_FIELD
    properties = {
        of.OFPTFPT_INSTRUCTIONS: kinds(of.OFPIT_APPLY_ACTIONS),
        of.OFPTFPT_NEXT_TABLES: b"",
        of.OFPTFPT_WRITE_ACTIONS: b"",
        of.OFPTFPT_APPLY_ACTIONS: kinds(*actions),
        of.OFPTFPT_MATCH: fields(_PREREQUISITES, _MASKABLE),
        of.OFPTFPT_WILDCARDS: fields(_PREREQUISITES),
        of.OFPTFPT_WRITE_SETFIELD: b"",
        of.OFPTFPT_APPLY_SETFIELD: fields(_SETTABLE),
    }
    return b"".join(_with_header(*each, padding_counts=False) for each in properties.items())


def _decode_action(data: bytes) -> Action:
    kind = int.from_bytes(data[:2])
    if kind == of.OFPAT_OUTPUT:
        (_, _, port, max_length), _ = take(of.OFP_ACTION_OUTPUT_PACK_STR, data)
        return Action(kind, port, max_length=max_length)
    if kind == of.OFPAT_GROUP:
        return Action(kind, take(of.OFP_ACTION_GROUP_PACK_STR, data)[0][2])
    if kind == of.OFPAT_DEC_NW_TTL:
        return Action(kind)
    if kind == of.OFPAT_SET_FIELD:
        name, value, mask, _ = _decode_field(data[4:])
        if name not in _SETTABLE:
            raise Refusal(of.OFPET_BAD_ACTION, of.OFPBAC_BAD_SET_TYPE)
        if mask != _all_bits(name) or (name == "ip_dscp" and value > 63):
            raise Refusal(of.OFPET_BAD_ACTION, of.OFPBAC_BAD_SET_ARGUMENT)
        return Action(kind, value, name)
    is_vendors = kind == of.OFPAT_EXPERIMENTER
    raise Refusal(
        of.OFPET_BAD_ACTION, of.OFPBAC_BAD_EXPERIMENTER if is_vendors else of.OFPBAC_BAD_TYPE
    )


def _encode_action(action: Action) -> bytes:
    if action.kind == of.OFPAT_SET_FIELD:
        body = _encode_field(action.field, action.value, _all_bits(action.field))
    elif action.kind == of.OFPAT_OUTPUT:
        body = struct.pack("!IH", action.value, action.max_length)
    else:
        body = action.value.to_bytes(4)
    return _with_header(action.kind, body)


def _decode_field(data: bytes) -> tuple[str, int, int, bytes]:
    """Its name, or nothing if it is not supported; its value, its mask, and what follows."""
    (header,), rest = take("!I", data)
    field, has_mask, length = _BY_NUMBER.get(header >> 9), header >> 8 & 1, header & 0xFF
    if length > len(rest) or (field and length != field.type.size << has_mask):
        raise Malformed(f"a match field claims a length of {length}")
    if field is None:
        return "", 0, 0, rest[length:]
    _, value, mask, _ = of.oxm_parse(data, 0)
    bits = int.from_bytes(mask) if has_mask else _all_bits(field.name)
    return field.name, int.from_bytes(value), bits, rest[length:]


@lru_cache(maxsize=4096)
def _encode_field(name: str, value: int, mask: int) -> bytes:
    field, encoded = _BY_NAME[name], bytearray()
    masked = None if mask == _all_bits(name) else mask.to_bytes(field.type.size)
    of.oxm_serialize(field.num, value.to_bytes(field.type.size), masked, encoded, 0)
    return bytes(encoded)


def _with_header(kind: int, body: bytes, *, padding_counts: bool = True) -> bytes:
    length = 4 + len(body)
    header = struct.pack("!HH", kind, _padded(length) if padding_counts else length)
    return (header + body).ljust(_padded(length), b"\0")


def _all_bits(name: str) -> int:
    size: int = _BY_NAME[name].type.size
    return (1 << 8 * size) - 1


def _padded(length: int) -> int:
    return (length + 7) // 8 * 8
