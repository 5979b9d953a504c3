"""FRR's answers as trees."""

from collections.abc import Mapping
from ipaddress import IPv4Address, IPv4Interface
from typing import Any

from netmgr_agents.frr.running_config import RunningConfig
from netmgr_agents.netconf import names
from netmgr_agents.netconf.names import INTERFACES, IPV4, ROUTING, SYSTEM, holding
from netmgr_yang import Tree

Json = Mapping[str, Any]
_TYPES = {"Loopback": names.LOOPBACK, "Ethernet": names.ETHERNET}


def configuration(interfaces: Json, config: RunningConfig) -> Tree:
    listed = []
    by_area: dict[str, list[Tree]] = {}
    for name, interface in interfaces.items():
        addresses = _addresses(interface)
        entry = {
            "name": name,
            "type": _TYPES.get(interface.get("type"), "iana-if-type:other"),
            "enabled": interface.get("administrativeStatus") == "up",
        }
        if description := interface.get("description"):
            entry["description"] = description
        if addresses:
            pairs = [{"ip": str(ip), "prefix-length": length} for ip, length in addresses.items()]
            entry[IPV4] = {"address": pairs}
        listed.append(entry)
        if (area := config.area_of(name, addresses)) is not None:
            kind = "point-to-point" if name in config.point_to_point else "broadcast"
            cost = {"cost": config.costs[name]} if name in config.costs else {}
            by_area.setdefault(area, []).append({"name": name, "interface-type": kind} | cost)
    system = {SYSTEM: {"hostname": config.hostname}} if config.hostname else {}
    return system | holding(INTERFACES, "interface", listed) | _ospf(by_area)


def _addresses(interface: Json) -> dict[IPv4Address, int]:
    texts = [each.get("address", ":") for each in interface.get("ipAddresses", ())]
    parsed = [IPv4Interface(text) for text in texts if ":" not in text]
    return {each.ip: each.network.prefixlen for each in parsed}


def _ospf(by_area: Mapping[str, list[Tree]]) -> Tree:
    areas = [{"area-id": a} | holding("interfaces", "interface", by_area[a]) for a in by_area]
    instance = names.instance("ospf", holding("areas", "area", areas))
    return {ROUTING: names.instances([instance])} if areas else {}


def state(interfaces: Json, ospf: Json, neighbors: Json, config: RunningConfig, since: str) -> Tree:
    heard = _neighbors(neighbors)
    by_area: dict[str, list[Tree]] = {}
    for name, running in ospf.get("interfaces", {}).items():
        area = config.area_of(name, _addresses(interfaces.get(name, {})))
        if area is not None and "cost" in running:
            entry = {"name": name, "effective-cost": running["cost"]}
            entry |= holding("neighbors", "neighbor", list(heard.get(name, {}).values()))
            by_area.setdefault(area, []).append(entry)
    listed = [_interface_state(name, each, since) for name, each in interfaces.items()]
    return holding(INTERFACES, "interface", listed) | _ospf(by_area)


def _interface_state(name: str, interface: Json, since: str) -> Tree:
    entry = {
        "name": name,
        "admin-status": "up" if interface.get("administrativeStatus") == "up" else "down",
        "oper-status": "up" if interface.get("operationalStatus") == "up" else "down",
        "statistics": {"discontinuity-time": since},
    }
    if interface.get("index"):
        entry["if-index"] = interface["index"]
    if 0 < interface.get("speed", 0) < 2**32 - 1:  # the largest means unknown
        entry["speed"] = str(interface["speed"] * 1_000_000)
    return entry


def _neighbors(answer: Json) -> dict[str, dict[str, Tree]]:
    """By interface, then by router id."""
    heard: dict[str, dict[str, Tree]] = {}
    for router_id, adjacencies in answer.get("neighbors", {}).items():
        for each in adjacencies if router_id.count(".") == 3 else ():
            entry = {"neighbor-router-id": router_id}
            if address := each.get("ifaceAddress", each.get("address")):
                entry["address"] = address
            stage = each.get("nbrState", each.get("state", "")).partition("/")[0].lower()
            if stage in names.OSPF_NEIGHBOR_STATES:
                entry["state"] = stage
            heard.setdefault(each.get("ifaceName", "").rpartition(":")[0], {})[router_id] = entry
    return heard


def routes(answer: Json) -> list[Tree]:
    """Those that are in the kernel, with the next hops that it uses."""
    listed = []
    for prefix, rivals in answer.items():
        for route in (each for each in rivals if each.get("selected") and each.get("installed")):
            used = [h for h in route.get("nexthops", ()) if h.get("fib") and "unreachable" not in h]
            # An IPv4 route may have an IPv6 next hop, which this model cannot show.
            hops = [
                (hop.get("ip") if hop.get("afi") == "ipv4" else None, hop.get("interfaceName"))
                for hop in used
            ]
            source = "connected" if route["protocol"] == "local" else route["protocol"]
            listed.append(names.rib_route(prefix, source, route.get("distance", 0), hops))
    return listed
