"""What changed between two times."""

from collections.abc import Iterator, Mapping
from heapq import merge
from itertools import groupby, islice

from netmgr.analysis.forwarding.owners import Owners
from netmgr.analysis.links import derive_links
from netmgr.errors import InputError, require_router
from netmgr.model.links import Link
from netmgr.model.routes import prefix_key
from netmgr.model.snapshot import Snapshot
from netmgr.service.manager import Json, Manager
from netmgr.service.routes import routes_json
from netmgr.service.times import iso

DEFAULT_LIMIT = 1000


def diff(
    manager: Manager,
    start: float | None = None,
    end: float | None = None,
    *,
    router: str | None = None,
    limit: int = DEFAULT_LIMIT,
) -> Json:
    """With no `start`, the last change. A `start` before the history begins means its beginning."""
    if start is not None and end is not None and start > end:
        raise InputError("The first time is after the second", "Give the earlier one first.")
    first = manager.store.history.first_seen()
    if first is None or (end is not None and end < first):
        raise manager.nothing_stored(end)
    if start is None:
        start = manager.store.history.change_times(end, limit=2)[-1]
    start = max(start, first)
    before, after = manager.snapshots(start), manager.snapshots(end)
    names = {name for one in (*before.values(), *after.values()) for name in one.routers}
    if router is not None:
        require_router(router, names)

    result: dict[str, list[Json]] = {"routers": [], "links": [], "routes": []}
    for vrf in sorted(before.keys() | after.keys()):
        old, new = (side.get(vrf, Snapshot({}, vrf=vrf)) for side in (before, after))
        for section, changes in (
            ("routers", _router_changes(old, new)),
            ("links", _link_changes(old, new)),
            ("routes", _route_changes(old, new, router)),
        ):
            wanted = (c for c in changes if router in (None, c["router"], c.get("neighbor")))
            room = limit + 1 - len(result[section]) if section == "routes" else None
            result[section] += ({"vrf": vrf, **change} for change in islice(wanted, room))
    truncated = len(result["routes"]) > limit
    del result["routes"][limit:]
    return {"from": iso(start), "to": iso(after[""].at), **result, "truncated": truncated}


def _router_changes(old: Snapshot, new: Snapshot) -> Iterator[Json]:
    for name in sorted(old.routers.keys() | new.routers.keys()):
        was, now = (s.routers[name].status.value if name in s.routers else None for s in (old, new))
        if was != now and now != "unpolled":
            yield {"router": name, "before": was, "after": now}


def _link_changes(old: Snapshot, new: Snapshot) -> Iterator[Json]:
    def by_ends(snapshot: Snapshot) -> Mapping[tuple[str, str, str], Link]:
        return {(k.router, k.neighbor, k.interface): k for k in derive_links(snapshot)}

    sides = by_ends(old), by_ends(new)
    for key in sorted(sides[0].keys() | sides[1].keys()):
        was, now = ({"cost": s[key].cost, "up": s[key].up} if key in s else None for s in sides)
        if was != now:
            ends = dict(zip(("router", "neighbor", "interface"), key, strict=True))
            yield {**ends, "before": was, "after": now}


def _route_changes(old: Snapshot, new: Snapshot, only: str | None) -> Iterator[Json]:
    """A router that came or went is one change, and not one for each of its routes."""
    old_owners, new_owners = Owners(old), Owners(new)
    for name in sorted(old.routers.keys() & new.routers.keys()):
        was, now = old.routers[name].routes, new.routers[name].routes
        if only not in (None, name) or was == now:
            continue
        differing = (
            (route.prefix for route in was.without(now)),
            (r.prefix for r in now.without(was)),
        )
        for prefix, _ in groupby(merge(*differing, key=prefix_key)):
            before = routes_json(old_owners, name, was.exactly(prefix))
            after = routes_json(new_owners, name, now.exactly(prefix))
            yield {
                "router": name,
                "prefix": str(prefix),
                "change": "changed" if before and after else "added" if after else "removed",
                "before": before,
                "after": after,
            }
