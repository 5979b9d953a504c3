"""Each RIP router's routes against Bellman-Ford over the reported costs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from netmgr.analysis.comparison import Departure, Difference, differences
from netmgr.analysis.differences import findings_of, is_fault, unexplained
from netmgr.analysis.interior import Interior
from netmgr.analysis.phrases import listed
from netmgr.analysis.ports import Ports
from netmgr.analysis.rip.liars import Claims
from netmgr.analysis.rip.vectors import Vectors
from netmgr.analysis.steadiness import CONVERGENCE_SECONDS, held_back, last_change, still_to_wait
from netmgr.model.findings import Finding, Report, Severity, Unchecked
from netmgr.model.links import Link
from netmgr.model.snapshot import Effect, Part, RouterState

_INPUTS = (Part.RIP, Part.INTERFACES, Part.ROUTES)
_BY_HOP_COUNT = "assuming that every link costs 1; the routers do not tell their costs"


def check_rip(interior: Interior, explained: Sequence[Finding]) -> Report:
    ports = interior.ports
    report = Report(unchecked=_unread(ports))
    if not any(router.rip and router.rip.interfaces for router in ports.snapshot.routers.values()):
        return report
    report += Report(tuple(_deaf_neighbors(ports, interior.links)))
    return report + _check_routes(ports, interior.rip, explained)


def _deaf_neighbors(ports: Ports, links: Sequence[Link]) -> Iterator[Finding]:
    """On a subnet with room for hosts, both interfaces may well be passive."""
    down = {(x.router, x.interface): x for x in links if x.protocol == "rip" and not x.up}
    for link in down.values():
        near = ports.named(link.router, link.interface)
        far = ports.named(link.neighbor, link.neighbor_interface)
        working = all(x.up and x.fresh and x.router.trusted(Part.RIP) for x in (near, far))
        cable = link.subnet is not None and link.subnet.num_addresses <= 4
        if working and cable and near.key < far.key and far.key in down:
            message = (
                f"{near} and {far} hear no RIP updates from each other; "
                "look for a passive interface, a filter, a key or a dead link."
            )
            routers, subject = (link.router, link.neighbor), f"rip {link.subnet}"
            yield Finding("adjacency-down", Severity.WARNING, routers, message, subject=subject)


def _check_routes(ports: Ports, vectors: Vectors, explained: Sequence[Finding]) -> Report:
    report = Report()
    routers = [ports.snapshot.routers[name] for name in vectors.settings]
    if strangers := _unmanaged_peers(ports, vectors):
        message = (
            f"RIP is not recomputed: its paths may run through {listed(strangers)}, not managed."
        )
        names = tuple(sorted(vectors.settings))
        return report + Report(
            (Finding("not-recomputed", Severity.INFO, names, message, subject="rip"),)
        )

    blind = [x.name for x in routers if not (x.trusted(Part.RIP) and x.trusted(Part.INTERFACES))]
    costs_told = all(
        x.cost is not None for rip in vectors.settings.values() for x in rip.interfaces
    )
    # While any table still changes, news is on its way; the next can take a whole update interval.
    grace = max(rip.update_interval for rip in vectors.settings.values()) + CONVERGENCE_SECONDS
    changed = last_change(routers, *_INPUTS)
    current = [router for router in routers if not router.stale(Part.ROUTES)]
    wait = max((still_to_wait(x, Part.ROUTES, changed, grace) for x in current), default=0)

    lies = (
        [] if blind else list(Claims(ports, vectors).lies(not wait, slack=0 if costs_told else 1))
    )
    report += Report(tuple(lie.finding for lie in lies))
    misled = np.any([np.zeros(len(vectors.keys), dtype=bool), *(x.places for x in lies)], axis=0)
    found: list[Difference] = []
    for router in current:
        computed = replace(vectors.table(router.name), doubtful=misled)
        interfaces = {each.interface for each in vectors.settings[router.name].interfaces}
        differing = [
            each
            for each in unexplained(
                differences(ports, router, computed, interfaces, False), explained
            )
            if costs_told or each.departure is not Departure.WRONG_METRIC
        ]
        sure = [
            x for x in differing if not blind and (not wait or x.departure is Departure.STATIC_HOP)
        ]
        found += sure
        if sum(map(is_fault, differing)) > sum(map(is_fault, sure)):
            report += Report(unchecked=(_in_doubt(router, blind, wait),))

    guessed = () if costs_told else (Departure.WRONG_HOP, Departure.UNTOLD_HOP)
    return report + Report(
        findings_of(x for x in found if x.departure not in guessed)
        + findings_of((x for x in found if x.departure in guessed), _BY_HOP_COUNT)
    )


def _in_doubt(router: RouterState, blind: list[str], wait: float) -> Unchecked:
    what = "its RIP routes differ from the computed ones"
    if blind:
        return Unchecked(router.name, f"{what}, which rest on old data from {listed(blind)}")
    return held_back(router, what, wait)


def _unread(ports: Ports) -> tuple[Unchecked, ...]:
    return tuple(
        Unchecked(name, f"RIP is not recomputed: {problem.message}")
        for name, router in ports.snapshot.routers.items()
        for problem in router.problems
        if problem.part is Part.RIP and problem.effect is not Effect.NOTE
    )


def _unmanaged_peers(ports: Ports, vectors: Vectors) -> list[str]:
    peers = {peer for rip in vectors.settings.values() for peer in rip.peers}
    return [
        str(peer)
        for peer in sorted(peers)
        if not any(port.rip for port in ports.holders.get(peer, []))
    ]
