"""The messages that the controller sends, built by os-ken."""

import struct
from functools import lru_cache
from typing import Any

from os_ken.ofproto import ofproto_v1_3 as of
from os_ken.ofproto import ofproto_v1_3_parser as parser
from os_ken.ofproto.ofproto_protocol import ProtocolDesc

from netmgr.model.flows import Action, Actions, Field, Key, Match

# Asks one of netmgr's emulated routers for its ports' addresses and costs.
PORT_SETTINGS = 0x026E6D, 1

_PROTOCOL = ProtocolDesc(of.OFP_VERSION)
_FIELDS = {field.name: field for field in of.oxm_types}


def numbered(request: bytes, xid: int) -> bytes:
    return request[:4] + xid.to_bytes(4) + request[8:]


def hello() -> bytes:
    versions = struct.pack("!HHI", of.OFPHET_VERSIONBITMAP, 8, 1 << of.OFP_VERSION)
    return _message(of.OFPT_HELLO, versions)


def incompatible() -> bytes:
    reason = b"only OpenFlow 1.3 is spoken"
    return _built(parser.OFPErrorMsg, of.OFPET_HELLO_FAILED, of.OFPHFC_INCOMPATIBLE, reason)


def echo_reply(data: bytes) -> bytes:
    return _built(parser.OFPEchoReply, data)


def features() -> bytes:
    return _built(parser.OFPFeaturesRequest)


def barrier() -> bytes:
    return _built(parser.OFPBarrierRequest)


def show_expired_packets() -> bytes:
    """Packets whose TTL runs out are not sent to a controller unless it asks."""
    packets = 1 << of.OFPR_NO_MATCH | 1 << of.OFPR_ACTION | 1 << of.OFPR_INVALID_TTL
    ports = 1 << of.OFPPR_ADD | 1 << of.OFPPR_DELETE | 1 << of.OFPPR_MODIFY
    return _built(parser.OFPSetAsync, [packets, 0], [ports, ports], [0, 0])


def description() -> bytes:
    return _built(parser.OFPDescStatsRequest, 0)


def ports() -> bytes:
    return _built(parser.OFPPortDescStatsRequest, 0)


def port_settings() -> bytes:
    return _built(parser.OFPExperimenterStatsRequest, 0, *PORT_SETTINGS, b"")


def port_counters() -> bytes:
    return _built(parser.OFPPortStatsRequest, 0, of.OFPP_ANY)


def flows() -> bytes:
    return _built(parser.OFPFlowStatsRequest)


def groups() -> bytes:
    return _built(parser.OFPGroupDescStatsRequest, 0)


def packet_out(frame: bytes, port: int) -> bytes:
    actions = [parser.OFPActionOutput(port)]
    return _built(parser.OFPPacketOut, of.OFP_NO_BUFFER, of.OFPP_CONTROLLER, actions, frame)


def add_flow(key: Key, cookie: int, actions: Actions) -> bytes:
    return _flow_mod(key, of.OFPFC_ADD, cookie, 0, _instructions(actions))


def delete_flow(key: Key, cookie: int) -> bytes:
    """The cookie spares a flow that someone has just put in its place."""
    return _flow_mod(key, of.OFPFC_DELETE_STRICT, cookie, 2**64 - 1, b"")


def add_group(number: int, buckets: tuple[Actions, ...]) -> bytes:
    built = [parser.OFPBucket(weight=1, actions=list(map(_action, each))) for each in buckets]
    return _built(parser.OFPGroupMod, of.OFPGC_ADD, of.OFPGT_SELECT, number, built)


def delete_group(number: int) -> bytes:
    return _built(parser.OFPGroupMod, of.OFPGC_DELETE, of.OFPGT_SELECT, number, [])


def _flow_mod(key: Key, command: int, cookie: int, cookie_mask: int, instructions: bytes) -> bytes:
    """From parts that are built once: all switches share a match, and many flows their actions."""
    fixed = cookie, cookie_mask, 0, command, 0, 0, key.priority, of.OFP_NO_BUFFER
    body = struct.pack(of.OFP_FLOW_MOD_PACK_STR0, *fixed, of.OFPP_ANY, of.OFPG_ANY, 0)
    return _message(of.OFPT_FLOW_MOD, body + _match(key.match) + instructions)


def _message(kind: int, body: bytes) -> bytes:
    length = of.OFP_HEADER_SIZE + len(body)
    return struct.pack(of.OFP_HEADER_PACK_STR, of.OFP_VERSION, kind, length, 0) + body


@lru_cache(maxsize=4096)
def _match(match: Match) -> bytes:
    parser.OFPMatch(**dict(map(_field, match))).serialize(built := bytearray(), 0)
    return bytes(built)


@lru_cache(maxsize=4096)
def _instructions(actions: Actions) -> bytes:
    applied = parser.OFPInstructionActions(of.OFPIT_APPLY_ACTIONS, list(map(_action, actions)))
    applied.serialize(built := bytearray(), 0)
    return bytes(built) if actions else b""


def _action(action: Action) -> Any:
    if action.kind == "output":
        return parser.OFPActionOutput(action.value, of.OFPCML_NO_BUFFER)
    if action.kind == "group":
        return parser.OFPActionGroup(action.value)
    if action.kind == "set_field":
        return parser.OFPActionSetField(**dict([_field(Field(action.field, action.value))]))
    return parser.OFPActionDecNwTtl()


def _field(field: Field) -> tuple[str, object]:
    kind = _FIELDS[field.name]
    mask = None if field.mask is None else field.mask.to_bytes(kind.type.size)
    return field.name, of.oxm_to_user(kind.num, field.value.to_bytes(kind.type.size), mask)[1]


def _built(kind: Any, *arguments: object, **named: object) -> bytes:
    message = kind(_PROTOCOL, *arguments, **named)
    message.serialize()
    return bytes(message.buf)
