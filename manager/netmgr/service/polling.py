"""Polling routers and storing what they say."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from netmgr.analysis.rates import interface_rates, remembered_counters
from netmgr.config.loading import require_routers
from netmgr.config.routers import RouterConfig
from netmgr.errors import NotFoundError, did_you_mean
from netmgr.model.snapshot import Part, Reading, RouterState, Status
from netmgr.service.housekeeping import retire_unlisted
from netmgr.service.manager import Json, Manager

Key = tuple[str, str]
_COUNTERS = "last_counters"


def poll(
    manager: Manager,
    names: Collection[str] | None = None,
    *,
    full: bool = False,
    on_reading: Callable[[Reading], None] | None = None,
) -> Json:
    """Read the named routers, or all, and store the poll whole. `full` skips no table."""
    config = manager.config
    require_routers(config)
    routers = config.routers if names is None else [config.router(n) for n in dict.fromkeys(names)]
    previous = previous_states(manager, names)
    readings = manager.poller.poll(routers, previous, full=full, on_reading=on_reading)
    changed = record(manager, readings, previous)
    if names is None:
        retire_unlisted(manager)
    return summary(readings, previous, changed)


def poll_each(
    manager: Manager,
    routers: Sequence[RouterConfig],
    on_reading: Callable[[Reading], None],
    *,
    full: bool = False,
) -> None:
    """Read routers and hand over each reading as it arrives, storing none."""
    previous = previous_states(manager, {router.name for router in routers})
    manager.poller.poll(routers, previous, full=full, on_reading=on_reading)


def previous_states(manager: Manager, names: Collection[str] | None) -> dict[Key, RouterState]:
    return {(state.name, state.vrf): state for state in manager.store.states(names=names)}


def record(
    manager: Manager,
    readings: Sequence[Reading],
    previous: dict[Key, RouterState],
) -> set[Key]:
    """Store readings with the interface rates since the ones before. Returns who changed."""
    rates, remembering = [], []
    for reading in readings:
        before = previous.get((reading.name, reading.vrf))
        counters = before.memo.get(_COUNTERS) if before else None
        if reading.counters and not reading.vrf:
            rates += interface_rates(counters, reading) if counters else []
            counters = remembered_counters(reading)
        memo = {**reading.memo, _COUNTERS: counters} if counters else reading.memo
        remembering.append(replace(reading, memo=memo))
    return manager.store.record(remembering, rates)


def summary(
    readings: Sequence[Reading], previous: dict[Key, RouterState], changed: Collection[Key]
) -> Json:
    def entry(reading: Reading) -> Json:
        key = (reading.name, reading.vrf)
        kept = reading.stale(Part.ROUTES) and key in previous and len(previous[key].routes) > 0
        return {
            "name": reading.name,
            "vrf": reading.vrf,
            "status": reading.status.value,
            "routes": (previous[key] if kept else reading).routes.prefix_count,
            "stale": kept,
            "changed": key in changed,
            "seconds": round(reading.seconds, 3),
            "problems": [problem.message for problem in reading.problems],
        }

    return {"routers": [entry(r) for r in sorted(readings, key=lambda r: (r.name, r.vrf))]}


def all_answered(result: Json) -> bool:
    return all(router["status"] == Status.OK for router in result["routers"])


def forget(manager: Manager, names: Collection[str]) -> Json:
    """Take routers out of the present network. Their history stays."""
    stored = previous_states(manager, None)
    known = {name for name, _ in stored}
    for name in set(names) - known:
        raise NotFoundError(f"No router '{name}' is stored", did_you_mean(name, known))
    manager.store.record([], gone=[key for key in stored if key[0] in names])
    listed = [router.name for router in manager.config.routers if router.name in names]
    return {"forgotten": sorted(set(names)), "still_in_inventory": listed}
