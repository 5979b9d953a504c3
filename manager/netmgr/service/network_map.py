"""Routers and links, with what a map shows of them."""

import re
from collections.abc import Mapping

from netmgr.analysis.computed_paths import router_roles
from netmgr.analysis.links import derive_links
from netmgr.analysis.ospf.lsa import dotted
from netmgr.model.links import Link
from netmgr.model.samples import InterfaceRate
from netmgr.model.snapshot import Part, RouterState, Snapshot
from netmgr.service.derived import derived
from netmgr.service.manager import Json, Manager
from netmgr.service.overview import current_for, overdue_routers
from netmgr.service.times import iso

# As other managers read it from sysLocation: "Seattle [47.6, -122.3]".
_COORDINATES = re.compile(r"\[\s*(-?\d{1,6}(?:\.\d+)?)\s*,\s*(-?\d{1,6}(?:\.\d+)?)\s*\]")
_COARSEST_SAMPLE = 3600
Rates = Mapping[tuple[str, str], InterfaceRate]


def network_map(manager: Manager, at: float | None = None, vrf: str = "") -> Json:
    """Each direction of a link is an entry. It is empty while nothing is stored."""
    snapshot = _snapshot(manager, at, vrf)
    recent = manager.store.samples.latest_rates(*rate_window(manager, snapshot, at))
    rates = {(rate.router, rate.interface): rate for rate in recent}
    return {
        "vrf": vrf,
        "routers": routers_json(manager, snapshot),
        "links": [link_json(link, rates) for link in derived(manager, derive_links, snapshot)],
    }


def list_routers(
    manager: Manager, at: float | None, vrf: str, *, match: str, offset: int, limit: int
) -> Json:
    """`match` is part of a name or a location."""
    found = [
        router
        for router in routers_json(manager, _snapshot(manager, at, vrf))
        if match.casefold() in f"{router['name']} {router['location']}".casefold()
    ]
    return {"vrf": vrf, "total": len(found), "routers": found[offset : offset + limit]}


def rate_window(manager: Manager, snapshot: Snapshot, at: float | None) -> tuple[float, float]:
    """The times within which a rate still tells the load. Old samples are kept by the hour."""
    span = current_for(manager)
    return snapshot.at - (span if at is None else max(span, _COARSEST_SAMPLE)), snapshot.at


def routers_json(manager: Manager, snapshot: Snapshot) -> list[Json]:
    roles = derived(manager, router_roles, snapshot)
    overdue = set(overdue_routers(manager, snapshot))
    configs = {router.name: router for router in manager.config.routers}
    return [
        {
            "name": name,
            "status": state.status.value,
            "stale": name in overdue or state.stale(Part.ROUTES),
            "polled_at": iso(state.polled_at),
            "routes": state.routes.prefix_count,
            "location": state.system.location,
            "position": _position(state),
            **roles[name],
            "probes": name in configs and configs[name].probe is not None,
        }
        for name, state in snapshot.routers.items()
    ]


def link_json(link: Link, rates: Rates) -> Json:
    """Rates are in megabits a second, as in what-if."""
    near = rates.get((link.router, link.interface))
    bits = near.out_bps if near else None
    return {
        "from": link.router,
        "to": link.neighbor,
        "interface": link.interface,
        "neighbor_interface": link.neighbor_interface,
        "up": link.up,
        "cost": link.cost,
        "protocol": link.protocol or None,
        "area": None if link.area is None else dotted(link.area),
        "subnet": str(link.subnet) if link.subnet else None,
        "shared": link.shared,
        "capacity": link.speed / 1e6 if link.speed else None,
        "load": None if bits is None else round(bits / 1e6, 6),
        "utilization": round(bits / link.speed, 4) if bits is not None and link.speed else None,
    }


def _snapshot(manager: Manager, at: float | None, vrf: str) -> Snapshot:
    return manager.snapshots(at).get(vrf) or Snapshot({}, vrf=vrf)


def _position(state: RouterState) -> list[float] | None:
    found = _COORDINATES.search(state.system.location)
    return [float(found[1]), float(found[2])] if found else None
