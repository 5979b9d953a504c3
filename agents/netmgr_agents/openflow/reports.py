"""What a switch tells of itself: asynchronous messages, and the bodies of multipart replies."""

import struct
from collections.abc import Iterator

from os_ken.ofproto import ofproto_v1_3 as of

from netmgr_agents.openflow import wire
from netmgr_agents.openflow.table import MOST_FLOWS, Flow, FlowTable, Selection
from netmgr_agents.openflow.wire import Refusal, take
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.router import Router

# OpenFlow has no word for a port's address or cost. The id is a locally administered OUI.
PORT_SETTINGS = struct.pack(of.OFP_EXPERIMENTER_MULTIPART_HEADER_PACK_STR, 0x026E6D, 1)
_LONGEST_FRAME = 0xFF00


def port_status(interface: Interface) -> bytes:
    return wire.message(
        of.OFPT_PORT_STATUS, 0, bytes([of.OFPPR_MODIFY]) + bytes(7) + _port(interface)
    )


def packet_in(frame: bytes, in_port: int, flow: Flow | None) -> bytes:
    """It has no buffers, so the whole frame goes."""
    frame = frame[:_LONGEST_FRAME]
    is_miss = flow and not flow.priority and not flow.match
    reason = of.OFPR_NO_MATCH if is_miss else of.OFPR_ACTION
    cookie = flow.cookie if flow else 2**64 - 1
    fixed = struct.pack(of.OFP_PACKET_IN_PACK_STR, of.OFP_NO_BUFFER, len(frame), reason, 0, cookie)
    match = wire.encode_match(wire.exactly(in_port=in_port))
    return wire.message(of.OFPT_PACKET_IN, 0, fixed + match + bytes(2) + frame)


def flow_removed(flow: Flow, reason: int, now: float) -> bytes:
    fixed = struct.pack(
        of.OFP_FLOW_REMOVED_PACK_STR0,
        *(flow.cookie, flow.priority, reason, 0, *_duration(now - flow.added_at)),
        *(flow.idle_timeout, flow.hard_timeout, flow.packets, flow.octets),
    )
    return wire.message(of.OFPT_FLOW_REMOVED, 0, fixed + wire.encode_match(flow.match))


def multipart(kind: int, request: bytes, router: Router, table: FlowTable) -> list[bytes]:
    """The entries of the reply."""
    match kind:
        case of.OFPMP_DESC:
            words = (b"netmgr", b"emulated router", b"netmgr lab", b"", router.name.encode()[:255])
            return [struct.pack(of.OFP_DESC_PACK_STR, *words)]
        case of.OFPMP_FLOW:
            return [_flow(flow, router.now) for flow in _asked_for(request, table)]
        case of.OFPMP_AGGREGATE:
            flows = _asked_for(request, table)
            totals = sum(x.packets for x in flows), sum(x.octets for x in flows), len(flows)
            return [struct.pack(of.OFP_AGGREGATE_STATS_REPLY_PACK_STR, *totals)]
        case of.OFPMP_TABLE:
            counts = len(table.flows), table.lookups, table.matches
            return [struct.pack(of.OFP_TABLE_STATS_PACK_STR, 0, *counts)]
        case of.OFPMP_TABLE_FEATURES:
            if request:
                raise Refusal(of.OFPET_TABLE_FEATURES_FAILED, of.OFPTFFC_EPERM)
            properties = wire.table_properties()
            features = of.OFP_TABLE_FEATURES_SIZE + len(properties), 0, b"", 0, 0, 0, MOST_FLOWS
            return [struct.pack(of.OFP_TABLE_FEATURES_PACK_STR, *features) + properties]
        case of.OFPMP_PORT_DESC:
            return [_port(interface) for interface in router.interfaces.values()]
        case of.OFPMP_PORT_STATS:
            (number,), _ = take(of.OFP_PORT_STATS_REQUEST_PACK_STR, request)
            if number != of.OFPP_ANY and number not in router.interfaces:
                raise Refusal(of.OFPET_BAD_REQUEST, of.OFPBRC_BAD_PORT)
            ports = (x for x in router.interfaces.values() if number in (of.OFPP_ANY, x.index))
            return [_port_counters(port, router.now - router.started_at) for port in ports]
        case of.OFPMP_GROUP_DESC:
            return list(_group_descriptions(table))
        case of.OFPMP_GROUP:
            (number,), _ = take(of.OFP_GROUP_STATS_REQUEST_PACK_STR, request)
            return list(_group_counters(table, number, router.now))
        case of.OFPMP_EXPERIMENTER:
            if request != PORT_SETTINGS:
                raise Refusal(of.OFPET_BAD_REQUEST, of.OFPBRC_BAD_EXPERIMENTER)
            return [PORT_SETTINGS + b"".join(map(_port_settings, router.interfaces.values()))]
    raise Refusal(of.OFPET_BAD_REQUEST, of.OFPBRC_BAD_MULTIPART)


def _asked_for(request: bytes, table: FlowTable) -> list[Flow]:
    fixed, rest = take(of.OFP_FLOW_STATS_REQUEST_0_PACK_STR, request)
    table_id, out_port, out_group, cookie, cookie_mask = fixed
    if table_id not in (0, of.OFPTT_ALL):
        raise Refusal(of.OFPET_BAD_REQUEST, of.OFPBRC_BAD_TABLE_ID)
    match, _ = wire.decode_match(rest)
    return table.select(Selection(match, None, cookie, cookie_mask, out_port, out_group))


def _flow(flow: Flow, now: float) -> bytes:
    rest = wire.encode_match(flow.match) + wire.encode_instructions(flow.actions)
    fixed = struct.pack(
        of.OFP_FLOW_STATS_0_PACK_STR,
        *(of.OFP_FLOW_STATS_0_SIZE + len(rest), 0, *_duration(now - flow.added_at), flow.priority),
        *(flow.idle_timeout, flow.hard_timeout, flow.flags, flow.cookie, flow.packets, flow.octets),
    )
    return fixed + rest


def _port(interface: Interface) -> bytes:
    kilobits = min(interface.settings.speed // 1000, 0xFFFFFFFF)
    return struct.pack(
        of.OFP_PORT_PACK_STR,
        *(interface.index, interface.mac, interface.name.encode()[:15]),
        0 if interface.settings.enabled else of.OFPPC_PORT_DOWN,
        of.OFPPS_LIVE if interface.up else of.OFPPS_LINK_DOWN,
        *(of.OFPPF_OTHER, 0, 0, 0, kilobits, kilobits),
    )


def _port_settings(interface: Interface) -> bytes:
    cost = interface.settings.cost or 0
    return struct.pack("!IHBxI", interface.index, cost, interface.prefix.length, interface.address)


def _port_counters(interface: Interface, age: float) -> bytes:
    seen = interface.counters
    counts = (
        *(seen.in_unicast + seen.in_multicast, seen.out_unicast + seen.out_multicast),
        *(seen.in_octets, seen.out_octets, seen.in_discards, seen.out_discards),
        *(seen.in_errors, seen.out_errors, 0, 0, 0, 0),
    )
    wrapped = (count % 2**64 for count in counts)
    return struct.pack(of.OFP_PORT_STATS_PACK_STR, interface.index, *wrapped, *_duration(age))


def _group_descriptions(table: FlowTable) -> Iterator[bytes]:
    for number, group in table.groups.items():
        buckets = b""
        for bucket in group.buckets:
            actions = wire.encode_actions(bucket.actions)
            fixed = of.OFP_BUCKET_SIZE + len(actions), bucket.weight, of.OFPP_ANY, of.OFPG_ANY
            buckets += struct.pack(of.OFP_BUCKET_PACK_STR, *fixed) + actions
        length = of.OFP_GROUP_DESC_SIZE + len(buckets)
        yield struct.pack(of.OFP_GROUP_DESC_PACK_STR, length, of.OFPGT_SELECT, number) + buckets


def _group_counters(table: FlowTable, wanted: int, now: float) -> Iterator[bytes]:
    for number, (buckets, added_at) in table.groups.items():
        if wanted in (number, of.OFPG_ALL):
            users = sum(flow.does(of.OFPAT_GROUP, number) for flow in table.flows)
            each = b"".join(
                struct.pack(of.OFP_BUCKET_COUNTER_PACK_STR, x.packets, x.octets) for x in buckets
            )
            totals = sum(x.packets for x in buckets), sum(x.octets for x in buckets)
            fixed = of.OFP_GROUP_STATS_SIZE + len(each), number, users, *totals
            yield (
                struct.pack(of.OFP_GROUP_STATS_PACK_STR, *fixed, *_duration(now - added_at)) + each
            )


def _duration(seconds: float) -> tuple[int, int]:
    return divmod(int(max(seconds, 0) * 1e9), 10**9)
