"""The observed paths: where the routers' own tables send one address."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import islice

from netmgr.analysis.forwarding.attachments import ip_of, is_routable
from netmgr.analysis.forwarding.loops import loops_among
from netmgr.analysis.forwarding.next_hops import DELIVER, Action, Resolver
from netmgr.analysis.forwarding.owners import Owners
from netmgr.analysis.forwarding.trust import discard_may_be_hidden, lists_family, why_blind
from netmgr.errors import require_router
from netmgr.model.routes import Address, Route
from netmgr.model.snapshot import Snapshot

MOST_PATHS = 64


class Outcome(StrEnum):
    """The worst first."""

    LOOP = "loop"
    DROPPED = "dropped"
    UNKNOWN = "unknown"
    LEAVES = "leaves"
    DELIVERED = "delivered"


@dataclass(frozen=True, slots=True)
class Hop:
    router: str
    routes: tuple[Route, ...]  # those in use for the address
    next_routers: tuple[str, ...]
    endings: frozenset[Outcome]  # of the branches that go to no further router
    note: str = ""


@dataclass(frozen=True, slots=True)
class Trace:
    outcome: Outcome  # that of the worst branch, listed or not
    paths: tuple[tuple[str, ...], ...]  # one that loops ends with the router that it meets again
    outcomes: tuple[Outcome, ...]  # of each path
    truncated: bool
    hops: Mapping[str, Hop]  # in the order reached


def trace(snapshot: Snapshot, source: str, address: Address, limit: int = MOST_PATHS) -> Trace:
    require_router(source, snapshot.routers)
    owners = Owners(snapshot)
    hops: dict[str, Hop] = {}
    actions: dict[str, Action] = {}
    waiting = [source]
    for name in waiting:
        if name not in hops:
            routes, actions[name] = _decide(snapshot, owners, name, address)
            hops[name] = _hop(name, routes, actions[name])
            waiting += hops[name].next_routers
    endings = set().union(*(hop.endings for hop in hops.values()))
    for loop in loops_among(actions):
        hider = discard_may_be_hidden([(snapshot.routers[x], hops[x].routes) for x in loop.cycle])
        endings.add(Outcome.LOOP if loop.certain and not hider else Outcome.UNKNOWN)
        if hider:
            hops[hider] = replace(hops[hider], note="it may have a discard route that it hides")
    found = list(islice(_branches(hops, source), limit + 1))
    return Trace(
        next(outcome for outcome in Outcome if outcome in endings),
        tuple(path for path, _ in found[:limit]),
        tuple(end if end in endings else Outcome.UNKNOWN for _, end in found[:limit]),
        len(found) > limit,
        hops,
    )


def _decide(
    snapshot: Snapshot, owners: Owners, name: str, address: Address
) -> tuple[tuple[Route, ...], Action]:
    router, ip = snapshot.routers[name], ip_of(address)
    routes, action = Resolver(name, router.routes, owners).decide(address)
    if reason := why_blind(router):
        return routes, Action(doubt=reason)
    if action != DELIVER and not lists_family(router, address.version):
        return (), Action(doubt=f"it lists no IPv{address.version} routes")
    if action == DELIVER and ip not in owners.attachments[name].hosts and is_routable(ip):
        # The last step, across the attached subnet to the router that holds the address.
        holders = owners.seen_from((name, routes[0].interface), ip)
        if len(holders) == 1:
            return routes, Action(holders)
    return routes, action


def _hop(name: str, routes: tuple[Route, ...], action: Action) -> Hop:
    ends = {
        Outcome.DELIVERED: action.delivers,
        Outcome.DROPPED: action.drops,
        Outcome.LEAVES: action.leaves,
        Outcome.UNKNOWN: bool(action.doubt),
    }
    note = action.doubt
    if action.choices and not note:
        note = f"a next hop is shared by {', '.join(action.choices[0])}"
    endings = frozenset(outcome for outcome, reached in ends.items() if reached)
    return Hop(name, routes, action.successors, endings, note or ("" if routes else "no route"))


def _branches(hops: Mapping[str, Hop], source: str) -> Iterator[tuple[tuple[str, ...], Outcome]]:
    waiting: list[tuple[str, ...]] = [(source,)]
    while waiting:
        path = waiting.pop()
        hop = hops[path[-1]]
        if hop.router in path[:-1]:
            yield path, Outcome.LOOP
            continue
        if hop.endings:
            yield path, next(outcome for outcome in Outcome if outcome in hop.endings)
        waiting += [(*path, name) for name in reversed(hop.next_routers)]
