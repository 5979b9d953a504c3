"""OSPF's settings and state as netmgr-ospf."""

from dataclasses import replace

from netmgr_agents.netconf.emulated.fields import (
    ADDRESS,
    MILLISECONDS,
    PREFIX,
    Field,
    key_of,
    read,
    renamed,
    show,
)
from netmgr_agents.netconf.names import OSPF_NEIGHBOR_STATES, entries, holding
from netmgr_agents.ospf.core import OspfCore
from netmgr_agents.ospf.port import Port
from netmgr_agents.router.addresses import dotted, ip
from netmgr_agents.router.router import Router
from netmgr_agents.router.settings.ospf import (
    OspfArea,
    OspfAuthentication,
    OspfExternal,
    OspfInterface,
    OspfRange,
    OspfRedistribution,
    OspfSettings,
)
from netmgr_yang import Tree

_AUTO_COST = (Field("reference-bandwidth", "reference_bandwidth"),)
_TIMERS = (
    Field("spf-delay", "spf_delay", MILLISECONDS),
    Field("spf-jitter", "spf_jitter", MILLISECONDS),
    Field("spf-hold", "spf_hold", MILLISECONDS),
    Field("lsa-interval", "lsa_interval", MILLISECONDS),
    Field("refresh-interval", "refresh_interval", MILLISECONDS),
)
_AREA = (
    Field("area-id", "id", ADDRESS),
    Field("area-type", "stub", renamed({True: "stub", False: "normal"})),
    Field("summary", "summaries"),
    Field("default-cost", "default_cost"),
)
_RANGE = (Field("prefix", "prefix", PREFIX), Field("advertise", "advertise"), Field("cost", "cost"))
_INTERFACE = (
    Field("name", "name"),
    Field("cost", "cost"),
    Field("interface-type", "network_type"),
    Field("passive", "passive"),
    Field("priority", "priority"),
    Field("hello-interval", "hello_interval"),
    Field("dead-interval", "dead_interval"),
    Field("retransmit-interval", "retransmit_interval"),
)
_AUTHENTICATION = (Field("key-id", "key_id"), Field("crypto-algorithm", "algorithm"))
_METRIC = (Field("metric", "metric"), Field("metric-type", "metric_type"))
_EXTERNAL = (
    Field("prefix", "prefix", PREFIX),
    Field("forwarding-address", "forwarding_address", ADDRESS, absent=0),
    Field("tag", "tag"),
    *_METRIC,
)
_REDISTRIBUTE = (Field("source", "source"), *_METRIC)


def to_tree(settings: OspfSettings) -> Tree:
    ids = {each.area for each in settings.interfaces} | {each.id for each in settings.areas}
    redistributed = [show(_REDISTRIBUTE, each) for each in settings.redistribute]
    return (
        {"auto-cost": show(_AUTO_COST, settings), "timers": show(_TIMERS, settings)}
        | holding("areas", "area", [_show_area(settings, each) for each in sorted(ids)])
        | holding("externals", "external", [show(_EXTERNAL, each) for each in settings.externals])
        | ({"redistribute": redistributed} if redistributed else {})
    )


def _show_area(settings: OspfSettings, area_id: int) -> Tree:
    area = settings.area(area_id)
    inside = [_show_interface(each) for each in settings.interfaces if each.area == area_id]
    return (
        show(_AREA, area)
        | holding("ranges", "range", [show(_RANGE, each) for each in area.ranges])
        | holding("interfaces", "interface", inside)
    )


def _show_interface(interface: OspfInterface) -> Tree:
    entry = show(_INTERFACE, interface)
    if signing := interface.authentication:
        entry["authentication"] = show(_AUTHENTICATION, signing) | {"key": signing.key}
    return entry


def from_tree(tree: Tree, old: OspfSettings | None) -> OspfSettings:
    old = old or OspfSettings()
    listed = entries(tree, "areas", "area")
    areas = [_read_area(entry) for entry in listed]
    interfaces = [
        _read_interface(entry, ip(area["area-id"]), old)
        for area in listed
        for entry in entries(area, "interfaces", "interface")
    ]
    in_use = {each.area for each in interfaces}
    externals = entries(tree, "externals", "external")
    return replace(
        old,
        interfaces=tuple(interfaces),
        areas=tuple(each for each in areas if each != OspfArea(each.id) or each.id not in in_use),
        externals=tuple(OspfExternal(**read(_EXTERNAL, entry)) for entry in externals),
        redistribute=tuple(
            OspfRedistribution(**read(_REDISTRIBUTE, e)) for e in entries(tree, "redistribute")
        ),
        **read(_AUTO_COST, tree["auto-cost"]),
        **read(_TIMERS, tree["timers"]),
    )


def _read_area(entry: Tree) -> OspfArea:
    ranges = (OspfRange(**read(_RANGE, each)) for each in entries(entry, "ranges", "range"))
    return OspfArea(ranges=tuple(ranges), **read(_AREA, entry))


def _read_interface(entry: Tree, area: int, settings: OspfSettings) -> OspfInterface:
    old = settings.interface(entry["name"]) or OspfInterface(entry["name"])
    signing = None
    if (given := entry.get("authentication")) is not None:
        key = key_of(given, old.authentication.key if old.authentication else None, old.name)
        signing = OspfAuthentication(key=key, **read(_AUTHENTICATION, given))
    return replace(old, area=area, authentication=signing, **read(_INTERFACE, entry))


def state(router: Router) -> Tree:
    core = router.core(OspfCore)
    by_area: dict[int, list[Tree]] = {}
    for port in core.ports.values() if core else ():
        by_area.setdefault(port.settings.area, []).append(_port_state(port))
    areas = [
        {"area-id": dotted(area)} | holding("interfaces", "interface", ports)
        for area, ports in by_area.items()
    ]
    return holding("areas", "area", areas)


def _port_state(port: Port) -> Tree:
    neighbors = {
        each.router_id: {
            "neighbor-router-id": dotted(each.router_id),
            "address": dotted(each.address),
            "state": OSPF_NEIGHBOR_STATES[each.state - 1],
        }
        for each in port.neighbors.values()
    }
    known = holding("neighbors", "neighbor", list(neighbors.values()))
    return {"name": port.interface.name, "effective-cost": port.cost} | known
