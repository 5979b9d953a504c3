"""All that is stored of one router, apart from its routes."""

import time
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from netmgr.analysis.links import derive_links
from netmgr.analysis.ospf.lsa import dotted
from netmgr.model.bgp import Bgp
from netmgr.model.device import Interface
from netmgr.model.ospf import Ospf
from netmgr.model.samples import InterfaceRate, RoundTrips
from netmgr.model.snapshot import Part
from netmgr.service.derived import derived
from netmgr.service.manager import Json, Manager, router_in
from netmgr.service.network_map import link_json, rate_window, routers_json
from netmgr.service.times import iso

MOST_POINTS = 240
_RATE_FIELDS = ("in_bps", "out_bps", "in_errors", "out_errors")
_LSA_KINDS = {1: "router", 2: "network", 3: "summary", 4: "asbr-summary", 5: "external", 7: "nssa"}


def router_details(manager: Manager, name: str, at: float | None = None, vrf: str = "") -> Json:
    snapshot = manager.snapshot(at, vrf)
    state = router_in(snapshot, name)
    recent = manager.store.samples.rates(name, *rate_window(manager, snapshot, at))
    rates = {(name, rate.interface): rate for rate in recent}
    links = derived(manager, derive_links, snapshot)
    (summary,) = (each for each in routers_json(manager, snapshot) if each["name"] == name)
    return summary | {
        "vrf": vrf,
        "source": state.source,
        "problems": [problem.message for problem in state.problems],
        "system": {
            "name": state.system.name,
            "description": state.system.description,
            "object_id": state.system.object_id,
            "chassis_id": state.system.chassis_id,
            "route_table": state.system.route_table,
        },
        "routes_changed_at": iso(state.changed_at.get(Part.ROUTES)),
        "interfaces": [_interface(one, rates.get((name, one.name))) for one in state.interfaces],
        "links": [link_json(k, rates) for k in links if k.router == name],
        "lldp": [
            {"interface": each.interface, "system_name": each.system_name, "port": each.port}
            for each in state.lldp
        ],
        "ospf": state.ospf and _ospf(state.ospf, len(state.lsdb)),
        "rip": state.rip and {"peers": list(map(str, state.rip.peers))},
        "bgp": state.bgp and _bgp(state.bgp),
        "openflow": state.flows is not None,
    }


def link_state_database(
    manager: Manager, name: str, at: float | None, vrf: str, *, offset: int, limit: int
) -> Json:
    snapshot = manager.snapshot(at, vrf)
    state = router_in(snapshot, name)
    names = {r.ospf.router_id: r.name for r in snapshot.routers.values() if r.ospf}
    return {
        "router": name,
        "stale": state.stale(Part.LSDB),
        "total": len(state.lsdb),
        "lsas": [
            {
                "area": None if lsa.area is None else dotted(lsa.area),
                "type": lsa.type,
                "kind": _LSA_KINDS.get(lsa.type, "other"),
                "link_state_id": dotted(lsa.link_state_id),
                "advertising_router": dotted(lsa.advertising_router),
                "router": names.get(lsa.advertising_router),
                "sequence": f"{lsa.sequence % 2**32:#010x}",
                "checksum": f"{lsa.checksum:#06x}",
                "aged": lsa.aged,
            }
            for lsa in state.lsdb[offset : offset + limit]
        ],
    }


def bgp_paths(
    manager: Manager, name: str, at: float | None, vrf: str, *, offset: int, limit: int
) -> Json:
    state = router_in(manager.snapshot(at, vrf), name)
    paths = state.bgp.paths if state.bgp else ()
    return {
        "router": name,
        "stale": state.stale(Part.BGP),
        "total": len(paths),
        "paths": [
            {
                "prefix": str(path.prefix),
                "peer": str(path.peer),
                "next_hop": str(path.next_hop) if path.next_hop else None,
                "as_path": [x if isinstance(x, int) else list(x) for x in path.as_path],
                "origin": path.origin,
                "med": path.med,
                "local_preference": path.local_preference,
                "best": path.best,
            }
            for path in paths[offset : offset + limit]
        ],
    }


def samples(
    manager: Manager, name: str, interface: str | None, seconds: float, at: float | None = None
) -> Json:
    """One interface's rates, and round trips to the router, each in at most MOST_POINTS means."""
    end = time.time() if at is None else at
    start, store = max(end - seconds, 0), manager.store.samples
    rates: dict[int, list[InterfaceRate]] = defaultdict(list)
    trips: dict[int, list[RoundTrips]] = defaultdict(list)

    def bucket(moment: float) -> int:
        return int(moment * (MOST_POINTS - 1) // seconds)

    for rate in store.rates(name, start, end) if interface else ():
        if rate.interface == interface:
            rates[bucket(rate.at)].append(rate)
    for trip in store.round_trips(name, start, end):
        trips[bucket(trip.at)].append(trip)
    return {
        "router": name,
        "interface": interface,
        "from": iso(start),
        "to": iso(end),
        "rates": [
            {"at": iso(some[-1].at)}
            | {field: _mean([getattr(rate, field) for rate in some]) for field in _RATE_FIELDS}
            for some in rates.values()
        ],
        "round_trips": [
            {
                "at": iso(some[-1].at),
                "rtt_ms": _mean([trip.rtt_avg_ms for trip in some]),
                "loss": _mean([1 - trip.received / trip.sent for trip in some if trip.sent]),
            }
            for some in trips.values()
        ],
    }


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(fmean(known), 4) if known else None


def _interface(interface: Interface, rate: InterfaceRate | None) -> Json:
    return {
        "name": interface.name,
        "description": interface.description,
        "enabled": interface.enabled,
        "up": interface.up,
        "loopback": interface.loopback,
        "speed_bps": interface.speed,
        "mtu": interface.mtu,
        "mac": interface.mac,
        "addresses": list(map(str, interface.addresses)),
        **{field: getattr(rate, field, None) for field in _RATE_FIELDS},
    }


def _ospf(ospf: Ospf, lsas: int) -> Json:
    return {
        "router_id": dotted(ospf.router_id),
        "lsas": lsas,
        "areas": [{"id": dotted(area.id), "kind": area.kind} for area in ospf.areas],
        "neighbors": [
            {
                "router_id": dotted(neighbor.router_id),
                "address": str(neighbor.address),
                "interface": neighbor.interface,
                "state": neighbor.state,
            }
            for neighbor in ospf.neighbors
        ],
    }


def _bgp(bgp: Bgp) -> Json:
    return {
        "paths": len(bgp.paths),
        "peers": [
            {
                "address": str(peer.address),
                "as": peer.remote_as,
                "state": peer.state,
                "enabled": peer.enabled,
            }
            for peer in bgp.peers
        ],
    }
