"""Each BGP router's best paths against the decision process, and its routes against them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from ipaddress import IPv4Network
from typing import NamedTuple

from netmgr.analysis.bgp.decision import Candidate, Speaker, by_prefix, eliminate
from netmgr.analysis.bgp.sessions import down_sessions
from netmgr.analysis.bgp.transit import transit_gaps
from netmgr.analysis.differences import DECLARED
from netmgr.analysis.interior import Interior
from netmgr.analysis.phrases import listed
from netmgr.analysis.steadiness import held_back, last_change, still_to_wait
from netmgr.model.findings import Evidence, Finding, Report, Severity, Unchecked
from netmgr.model.routes import Prefix, Route, RouteType, covers
from netmgr.model.snapshot import Effect, Part, RouterState

# Routers may look at their next hops' interior costs only once a minute.
_NEXT_HOP_SCAN_SECONDS = 75.0
_MOST_EVIDENCE = 3


class _Doubt(NamedTuple):
    kind: str
    words: str  # with places for {router} and {what}


_BETTER_PATH = _Doubt(
    "bgp-best-path",
    "{router} has not chosen the best BGP path to {what}; a setting that BGP4-MIB does not show, "
    "such as a weight, may be the cause.",
)
_OTHER_EXIT = _Doubt("off-path", "{router} does not forward {what} toward the exit that BGP chose.")
_NOT_INSTALLED = _Doubt(
    "missing-route", "BGP has a best path to {what}, but {router} has no route."
)


def check_bgp(interior: Interior, explained: Sequence[Finding]) -> Report:
    report = Report(tuple(down_sessions(interior.ports)))
    speakers = []
    for name, router in sorted(interior.snapshot.routers.items()):
        problems = [
            x for x in router.problems if x.part is Part.BGP and x.effect is not Effect.NOTE
        ]
        if problems:
            reason = f"BGP is not recomputed: {problems[0].message}"
            report += Report(unchecked=(Unchecked(name, reason),))
        elif router.bgp and router.trusted(Part.BGP):
            speakers.append(Speaker(interior, name, router.bgp))
            overrides = [x for owner, x in interior.snapshot.overrides if owner == name]
            report += _check_speaker(router, speakers[-1], explained, overrides)
    return report + transit_gaps(interior, speakers, explained)


def _check_speaker(
    router: RouterState, speaker: Speaker, explained: Sequence[Finding], overrides: list[Prefix]
) -> Report:
    known = {x for each in explained if router.name in each.routers for x in each.prefixes}
    found: dict[_Doubt, dict[IPv4Network, str]] = defaultdict(dict)
    declared: dict[_Doubt, dict[IPv4Network, str]] = defaultdict(dict)
    for prefix, paths in by_prefix(speaker.bgp.paths).items():
        chosen = [speaker.candidate(path) for path in paths if path.best]
        if prefix not in known and chosen and all(x.way and not x.local for x in chosen):
            for doubt, text in _doubts(router, chosen, speaker.usable(paths)):
                meant = any(covers(override, prefix) for override in overrides)
                (declared if meant else found)[doubt][prefix] = text
    notes = tuple(
        replace(
            x,
            severity=Severity.INFO,
            message=f"{x.message[:-1]} ({DECLARED}).",
            subject="declared bgp",
        )
        for x in (_finding(router, doubt, texts) for doubt, texts in declared.items())
    )
    changed = last_change([router], Part.BGP, Part.LSDB)
    if found and (wait := still_to_wait(router, Part.ROUTES, changed, _NEXT_HOP_SCAN_SECONDS)):
        return Report(notes, (held_back(router, "its BGP routes are not the computed ones", wait),))
    return Report((*(_finding(router, doubt, texts) for doubt, texts in found.items()), *notes))


def _doubts(
    router: RouterState, chosen: list[Candidate], usable: list[Candidate]
) -> Iterator[tuple[_Doubt, str]]:
    """Ties after the interior cost are the router's to break: makers differ there."""
    left = usable = [x for x in usable if x in chosen or not x.preference_unsure]
    if any(candidate in usable for candidate in chosen):
        for advantage, left in eliminate(usable):
            if not any(candidate in left for candidate in chosen):
                yield _BETTER_PATH, f"chose {chosen[0]}, but {left[0]} wins by {advantage}"
                break
    if router.stale(Part.ROUTES):
        return
    routes = router.routes.exactly(chosen[0].path.prefix)
    # Agents with a full Internet table often leave BGP's routes out of the route table.
    if not routes and router.trusted(Part.ROUTES) and "bgp" in router.routes.protocols:
        yield _NOT_INSTALLED, f"chose {chosen[0]}"
    for route in routes:
        if route.protocol == "bgp" and not any(_follows(route, x) for x in (*chosen, *left)):
            yield _OTHER_EXIT, f"chose {chosen[0]}, but has {route}"


def _follows(route: Route, candidate: Candidate) -> bool:
    """Tables show either BGP's next hop or the neighbour that it resolves to."""
    if route.type is not RouteType.REMOTE or route.next_hop in (None, candidate.path.next_hop):
        return True
    hops = candidate.way.hops if candidate.way else ()
    return any(hop.address in (route.next_hop, None) for hop in hops)


def _finding(router: RouterState, doubt: _Doubt, texts: dict[IPv4Network, str]) -> Finding:
    prefixes = tuple(sorted(texts))
    evidence = tuple(
        Evidence(router.name, f"{prefix}: {texts[prefix]}", router.routes.exactly(prefix))
        for prefix in prefixes[:_MOST_EVIDENCE]
    )
    message = doubt.words.format(router=router.name, what=listed(prefixes))
    return Finding(doubt.kind, Severity.WARNING, (router.name,), message, prefixes, evidence, "bgp")
