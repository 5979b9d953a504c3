"""What switches send, read with os-ken's layouts.

Lists are walked here, because os-ken's own parsers never return from a part of length zero.
"""

import struct
from collections.abc import Iterator
from functools import lru_cache
from ipaddress import IPv4Interface
from typing import Any

from os_ken.ofproto import ofproto_v1_3 as of

from netmgr.model.device import InterfaceCounters
from netmgr.model.flows import Action, Actions, Field, Flow, Group, Match, SwitchPort

_FIELDS = {field.num: field for field in of.oxm_types}
_UNCOUNTED = 2**64 - 1
_PORT_SETTING = "!IHBxI"


class ProtocolError(Exception):
    """The peer cannot be understood, or does not answer. Its connection is closed."""


def _names(prefix: str) -> dict[int, str]:
    listed = vars(of).items()
    return {value: x.removeprefix(prefix).lower() for x, value in listed if x.startswith(prefix)}


_ACTIONS, _INSTRUCTIONS, _GROUP_KINDS = map(_names, ("OFPAT_", "OFPIT_", "OFPGT_"))


def split(layout: str, data: bytes) -> tuple[tuple[Any, ...], bytes]:
    try:
        return struct.unpack_from(layout, data), data[struct.calcsize(layout) :]
    except struct.error:
        raise ProtocolError("a message is cut short") from None


def speaks_our_version(version: int, hello: bytes) -> bool:
    """OpenFlow 1.3, 6.3.1."""
    if len(hello) < 8 or int.from_bytes(hello[:2]) != of.OFPHET_VERSIONBITMAP:
        return bool(version >= of.OFP_VERSION)
    return bool(int.from_bytes(hello[4:8]) & 1 << of.OFP_VERSION)


def error(body: bytes) -> str:
    (kind, code), _ = split(of.OFP_ERROR_MSG_PACK_STR, body)
    return f"{of.ofp_error_type_to_str(kind)}, {of.ofp_error_code_to_str(kind, code)}"


def datapath_id(features: bytes) -> int:
    (number, _, _, auxiliary, _, _), _ = split(of.OFP_SWITCH_FEATURES_PACK_STR, features)
    if auxiliary:
        raise ProtocolError("auxiliary connections are not used")
    return int(number)


def description(body: bytes) -> tuple[str, str]:
    """The manufacturer, and all that is worth showing."""
    maker, hardware, software = map(_text, split(of.OFP_DESC_PACK_STR, body)[0][:3])
    return maker, " ".join(filter(None, (maker, hardware, software)))


def ports(body: bytes) -> list[SwitchPort]:
    found: dict[str, SwitchPort] = {}
    for number, mac, raw_name, config, state, *_, kilobits, _ in _rows(of.OFP_PORT_PACK_STR, body):
        name = _text(raw_name)
        name = name if name and name not in found else f"{name}#{number}"
        enabled = not config & of.OFPPC_PORT_DOWN
        up = enabled and not state & (of.OFPPS_LINK_DOWN | of.OFPPS_BLOCKED)
        if number <= of.OFPP_MAX:
            speed = kilobits * 1000 or None
            found[name] = SwitchPort(number, name, int.from_bytes(mac), enabled, up, speed)
    return sorted(found.values(), key=lambda port: port.number)


def port_status(body: bytes) -> list[SwitchPort]:
    return ports(split("!B7x", body)[1])


def port_settings(body: bytes) -> dict[int, tuple[int, IPv4Interface]]:
    rows = _rows(_PORT_SETTING, split(of.OFP_EXPERIMENTER_MULTIPART_HEADER_PACK_STR, body)[1])
    return {port: (cost, IPv4Interface((ip, min(length, 32)))) for port, cost, length, ip in rows}


def port_counters(body: bytes, names: dict[int, str]) -> tuple[InterfaceCounters, ...]:
    counters = []
    for number, *counts in _rows(of.OFP_PORT_STATS_PACK_STR, body):
        octets = [None if count == _UNCOUNTED else count for count in counts[2:4]]
        errors = [None if count == _UNCOUNTED else count % 2**32 for count in counts[6:8]]
        if number in names:
            counters.append(
                InterfaceCounters(names[number], octets[0], octets[1], errors[0], errors[1])
            )
    return tuple(counters)


def packet_in(body: bytes) -> tuple[int, bool, bytes]:
    """The port that it came in by, whether its TTL ran out, and the frame."""
    (_, _, reason, _, _), rest = split(of.OFP_PACKET_IN_PACK_STR, body)
    match, rest = _match(rest)
    port = next((field.value for field in match if field.name == "in_port"), 0)
    return port, reason == of.OFPR_INVALID_TTL, rest[2:]


def flows(body: bytes) -> tuple[Flow, ...]:
    found = []
    for part in _parts(body, 0):
        (_, table, _, _, priority, _, _, _, cookie, _, _), rest = split(
            of.OFP_FLOW_STATS_0_PACK_STR, part
        )
        match, rest = _match(rest)
        found.append(Flow(priority, match, tuple(_instructions(rest)), cookie, table))
    return tuple(sorted(found, key=lambda flow: (flow.table, -flow.priority, _order(flow.match))))


def groups(body: bytes) -> tuple[Group, ...]:
    found = []
    for part in _parts(body, 0):
        (_, kind, number), rest = split(of.OFP_GROUP_DESC_PACK_STR, part)
        buckets = []
        for bucket in _parts(rest, 0):
            (_, weight, _, _), actions = split(of.OFP_BUCKET_PACK_STR, bucket)
            if weight or kind != of.OFPGT_SELECT:
                buckets.append(_actions(actions))
        found.append(Group(number, _GROUP_KINDS.get(kind, str(kind)), tuple(buckets)))
    return tuple(sorted(found, key=lambda group: group.id))


def _order(match: Match) -> list[tuple[str, int, int]]:
    return [(name, value, mask or 0) for name, value, mask in match]


def _instructions(data: bytes) -> Iterator[Action]:
    for part in _parts(data, 2):
        kind = int.from_bytes(part[:2])
        if kind == of.OFPIT_APPLY_ACTIONS:
            yield from _actions(part[of.OFP_INSTRUCTION_ACTIONS_SIZE :])
        else:
            yield Action(_INSTRUCTIONS.get(kind, f"instruction_{kind}"))


@lru_cache(maxsize=4096)  # many flows have the same, and each poll reads them all again
def _actions(data: bytes) -> Actions:
    actions = []
    for part in _parts(data, 2):
        kind = int.from_bytes(part[:2])
        name = _ACTIONS.get(kind, f"action_{kind}")
        if kind == of.OFPAT_SET_FIELD:
            field, _ = _field(part[4:])
            actions.append(Action(name, field.value, field.name))
        else:
            has_number = kind in (of.OFPAT_OUTPUT, of.OFPAT_GROUP)
            actions.append(Action(name, int.from_bytes(part[4:8]) if has_number else 0))
    return tuple(actions)


def _match(data: bytes) -> tuple[Match, bytes]:
    (kind, length), _ = split("!HH", data)
    if kind != of.OFPMT_OXM or not 4 <= length <= len(data):
        raise ProtocolError("a match is malformed")
    return _fields(data[4:length]), data[length + -length % 8 :]


@lru_cache(maxsize=4096)
def _fields(rest: bytes) -> Match:
    fields = {}
    while rest:
        field, rest = _field(rest)
        if field.mask != 0:
            fields[field.name] = field
    return tuple(sorted(fields.values()))


def _field(data: bytes) -> tuple[Field, bytes]:
    try:
        number, value, mask, length = of.oxm_parse(data, 0)
    except (struct.error, AssertionError):
        raise ProtocolError("a match field is malformed") from None
    known = _FIELDS.get(number)
    name = known.name if known and known.type.size == len(value) else f"field_{data[:3].hex()}"
    bits = None if mask in (None, b"\xff" * len(value)) else int.from_bytes(mask)
    return Field(name, int.from_bytes(value), bits), data[length:]


def _parts(data: bytes, length_at: int) -> Iterator[bytes]:
    view = memoryview(data)
    while view:
        length = int.from_bytes(view[length_at : length_at + 2])
        if not 8 <= length <= len(view):
            raise ProtocolError(f"a part of a message claims a length of {length}")
        yield bytes(view[:length])
        view = view[length:]


def _rows(layout: str, data: bytes) -> Iterator[tuple[Any, ...]]:
    if len(data) % struct.calcsize(layout):
        raise ProtocolError("a list in a message is cut short")
    return struct.iter_unpack(layout, data)


def _text(raw: bytes) -> str:
    return raw.partition(b"\0")[0].decode(errors="replace")
