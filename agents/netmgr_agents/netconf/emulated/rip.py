"""RIP's settings as netmgr-rip."""

from dataclasses import replace

from netmgr_agents.netconf.emulated.fields import (
    DECIMAL,
    LEAF_LIST,
    Field,
    key_of,
    read,
    renamed,
    show,
)
from netmgr_agents.netconf.names import entries, holding
from netmgr_agents.router.settings.rip import RipInterfaceSettings, RipKey, RipSettings
from netmgr_yang import Tree

_RIP = (
    Field("infinity", "infinity"),
    Field("split-horizon", "split_horizon", renamed({"none": "disabled"})),
    Field("claimed-metric", "claimed_metric"),
    Field("redistribute", "redistribute", LEAF_LIST, absent=()),
)
_TIMERS = (
    Field("update-interval", "update_interval", DECIMAL),
    Field("invalid-interval", "timeout", DECIMAL),
    Field("garbage-interval", "garbage_interval", DECIMAL),
    Field("triggered-delay", "triggered_delay", DECIMAL),
)
_INTERFACE = (Field("interface", "name"), Field("cost", "cost"), Field("passive", "passive"))
_KEY = (
    Field("key-id", "key_id"),
    Field("crypto-algorithm", "algorithm", renamed({"simple": "cleartext"})),
)


def to_tree(settings: RipSettings) -> Tree:
    return (
        show(_RIP, settings)
        | {"timers": show(_TIMERS, settings)}
        | holding("interfaces", "interface", [_show_interface(i) for i in settings.interfaces])
    )


def _show_interface(interface: RipInterfaceSettings) -> Tree:
    entry = show(_INTERFACE, interface)
    if interface.key:
        entry["authentication"] = show(_KEY, interface.key) | {"key": interface.key.secret}
    return entry


def from_tree(tree: Tree, old: RipSettings | None) -> RipSettings:
    old = old or RipSettings()
    interfaces = (_read_interface(e, old) for e in entries(tree, "interfaces", "interface"))
    return replace(
        old, interfaces=tuple(interfaces), **read(_RIP, tree), **read(_TIMERS, tree["timers"])
    )


def _read_interface(entry: Tree, settings: RipSettings) -> RipInterfaceSettings:
    old = settings.interface(entry["interface"]) or RipInterfaceSettings(entry["interface"])
    key = None
    if (given := entry.get("authentication")) is not None:
        secret = key_of(given, old.key.secret if old.key else None, old.name)
        key = RipKey(secret=secret, **read(_KEY, given))
    return replace(old, key=key, **read(_INTERFACE, entry))
