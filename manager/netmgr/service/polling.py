"""Polling routers and storing what they say."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

from netmgr.analysis.rates import interface_rates, remembered_counters
from netmgr.config.loading import require_routers
from netmgr.config.routers import RouterConfig
from netmgr.errors import NotFoundError, UnknownError, did_you_mean
from netmgr.model.snapshot import Part, Reading, RouterState, Status
from netmgr.service.housekeeping import retire_unlisted
from netmgr.service.manager import Json, Manager
from netmgr.store.claims import Claim

Key = tuple[str, str]
_COUNTERS = "last_counters"
_CLAIM_AGAIN_AFTER = 0.05
_TELL_WAIT_AFTER = 3.0
_LONGEST_OVERRUN = 60.0

log = logging.getLogger(__name__)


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
    listed = {router.name: router for router in config.routers}
    wanted = listed if names is None else dict.fromkeys(names)
    routers = [listed.get(name) or config.router(name) for name in wanted]
    readings = read(manager, routers, full=full, on_reading=on_reading)
    previous = previous_states(manager, names)
    changed = record(manager, readings, previous)
    if names is None:
        retire_unlisted(manager)
    return summary(readings, previous, changed)


def read(
    manager: Manager,
    routers: Sequence[RouterConfig],
    *,
    full: bool = False,
    on_reading: Callable[[Reading], None] | None = None,
    on_router: Callable[[list[Reading]], None] | None = None,
) -> list[Reading]:
    """Stores nothing. A router that any process is reading is read once that has finished.

    `on_router` is given each router's readings as soon as all its VRFs are read.
    """
    waiting = {router.name: router for router in routers}
    vrfs = {router.name: 1 + len(router.snmp.vrfs) for router in routers}
    arrived: dict[str, list[Reading]] = defaultdict(list)

    def arrive(claim: Claim, reading: Reading) -> None:
        arrived[reading.name].append(reading)
        if on_reading:
            on_reading(reading)
        if len(arrived[reading.name]) == vrfs[reading.name]:
            claim.give_back(reading.name)
            if on_router:
                on_router(arrived[reading.name])

    readings: list[Reading] = []
    blocked_since = time.monotonic()
    while waiting:
        with manager.store.claims.claim(waiting) as claim:
            if ours := [waiting.pop(name) for name in list(waiting) if name in claim.names]:
                previous = previous_states(manager, claim.names)
                on_each = partial(arrive, claim)
                readings += manager.poller.poll(ours, previous, full=full, on_reading=on_each)
                blocked_since = time.monotonic()
            else:
                _wait_for_other_poll(next(iter(waiting.values())), blocked_since)
    return readings


def _wait_for_other_poll(router: RouterConfig, since: float) -> None:
    waited = time.monotonic() - since
    if waited > _LONGEST_OVERRUN + router.snmp.max_seconds * (1 + len(router.snmp.vrfs)):
        raise UnknownError(
            f"Another process has been polling {router.name} for over {waited:.0f} s",
            "Look for a netmgr command that was suspended, and end it.",
        )
    time.sleep(_CLAIM_AGAIN_AFTER)
    if waited < _TELL_WAIT_AFTER <= time.monotonic() - since:
        log.info("Waiting for another poll of %s to end", router.name)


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
