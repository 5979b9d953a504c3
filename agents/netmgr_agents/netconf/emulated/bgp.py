"""BGP's settings and state as netmgr-bgp."""

from collections.abc import Sequence
from dataclasses import replace

from netmgr_agents.bgp.core import BgpCore
from netmgr_agents.netconf.emulated.fields import (
    ADDRESS,
    DECIMAL,
    LEAF_LIST,
    Field,
    Form,
    read,
    show,
)
from netmgr_agents.netconf.names import entries, holding
from netmgr_agents.router.addresses import Prefix, dotted, ip
from netmgr_agents.router.router import Router
from netmgr_agents.router.settings.bgp import BgpNeighbor, BgpSettings, PrefixRule
from netmgr_yang import Tree


def _show_filter(rules: Sequence[PrefixRule]) -> Tree:
    listed: dict[tuple[Prefix, int], Tree] = {}
    for rule in rules:
        length = rule.prefix.length if rule.max_length is None else rule.max_length
        action = "permit" if rule.permit else "deny"
        entry = {"prefix": str(rule.prefix), "max-length": length, "action": action}
        listed.setdefault((rule.prefix, length), entry)  # a second such rule could never match
    return {"rule": list(listed.values())}


def _read_filter(tree: Tree) -> tuple[PrefixRule, ...]:
    return tuple(map(_read_rule, entries(tree, "rule")))


def _read_rule(entry: Tree) -> PrefixRule:
    prefix, length = Prefix.parse(entry["prefix"]), entry["max-length"]
    permit = entry["action"] == "permit"
    return PrefixRule(prefix, permit, None if length == prefix.length else length)


_FILTER = Form(_show_filter, _read_filter)
_PREFIXES = Form(
    lambda prefixes: LEAF_LIST.show(map(str, prefixes)),
    lambda texts: tuple(map(Prefix.parse, texts)),
)
_BGP = (
    Field("as", "asn"),
    Field("network", "networks", _PREFIXES, absent=()),
    Field("redistribute", "redistribute", LEAF_LIST, absent=()),
)
_SESSION = (
    Field("remote-address", "address", ADDRESS),
    Field("peer-as", "remote_as"),
    Field("local-address", "local_address", ADDRESS),
    Field("enabled", "enabled"),
    Field("next-hop-self", "next_hop_self"),
    Field("multihop", "multihop"),
    Field("hold-time", "hold_time"),
    Field("connect-retry-interval", "connect_retry", DECIMAL),
)
_POLICY = (
    Field("role", "role"),
    Field("local-preference", "local_preference"),
    Field("med", "med"),
    Field("prepend", "prepend"),
    Field("import-filter", "import_filter", _FILTER, absent=()),
    Field("export-filter", "export_filter", _FILTER, absent=()),
)


def to_tree(settings: BgpSettings) -> Tree:
    neighbors = [show(_SESSION, n) | {"policy": show(_POLICY, n)} for n in settings.neighbors]
    return show(_BGP, settings) | holding("neighbors", "neighbor", neighbors)


def from_tree(tree: Tree, old: BgpSettings | None) -> BgpSettings | None:
    if not tree:
        return None
    old = old or BgpSettings(tree["as"])
    neighbors = (_read_neighbor(entry, old) for entry in entries(tree, "neighbors", "neighbor"))
    return replace(old, neighbors=tuple(neighbors), **read(_BGP, tree))


def _read_neighbor(entry: Tree, settings: BgpSettings) -> BgpNeighbor:
    given = read(_SESSION, entry) | read(_POLICY, entry["policy"])
    old = settings.neighbor(ip(entry["remote-address"]))
    return replace(old, **given) if old else BgpNeighbor(**given)


def state(router: Router) -> Tree:
    core = router.core(BgpCore)
    listed = [
        {
            "remote-address": dotted(peer.address),
            "session-state": peer.state.name.lower().replace("_", ""),
        }
        for peer in (core.peers.values() if core else ())
    ]
    return holding("neighbors", "neighbor", listed)
