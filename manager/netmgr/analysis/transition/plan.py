"""The whole plan for a change of costs: its steps, what moves, and what speaks against it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice

from netmgr.analysis.interior import Interior
from netmgr.analysis.transition.domain import Domain
from netmgr.analysis.transition.effects import MovedExit, MovedPath, MovedPaths, moved_exits
from netmgr.analysis.transition.harm import Harm, foresee_harm
from netmgr.analysis.transition.layers import Layers
from netmgr.analysis.transition.steps import MOST_DISTANCE_VECTOR_STEPS, Planner
from netmgr.analysis.transition.topology import Topology
from netmgr.model.changes import CostChange, Costs, Port, Step, TransientLoop
from netmgr.model.snapshot import Part

MOST_PATHS_LISTED = 200


@dataclass(frozen=True)
class Transition:
    costs: tuple[CostChange, ...] = ()
    steps: tuple[Step, ...] = ()
    direct_loop: TransientLoop | None = None  # what could happen if all were set at once
    may_loop: bool = False  # even by these steps
    changed_pairs: int = 0  # of routers
    changed_paths: int = 0  # to routers and to networks
    paths: tuple[MovedPath, ...] = ()  # the first MOST_PATHS_LISTED
    exits: tuple[MovedExit, ...] = ()
    still_used: frozenset[Port] = frozenset()  # the changed interfaces that then carry traffic
    harm: Harm = field(default_factory=Harm)
    warnings: tuple[str, ...] = ()


def plan_transition(
    interior: Interior,
    costs: Sequence[CostChange],
    *,
    direct: bool = False,
    link_subnets: bool = False,
) -> Transition:
    moving = {cost.port: cost for cost in costs if cost.before != cost.after}
    if not moving:
        return Transition(tuple(costs))
    start = {port: cost.before for port, cost in moving.items()}
    goals = {port: cost.after for port, cost in moving.items()}
    topology = Topology(interior, moving, link_subnets)
    layers = Layers(interior, topology.unprotected) if topology.layered else None
    moves = list(topology.moves([*moving.values()]))
    planner = Planner(start, moves, layers.loops if layers else None)
    steps = [goals] if direct else planner.steps()
    direct_loop = planner.direct_loop()
    # With many links, not every order of their news is searched. Only a plan of one step is proof.
    unproven = direct and not direct_loop and len(planner.moves) > 1 and len(planner.steps()) > 1

    domains = list(dict.fromkeys(map(topology.domain_of, moving)))
    moved = [_moved_in(domain, start, goals) for domain in domains if not layers]
    if layers:
        ends = layers.arcs(start), layers.arcs(goals)
        moved.append(MovedPaths(layers.routers, layers.destinations, *ends))
    return Transition(
        tuple(costs),
        tuple(_as_changes(moving, steps)),
        direct_loop,
        may_loop=unproven or bool(direct_loop if direct else planner.unavoidable),
        changed_pairs=sum(each.pairs for each in moved),
        changed_paths=sum(each.count for each in moved),
        paths=tuple(islice(chain(*moved), MOST_PATHS_LISTED)),
        exits=tuple(moved_exits(*map(layers.bgp_routes, (start, goals))) if layers else ()),
        still_used=frozenset(port for domain in domains for port in _used(domain, goals)),
        harm=foresee_harm(interior, goals),
        warnings=(
            *["A transient loop cannot be ruled out when all these links change at once."]
            * unproven,
            *_loop_warnings(planner, direct_loop if direct else None),
            *dict.fromkeys(_caveats(interior, topology, [*moving.values()])),
        ),
    )


def _as_changes(moving: dict[Port, CostChange], steps: Sequence[Costs]) -> Iterator[Step]:
    now = {port: cost.before for port, cost in moving.items()}
    for step in steps:
        yield tuple(replace(moving[p], before=now[p], after=cost) for p, cost in step.items())
        now.update(step)


def _moved_in(domain: Domain, start: Costs, goals: Costs) -> MovedPaths:
    before, after = (domain.arcs(domain.next_hops(costs)) for costs in (start, goals))
    return MovedPaths(domain.graph.routers, domain.destinations, before, after)


def _used(domain: Domain, costs: Costs) -> list[Port]:
    to_routers = domain.next_hops(costs)[:, : len(domain.graph.routers)]
    return [port for port in costs if to_routers[domain.links_of.get(port, [])].any()]


def _loop_warnings(planner: Planner, direct_loop: TransientLoop | None) -> Iterator[str]:
    counting = any(move.domain and move.domain.distance_vector for move in planner.moves)
    danger = "RIP can count to infinity" if counting else "Packets can loop while routers converge"
    if direct_loop:
        yield f"{danger}: {direct_loop}. Without --direct, netmgr looks for steps that avoid it."
    elif planner.unavoidable and counting:
        yield (
            f"{danger}: {planner.unavoidable[0]}. Stepping round it would take more than "
            f"{MOST_DISTANCE_VECTOR_STEPS} steps; split horizon, or a smaller rise, needs fewer."
        )
    elif planner.unavoidable:
        yield f"{danger}, whatever the steps: {planner.unavoidable[0]}."


def _caveats(interior: Interior, topology: Topology, costs: Sequence[CostChange]) -> Iterator[str]:
    for cost in costs:
        link = topology.link_at(cost.port)
        if link.shared:
            yield f"{' '.join(cost.port)} is on a LAN: its cost counts toward every router there."
        if not link.up:
            ends = " and ".join(sorted([cost.router, cost.neighbor]))
            yield f"The link between {ends} is down: its cost will count when it comes up."
        if not topology.sees_whole_area(cost.port):
            yield (
                "No link-state database could be read. The plan knows only the managed routers, "
                "and verification can look for faults but not compare routes."
            )
    routers = interior.snapshot.routers
    if blind := [name for name, router in routers.items() if not router.trusted(Part.ROUTES)]:
        yield f"The routes of {', '.join(blind)} could not be read whole, and will not be verified."
