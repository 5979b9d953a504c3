"""Interfaces as ietf-interfaces, ietf-ip and netmgr-interfaces."""

from collections.abc import Sequence
from dataclasses import replace

from netmgr_agents.netconf.emulated.fields import ADDRESS, Field, Form, read, show
from netmgr_agents.netconf.names import ETHERNET, IPV4, LOOPBACK, entries
from netmgr_agents.router.settings.errors import SettingsError
from netmgr_agents.router.settings.router import InterfaceKind, InterfaceSettings
from netmgr_yang import Tree

_COST = "netmgr-interfaces:cost"
_INTERFACE = (
    Field("name", "name"),
    Field("description", "description", absent=""),
    Field("enabled", "enabled"),
    Field("netmgr-interfaces:bandwidth", "speed", Form(str, int)),
    Field(_COST, "cost"),
)
_IPV4 = (Field("mtu", "mtu", absent=1500),)
_ADDRESS = (Field("ip", "address", ADDRESS), Field("prefix-length", "prefix_length"))


def to_tree(interfaces: Sequence[InterfaceSettings]) -> Tree:
    listed = [
        show(_INTERFACE, each)
        | {"type": _type(each), IPV4: show(_IPV4, each) | {"address": [show(_ADDRESS, each)]}}
        for each in interfaces
    ]
    return {"interface": listed} if listed else {}


def from_tree(tree: Tree, old: Sequence[InterfaceSettings]) -> tuple[InterfaceSettings, ...]:
    wanted = {entry["name"]: entry for entry in entries(tree, "interface")}
    if different := wanted.keys() ^ {each.name for each in old}:
        raise SettingsError(
            f"The interface '{min(different)}' cannot be added or removed",
            f"This router has {', '.join(each.name for each in old)}. Any can be disabled.",
        )
    return tuple(_interface(wanted[each.name], each) for each in old)


def _interface(entry: Tree, old: InterfaceSettings) -> InterfaceSettings:
    if entry["type"] != _type(old):
        raise SettingsError(f"The type of {old.name} cannot be changed")
    addresses = entries(entry, IPV4, "address")
    if len(addresses) != 1:
        raise SettingsError(f"{old.name} takes exactly one IPv4 address", "Replace the one it has.")
    if old.cost is None and _COST in entry:
        raise SettingsError(
            f"A cost on {old.name} itself would have no effect", "Set its cost in OSPF or RIP."
        )
    changes = read(_INTERFACE, entry) | read(_IPV4, entry[IPV4]) | read(_ADDRESS, addresses[0])
    if old.cost is not None:
        changes["cost"] = entry.get(_COST, 1)
    return replace(old, **changes)


def _type(interface: InterfaceSettings) -> str:
    return LOOPBACK if interface.kind == InterfaceKind.LOOPBACK else ETHERNET
