"""Planning a change of costs. Nothing here touches a router's configuration."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from netmgr.analysis.interior import Interior
from netmgr.analysis.transition.effects import MovedPath
from netmgr.analysis.transition.plan import Transition, plan_transition
from netmgr.analysis.transition.requests import cost_changes, require_costs_in_range
from netmgr.errors import InputError, RefusedError
from netmgr.model.changes import ChangeStatus, LinkRequest, Port
from netmgr.model.snapshot import Snapshot
from netmgr.service.changes import costs_json, journal_of
from netmgr.service.convergence import fresh_snapshot
from netmgr.service.manager import Json, Manager
from netmgr.service.this_user import this_user
from netmgr.service.times import iso


@dataclass(frozen=True)
class PushOptions:
    dry_run: bool = False  # a stored poll will do while it is fresh, and imported routers too
    direct: bool = False
    force: bool = False
    link_subnets: bool = False
    timeout: float | None = None  # for the network to converge after each step
    user: str = field(default_factory=this_user)
    comment: str = ""


@dataclass(frozen=True)
class Intent:
    requests: Sequence[LinkRequest]
    kind: str = "push"
    reverts: int | None = None
    to_default: frozenset[Port] = frozenset()
    objection: str = ""  # a reason to refuse unless forced


@dataclass(frozen=True)
class Plan:
    intend: Callable[[Interior], Intent]  # kept, to plan again from a later poll
    options: PushOptions
    baseline: Interior
    intent: Intent
    transition: Transition
    refusal: str = ""
    warnings: tuple[str, ...] = ()
    made_at: float = field(default_factory=time.time)

    @property
    def status(self) -> ChangeStatus:
        if self.refusal:
            return ChangeStatus.REFUSED
        return ChangeStatus.PLANNED if self.transition.steps else ChangeStatus.UNCHANGED


def plan_push(manager: Manager, requests: Sequence[LinkRequest], options: PushOptions) -> Plan:
    if not requests:
        raise InputError("No link is named", "Name at least one.")
    require_costs_in_range(requests)
    return make_plan(manager, lambda _: Intent(requests), options)


def make_plan(manager: Manager, intend: Callable[[Interior], Intent], options: PushOptions) -> Plan:
    """Bad input raises InputError. A change that would do harm gives a plan that is refused."""
    interior = Interior(_current_snapshot(manager, options))
    try:
        intent = intend(interior)
        costs = cost_changes(interior.snapshot, interior.links, intent.requests)
    except RefusedError as error:
        return Plan(intend, options, interior, Intent(()), Transition(), str(error))
    for cost in () if options.dry_run else costs:
        manager.config.router(cost.router)
    transition = plan_transition(
        interior, costs, direct=options.direct, link_subnets=options.link_subnets
    )
    plan = Plan(intend, options, interior, intent, transition, warnings=transition.warnings)
    if intent.kind == "drain" and transition.still_used:
        ends = " and ".join(sorted({cost.router for cost in costs}))
        return replace(plan, refusal=f"There is no other path: traffic between {ends} needs it.")
    objections = [x.rstrip(".") for x in (intent.objection, transition.harm.message) if x]
    if objections and transition.steps and not options.force:
        return replace(plan, refusal=f"{'. '.join(objections)}. --force does it all the same.")
    unfinished = [
        f"Change {change.id} has not finished, so these may not be the costs that will stay."
        for change in journal_of(manager).unfinished()
    ]
    return replace(plan, warnings=(*plan.warnings, *(f"{x}." for x in objections), *unfinished))


def plan_json(plan: Plan) -> Json:
    transition, loop = plan.transition, plan.transition.direct_loop
    unchanged = "The costs are as asked already." * (plan.status is ChangeStatus.UNCHANGED)
    polls = [router.polled_at for router in plan.baseline.snapshot.routers.values()]
    return {
        "status": plan.status.value,
        "id": None,
        "kind": plan.intent.kind,
        "message": plan.refusal or unchanged,
        "as_of": iso(min(filter(None, polls), default=None)),
        "costs": costs_json(transition.costs),
        "steps": [costs_json(step) for step in transition.steps],
        "direct_loop": loop and {"destination": loop.destination, "routers": list(loop.routers)},
        "may_loop": transition.may_loop,
        "link_subnets": plan.options.link_subnets,
        "changed_paths": transition.changed_paths,
        "paths": [_path_json(plan.baseline, path) for path in transition.paths],
        "exits": [
            {
                "router": moved.router,
                "prefixes": list(map(str, moved.prefixes)),
                "before": {"exit": moved.before, "as_path": list(moved.as_path_before)},
                "after": {"exit": moved.after, "as_path": list(moved.as_path_after)},
            }
            for moved in transition.exits
        ],
        "warnings": list(plan.warnings),
        "recovered": [],
    }


def _path_json(interior: Interior, moved: MovedPath) -> Json:
    routers = interior.snapshot.routers
    areas = [
        set(interior.ospf.areas_of(ospf.router_id))
        for name in (moved.source, *{path[-1] for path in (*moved.before, *moved.after)})
        if name in routers and (ospf := routers[name].ospf)
    ]
    return {
        "source": moved.source,
        "destination": moved.destination,
        "before": list(map(list, moved.before)),
        "after": list(map(list, moved.after)),
        "inter_area": any(own and areas[0] and own.isdisjoint(areas[0]) for own in areas),
    }


def _current_snapshot(manager: Manager, options: PushOptions) -> Snapshot:
    config = manager.config
    if not config.routers:
        return manager.snapshot()
    if options.dry_run:
        stored = {state.name: state.polled_at or 0 for state in manager.store.states()}
        oldest = min(stored.get(router.name, 0) for router in config.routers)
        if time.time() - oldest <= config.poll_interval:
            return manager.snapshot()
    return fresh_snapshot(manager)
