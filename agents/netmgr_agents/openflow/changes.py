"""The requests that change something: flow-mod, group-mod and packet-out."""

from os_ken.ofproto import ofproto_v1_3 as of

from netmgr_agents.openflow import wire
from netmgr_agents.openflow.core import SwitchCore
from netmgr_agents.openflow.table import MOST_GROUPS, Bucket, Flow, Group, Selection
from netmgr_agents.openflow.wire import Actions, Match, Refusal, take
from netmgr_agents.router.packets import ETHERNET_HEADER

_MOST_ACTIONS = 32
_MOST_BUCKETS = 64
_KNOWN_FLAGS = 0x1F
_RESERVED_PORTS = {of.OFPP_IN_PORT, of.OFPP_FLOOD, of.OFPP_ALL, of.OFPP_CONTROLLER, of.OFPP_LOCAL}


def flow_mod(core: SwitchCore, body: bytes) -> None:
    fixed, rest = take(of.OFP_FLOW_MOD_PACK_STR0, body)
    cookie, cookie_mask, table, command, idle, hard, priority, buffer, port, group, flags = fixed
    match, rest = wire.decode_match(rest)
    deletes = command in (of.OFPFC_DELETE, of.OFPFC_DELETE_STRICT)
    if command > of.OFPFC_DELETE_STRICT:
        raise Refusal(of.OFPET_FLOW_MOD_FAILED, of.OFPFMFC_BAD_COMMAND)
    if table and not (deletes and table == of.OFPTT_ALL):
        raise Refusal(of.OFPET_FLOW_MOD_FAILED, of.OFPFMFC_BAD_TABLE_ID)
    if flags & ~_KNOWN_FLAGS:
        raise Refusal(of.OFPET_FLOW_MOD_FAILED, of.OFPFMFC_BAD_FLAGS)
    is_strict = command in (of.OFPFC_MODIFY_STRICT, of.OFPFC_DELETE_STRICT)
    selection = Selection(match, priority if is_strict else None, cookie, cookie_mask)
    if deletes:
        flows = core.table.select(selection._replace(out_port=port, out_group=group))
        core.remove(flows, of.OFPRR_DELETE)
        return
    actions = _checked(core, wire.decode_instructions(rest), match)
    if buffer != of.OFP_NO_BUFFER:
        raise Refusal(of.OFPET_BAD_REQUEST, of.OFPBRC_BUFFER_UNKNOWN)
    if command == of.OFPFC_ADD:
        core.table.add(Flow(priority, match, actions, cookie, core.router.now, idle, hard, flags))
    else:
        for flow in core.table.select(selection):
            flow.actions = actions
            if flags & of.OFPFF_RESET_COUNTS:
                flow.packets = flow.octets = 0
    core.table_changed()


def group_mod(core: SwitchCore, body: bytes) -> None:
    (command, kind, number), rest = take(of.OFP_GROUP_MOD_PACK_STR, body)
    groups = core.table.groups
    if command == of.OFPGC_DELETE:
        for each in [each for each in groups if number in (each, of.OFPG_ALL)]:
            core.remove(core.table.select(Selection({}, out_group=each)), of.OFPRR_GROUP_DELETE)
            del groups[each]
        return
    buckets = tuple(_bucket(core, item) for item in wire.items(rest, 0, of.OFP_BUCKET_SIZE))
    adds = command == of.OFPGC_ADD
    for is_wrong, code in (
        (command > of.OFPGC_DELETE, of.OFPGMFC_BAD_COMMAND),
        (kind != of.OFPGT_SELECT, of.OFPGMFC_BAD_TYPE),
        (number > of.OFPG_MAX, of.OFPGMFC_INVALID_GROUP),
        (len(buckets) > _MOST_BUCKETS, of.OFPGMFC_OUT_OF_BUCKETS),
        (adds and number in groups, of.OFPGMFC_GROUP_EXISTS),
        (adds and len(groups) >= MOST_GROUPS, of.OFPGMFC_OUT_OF_GROUPS),
        (not adds and number not in groups, of.OFPGMFC_UNKNOWN_GROUP),
    ):
        if is_wrong:
            raise Refusal(of.OFPET_GROUP_MOD_FAILED, code)
    groups[number] = Group(buckets, core.router.now)
    core.table_changed()


def packet_out(core: SwitchCore, body: bytes) -> None:
    (buffer, in_port, length), rest = take(of.OFP_PACKET_OUT_PACK_STR, body)
    if length > len(rest):
        raise wire.Malformed(f"a packet-out claims {length} bytes of actions")
    actions = _checked(core, wire.decode_actions(rest[:length]), may_use_table=True)
    if buffer != of.OFP_NO_BUFFER:
        raise Refusal(of.OFPET_BAD_REQUEST, of.OFPBRC_BUFFER_UNKNOWN)
    if in_port not in (*core.router.interfaces, of.OFPP_CONTROLLER, of.OFPP_LOCAL):
        raise Refusal(of.OFPET_BAD_REQUEST, of.OFPBRC_BAD_PORT)
    if len(rest) - length < ETHERNET_HEADER:
        raise Refusal(of.OFPET_BAD_REQUEST, of.OFPBRC_BAD_PACKET)
    core.packet_out(rest[length:], in_port, actions)


def _bucket(core: SwitchCore, item: bytes) -> Bucket:
    (_, weight, _, _), rest = take(of.OFP_BUCKET_PACK_STR, item)
    actions = wire.decode_actions(rest)
    if any(action.kind == of.OFPAT_GROUP for action in actions):
        raise Refusal(of.OFPET_GROUP_MOD_FAILED, of.OFPGMFC_CHAINING_UNSUPPORTED)
    return Bucket(weight, _checked(core, actions))


def _checked(
    core: SwitchCore, actions: Actions, match: Match | None = None, *, may_use_table: bool = False
) -> Actions:
    if len(actions) > _MOST_ACTIONS:
        raise Refusal(of.OFPET_BAD_ACTION, of.OFPBAC_TOO_MANY)
    ports = {*core.router.interfaces, *_RESERVED_PORTS, *[of.OFPP_TABLE] * may_use_table}
    for kind, value, field, _ in actions:
        if kind == of.OFPAT_OUTPUT and value not in ports:
            raise Refusal(of.OFPET_BAD_ACTION, of.OFPBAC_BAD_OUT_PORT)
        if kind == of.OFPAT_GROUP and value not in core.table.groups:
            raise Refusal(of.OFPET_BAD_ACTION, of.OFPBAC_BAD_OUT_GROUP)
        if field and match is not None and not wire.allows(match, field):
            raise Refusal(of.OFPET_BAD_ACTION, of.OFPBAC_MATCH_INCONSISTENT)
    return actions
