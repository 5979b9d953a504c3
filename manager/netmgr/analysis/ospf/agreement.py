"""Routers that flood to one another must hold the same LSAs, and have ids of their own."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from netmgr.analysis.ospf.databases import Scope, stub_areas
from netmgr.analysis.ospf.holdings import Holding, Holdings
from netmgr.analysis.ospf.lsa import describe, dotted
from netmgr.analysis.phrases import listed
from netmgr.analysis.steadiness import held_back, last_change, still_to_wait
from netmgr.model.findings import Evidence, Finding, Report, Severity
from netmgr.model.ospf import Lsa
from netmgr.model.snapshot import Part

_MOST_EVIDENCE = 5
# By whether each differing version of an LSA is in the odd router's database.
_HOLDS = {
    frozenset({True}): "has an extra",
    frozenset({False}): "lacks the",
    frozenset({True, False}): "has another version of the",
}


def check_agreement(holdings: Holdings, current: list[Holding]) -> Report:
    report = Report()
    reported: set[tuple[int | None, str]] = set()
    contested = {number for number, names in holdings.ports.ospf_routers.items() if len(names) > 1}
    for area, members, reachable in _flooding_groups(current):
        for scope_id in (area, None):
            camps: dict[Scope, list[Holding]] = defaultdict(list)
            for member in members:
                # Stub areas get no external LSAs, and some agents list none.
                if scope_id in member.database and (
                    scope_id == area or area not in stub_areas(member.router)
                ):
                    camps[member.database[scope_id]].append(member)
            ranked = sorted(camps, key=lambda scope: -len(camps[scope]))
            for scope in ranked[1:]:
                # What a departed router left behind ages out, and is used by nobody.
                live = reachable - contested if scope_id == area else _boundaries(camps[scope][0])
                differing = [x for x in scope.lsas ^ ranked[0].lsas if x.advertising_router in live]
                odd = [x for x in camps[scope] if (scope_id, x.router.name) not in reported]
                reported.update((scope_id, x.router.name) for x in odd)
                if differing and odd:
                    report += _mismatch(scope_id, odd, camps[ranked[0]], differing)
    return report


def duplicate_ids(holdings: Holdings) -> tuple[Finding, ...]:
    findings = []
    for router_id, names in holdings.ports.ospf_routers.items():
        twins = [holdings.current[name] for name in names if name in holdings.current]
        clashing = {
            twin.router.name
            for pair in combinations(twins, 2)
            if _meet(holdings, *pair)
            for twin in pair
        }
        if clashing:
            routers = tuple(sorted(clashing))
            message = (
                f"{listed(routers)} have the same OSPF router id, {dotted(router_id)}: "
                "they cannot be neighbours, and each overwrites the other's LSAs."
            )
            findings.append(Finding("duplicate-router-id", Severity.CRITICAL, routers, message))
    return tuple(findings)


def _meet(holdings: Holdings, one: Holding, other: Holding) -> bool:
    """Separate OSPF networks may reuse an id, and one router may be listed twice."""
    if one.router.interfaces == other.router.interfaces:
        return False
    known = [
        {router for area in each.view.areas.values() for router in area.routers}
        for each in (one, other)
    ]
    names = {one.router.name, other.router.name}
    return len(known[0] & known[1]) > 1 or any(
        names <= {port.router.name for port in members if port.ospf}
        for members in holdings.ports.subnets.values()
    )


def _flooding_groups(current: list[Holding]) -> Iterator[tuple[int, list[Holding], set[int]]]:
    """The parts of a divided area rightly differ, as do the backbones of separate networks."""
    by_area: dict[int, list[Holding]] = defaultdict(list)
    for holding in current:
        for area, scope in holding.database.items():
            if area is not None and holding.ospf.router_id in scope.area.routers:
                by_area[area].append(holding)
    for area, rest in by_area.items():
        while rest:
            reachable = rest[0].database[area].area.reachable_from(rest[0].ospf.router_id)
            yield area, [x for x in rest if x.ospf.router_id in reachable], reachable
            rest = [x for x in rest if x.ospf.router_id not in reachable]


def _boundaries(holding: Holding) -> set[int]:
    found = set()
    for area in holding.view.areas.values():
        near = area.reachable_from(holding.ospf.router_id)
        found |= near | {
            x.destination for x in area.summaries if x.to_boundary and x.router in near
        }
    return found


def _mismatch(
    area: int | None, odd: list[Holding], usual: list[Holding], lsas: list[Lsa]
) -> Report:
    """A poll is not atomic: both sides must have stood still at the same time."""
    routers = [holding.router for holding in (*odd, *usual)]
    changed = last_change(routers, Part.LSDB)
    which = "external LSAs" if area is None else f"LSAs of area {dotted(area)}"
    if wait := max(still_to_wait(router, Part.LSDB, changed) for router in routers):
        what = f"its {which} differ from those of {usual[0].router.name}"
        return Report(unchecked=tuple(held_back(each.router, what, wait) for each in odd))

    names = tuple(holding.router.name for holding in odd)
    held = odd[0].database[area].lsas
    versions: dict[str, set[bool]] = defaultdict(set)
    for lsa in sorted(lsas):
        versions[describe(lsa)].add(lsa in held)
    evidence = tuple(
        Evidence(names[0], f"{_HOLDS[frozenset(sides)]} {lsa}")
        for lsa, sides in list(versions.items())[:_MOST_EVIDENCE]
    )
    others = listed([holding.router.name for holding in usual])
    message = f"The {which} on {listed(names)} differ from those on {others}: {listed(list(versions), 1)}."
    finding = Finding(
        "lsdb-mismatch", Severity.WARNING, names, message, (), evidence, subject=which
    )
    return Report((finding,))
