"""The forwarding check: in full at first, and then only where routes have changed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import compress
from operator import is_not

import numpy as np

from netmgr.analysis.forwarding.attachments import address_from
from netmgr.analysis.forwarding.changes import MOST_CHANGED_ROWS, changes
from netmgr.analysis.forwarding.columns import Columns
from netmgr.analysis.forwarding.faults import Fault
from netmgr.analysis.forwarding.keys import FAMILIES, Keys, union
from netmgr.analysis.forwarding.next_hops import Resolver
from netmgr.analysis.forwarding.owners import Owners
from netmgr.analysis.forwarding.plane import Plane
from netmgr.analysis.forwarding.trust import learns_routes, lists_family, why_blind, why_unchecked
from netmgr.analysis.forwarding.wording import describe
from netmgr.model.findings import Finding, Report, Unchecked
from netmgr.model.snapshot import RouterState, Snapshot


def check_forwarding(snapshot: Snapshot) -> Report:
    return ForwardingChecker().check(snapshot)


class ForwardingChecker:
    """Gives what `check_forwarding` gives. For one thread at a time."""

    def __init__(self) -> None:
        self._state: _State | None = None

    def check(self, snapshot: Snapshot) -> Report:
        state, self._state = self._state, None  # an interrupted update must not be built upon
        if state is None or not state.follow(snapshot):
            del state  # free its memory first
            state = _State(snapshot)
        self._state = state
        return state.report


class _State:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._vrf = snapshot.vrf
        self._names = list(snapshot.routers)
        self._routers = list(snapshot.routers.values())
        self._owners = owners = Owners(snapshot)
        trusted = {name: state for name, state in snapshot.routers.items() if not why_blind(state)}
        static = {name for name, state in trusted.items() if not learns_routes(state)}
        self._resolvers = {name: Resolver(name, s.routes, owners) for name, s in trusted.items()}
        self._planes = {v: Plane(f, self._resolvers, owners, static) for v, f in FAMILIES.items()}
        self._columns = {version: Columns(plane) for version, plane in self._planes.items()}
        self._nameless = [name for name in trusted if not owners.attachments[name].hosts]
        self._unread = [
            Unchecked(name, reason, self._vrf)
            for name, state in snapshot.routers.items()
            if (reason := why_unchecked(state))
        ]
        self._doubts = {name: doubts for name in trusted if (doubts := set(self._doubts_of(name)))}
        self._told: dict[Fault, list[Finding | Unchecked]] = {}
        self.report = self._report(set().union(*(c.faults() for c in self._columns.values())))

    def follow(self, snapshot: Snapshot) -> bool:
        """Catch up with a snapshot; false if more than learnt and static routes has changed."""
        if snapshot.vrf != self._vrf or list(snapshot.routers) != self._names:
            return False
        routers = list(snapshot.routers.values())
        rerouted = {}
        for place in compress(range(len(routers)), map(is_not, routers, self._routers)):
            old, new = self._routers[place], routers[place]
            if _standing(old) != _standing(new):
                return False
            if old.routes is not new.routes:
                if self._names[place] not in self._resolvers or not _same_kinds(old, new):
                    return False
                rerouted[self._names[place]] = new
        self._snapshot, self._routers = snapshot, routers
        return self._reroute(rerouted) if rerouted else True

    def _reroute(self, routers: Mapping[str, RouterState]) -> bool:
        changed: dict[int, dict[str, Keys]] = defaultdict(dict)
        doubted = dict(self._doubts)
        for name, state in routers.items():
            resolver = self._resolvers[name]
            found = changes(resolver.routes, state.routes)
            if found is None or not resolver.adopt(state.routes):
                return False
            for family, keys, rows in found:
                table = self._planes[family.version].tables[name]
                if table.touches_own(keys):
                    return False
                table.replace(keys[[0, -1]], rows)
                changed[family.version][name] = keys
            if doubts := set(self._doubts_of(name)):
                self._doubts[name] = doubts
            else:
                self._doubts.pop(name, None)
        touched: set[Fault] = set()
        for version, by_router in changed.items():
            keys, *more = by_router.values()
            keys = union([keys, *more]) if more else keys
            if len(keys) > MOST_CHANGED_ROWS or self._columns[version].is_cluttered:
                return False
            touched |= self._columns[version].update(by_router, keys)
        if touched or self._doubts != doubted or self._nameless:
            self.report = self._report(touched)
        return True

    def _report(self, touched: set[Fault]) -> Report:
        found = [columns.prefixes_of(touched) for columns in self._columns.values()]
        for fault in touched:
            if prefixes := [prefix for family in found for prefix in family[fault]]:
                self._told[fault] = list(describe(fault, prefixes, self._planes, self._snapshot))
            else:
                self._told.pop(fault, None)
        told = [each for some in self._told.values() for each in some]
        findings = [each for each in told if isinstance(each, Finding)]
        unchecked = {each for each in told if isinstance(each, Unchecked)}
        unchecked.update(self._unread, self._unrecognised(), *self._doubts.values())
        return Report(
            tuple(sorted(findings, key=lambda f: (f.kind != "loop", f.routers, f.subject))),
            tuple(sorted(unchecked, key=lambda u: (u.router, u.reason))),
        )

    def _doubts_of(self, name: str) -> Iterator[Unchecked]:
        """The branches of a router's routes that cannot be followed."""
        for version, plane in self._planes.items():
            if (table := plane.tables.get(name)) is None:
                continue
            all_listed = len(plane.tables) == len(self._resolvers)
            if all_listed and not any(action.doubt for action in table.actions):
                continue
            for action in table.actions_in_use():
                if action.doubt:
                    yield Unchecked(name, action.doubt, self._vrf)
                for other in action.successors:
                    if other in self._resolvers and other not in plane.tables:
                        reason = (
                            f"it is sent IPv{version} traffic, but lists no IPv{version} routes"
                        )
                        yield Unchecked(other, reason, self._vrf)

    def _unrecognised(self) -> Iterator[Unchecked]:
        """Routers with no known address, where a next hop that seems to leave might be theirs."""
        if not self._nameless:
            return
        used = {name: _next_hops(resolver) for name, resolver in self._resolvers.items()}
        strangers = sorted(set().union(*used.values()).difference(self._owners.holders))
        for name in self._nameless:
            attached = self._owners.attachments[name]
            for ip in strangers:
                if ip not in used[name] and attached.subnet_of(ip):
                    reason = (
                        f"none of its own addresses is known, and the next hop {address_from(ip)} "
                        "may be one: list them as `local` routes"
                    )
                    yield Unchecked(name, reason, self._vrf)
                    break


def _next_hops(resolver: Resolver) -> set[tuple[int, int]]:
    rows = resolver.routes.rows
    hops = np.unique(rows[rows["via_family"] > 0][["via_family", "via_high", "via_low"]])
    return {(version, high << 64 | low) for version, high, low in hops.tolist()}


def _standing(router: RouterState) -> tuple[object, ...]:
    """All but the routes that the check depends on."""
    return (
        router.interfaces,
        router.lldp,
        router.ospf,
        router.system,
        router.problems,
        router.polled_at is None,
        bool(router.ospf or router.rip or router.bgp),
    )


def _same_kinds(old: RouterState, new: RouterState) -> bool:
    return learns_routes(old) == learns_routes(new) and all(
        lists_family(old, version) == lists_family(new, version) for version in FAMILIES
    )
