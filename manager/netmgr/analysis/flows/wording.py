"""Flows as text, close to how ovs-ofctl prints them."""

from ipaddress import IPv4Address, IPv4Network

from netmgr.model.flows import (
    ARP,
    IPV4,
    LLDP,
    PROTOCOLS,
    Action,
    Actions,
    Datapath,
    Field,
    Flow,
    Reserved,
)

_SHORT = {
    Field("eth_type", IPV4): "ip",
    Field("eth_type", ARP): "arp",
    Field("eth_type", LLDP): "lldp",
    **{Field("ip_proto", number): name for name, number in PROTOCOLS.items()},
}
_RESERVED = {port.value: port.name.lower() for port in Reserved}


def flow_text(flow: Flow, datapath: Datapath) -> str:
    table = [f"table={flow.table}"] if flow.table else []
    head = ",".join(filter(None, [*table, f"priority={flow.priority}", match_text(flow, datapath)]))
    return f"{head} actions={actions_text(flow.actions, datapath)}"


def match_text(flow: Flow, datapath: Datapath) -> str:
    fields = sorted(flow.match, key=lambda field: field not in _SHORT)
    return ",".join(_SHORT.get(x) or f"{x.name}={_value(x, datapath)}" for x in fields)


def actions_text(actions: Actions, datapath: Datapath) -> str:
    return ",".join(_action(action, datapath) for action in actions) or "drop"


def _action(action: Action, datapath: Datapath) -> str:
    if action.kind == "output":
        return f"output:{_port(action.value, datapath)}"
    if action.kind == "set_field":
        return f"{action.field}:={_value(Field(action.field, action.value), datapath)}"
    if action.kind != "group":
        return action.kind
    for group in datapath.groups:
        if group.id == action.value and not any(
            a.kind == "group" for b in group.buckets for a in b
        ):
            return f"{group.kind}({' | '.join(actions_text(x, datapath) for x in group.buckets)})"
    return f"group:{action.value}"


def _value(field: Field, datapath: Datapath) -> str:
    name, value, mask = field
    if name == "in_port":
        return _port(value, datapath)
    if name in ("ipv4_src", "ipv4_dst") and (value | (mask or 0)) >> 32 == 0:
        if mask is None:
            return str(IPv4Address(value))
        prefix = IPv4Network((0, mask.bit_count()))
        return f"{IPv4Address(value)}/{prefix.prefixlen if int(prefix.netmask) == mask else IPv4Address(mask)}"
    if name in ("eth_src", "eth_dst") and mask is None and value >> 48 == 0:
        return value.to_bytes(6).hex(":")
    if mask is not None:
        return f"{value:#x}/{mask:#x}"
    return f"{value:#06x}" if name == "eth_type" else str(value)


def _port(number: int, datapath: Datapath) -> str:
    named = (port.name for port in datapath.ports if port.number == number)
    return _RESERVED.get(number) or next(named, str(number))
