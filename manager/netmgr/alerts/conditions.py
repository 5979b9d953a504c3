"""From findings to causes: one cause is one condition, and its consequences are excused."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import networkx as nx

from netmgr.alerts import kinds
from netmgr.analysis.forwarding.owners import Owners
from netmgr.analysis.links import derive_links
from netmgr.analysis.phrases import shortened
from netmgr.model.findings import Evidence, Finding, Severity
from netmgr.model.routes import Prefix, covers, prefix_key
from netmgr.model.snapshot import Effect, Snapshot, Status

_EVIDENCE_KEPT = 20
_PREFIXES_EXAMINED = 50


@dataclass(frozen=True)
class Condition:
    finding: Finding
    witnesses: tuple[str, ...]
    excused: bool = False  # raises no alert, and keeps one that is firing
    patient: bool = False  # may be convergence, so it is given `settle_time`
    traceroute: str = ""
    probe_agrees: bool = False
    probe_under_way: bool = False


def same_cause(one: Finding, other: Finding) -> bool:
    if (one.kind, one.vrf) != (other.kind, other.vrf):
        return False
    if kinds.rule(one.kind).merges:
        return not _marks(one).isdisjoint(_marks(other))
    return set(one.routers) == set(other.routers) and one.subject == other.subject


def conditions(
    snapshot: Snapshot, findings: Iterable[Finding], expected: frozenset[str] = frozenset()
) -> list[Condition]:
    """`expected` are the kinds that a running change has predicted."""
    network = _Network(snapshot)
    faults = [f for f in findings if f.severity is not Severity.INFO and f.vrf == snapshot.vrf]
    faults += _unread_routers(network)
    trapping = [p for f in faults if f.kind in (kinds.LOOP, kinds.BLACK_HOLE) for p in f.prefixes]
    counting = [p for f in faults if f.kind == kinds.COUNT_TO_INFINITY for p in f.prefixes]
    has_outage = any(f.kind in (*kinds.OUTAGES, kinds.ROUTER_UNREACHABLE) for f in faults)

    def excused(finding: Finding) -> bool:
        if finding.kind in expected:
            return True
        if finding.kind in kinds.OUTAGES:
            return not network.dead.isdisjoint(finding.routers)
        if finding.kind == kinds.BLACK_HOLE and has_outage and network.cut_off(finding):
            return True
        if finding.kind in (kinds.LOOP, kinds.BLACK_HOLE, kinds.ROUTE_FLAPPING, kinds.OSCILLATION):
            return _all_within(finding, counting) and not _has_static_route(finding)
        return finding.kind in kinds.DISAGREEMENTS and _all_within(finding, trapping + counting)

    raised: list[Finding] = []
    consequences: list[Finding] = []
    for finding in faults:
        (consequences if excused(finding) else raised).append(finding)
    lost = [f for f in consequences if f.kind == kinds.BLACK_HOLE and network.cut_off(f)]
    return [
        _condition(_with_losses(finding, lost, network), network, excused=is_excused)
        for group, is_excused in ((raised, False), (consequences, True))
        for finding in _merged(group)
    ]


class _Network:
    """The topology, worked out only if a fault calls for it."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.dead = {n for n, r in snapshot.routers.items() if r.status is Status.UNREACHABLE}

    @cached_property
    def owners(self) -> Owners:
        return Owners(self.snapshot)

    @cached_property
    def graph(self) -> "nx.Graph[str]":
        graph: nx.Graph[str] = nx.Graph()
        graph.add_nodes_from(self.snapshot.routers)
        for link in derive_links(self.snapshot):
            was_up = graph.get_edge_data(link.router, link.neighbor, {}).get("up", False)
            graph.add_edge(link.router, link.neighbor, up=link.up or was_up)
        return graph

    @cached_property
    def islands(self) -> Mapping[str, int]:
        """Routers that can still reach each other have the same number."""
        down = [(a, b) for a, b, data in self.graph.edges(data=True) if not data["up"]]
        parts = nx.connected_components(nx.restricted_view(self.graph, self.dead, down))
        return {name: number for number, names in enumerate(parts) for name in names}

    def attached_to(self, finding: Finding) -> set[str]:
        names: set[str] = set()
        for prefix in finding.prefixes[:_PREFIXES_EXAMINED]:
            names.update(self.owners.of(prefix.network_address))
        return names | ({item.router for item in finding.evidence} - set(finding.routers))

    def cut_off(self, black_hole: Finding) -> bool:
        here = {self.islands.get(name) for name in black_hole.routers}
        there = {self.islands.get(name, -1) for name in self.attached_to(black_hole)}
        return bool(there) and here.isdisjoint(there)


def _unread_routers(network: _Network) -> Iterator[Finding]:
    """Silent routers that adjoin each other are one outage, which begins where the others end."""
    snapshot = network.snapshot
    if snapshot.vrf:
        return
    for router in snapshot.routers.values():
        unread = [p.message for p in router.problems if p.effect is Effect.UNREAD]
        if unread and router.status is Status.PARTIAL and router.source in ("snmp", "openflow"):
            message = f"{router.name} answers, but cannot be checked in full: {unread[0]}"
            yield Finding(kinds.POLL_INCOMPLETE, Severity.WARNING, (router.name,), message)
    if not network.dead:
        return
    groups = list(nx.connected_components(network.graph.subgraph(network.dead)))
    if len(network.dead) == len(snapshot.routers):
        groups = [network.dead]
    for group in groups:
        first = sorted(name for name in group if set(network.graph[name]) - network.dead)
        behind = sorted(group - set(first))
        states = [snapshot.routers[name] for name in first + behind]
        yield Finding(
            kinds.ROUTER_UNREACHABLE,
            Severity.CRITICAL,
            tuple(first + behind),
            _silence_message(
                first, behind, "OpenFlow" if states[0].source == "openflow" else "SNMP"
            ),
            evidence=tuple(
                Evidence(r.name, r.problems[0].message) for r in states[:_EVIDENCE_KEPT]
            ),
            since=max((t for r in states for t in r.read_at.values()), default=None),
        )


def _silence_message(first: list[str], behind: list[str], protocol: str) -> str:
    named = first or behind
    who = shortened(named, 4)
    text = f"{who} {'does' if len(named) == 1 else 'do'} not answer {protocol}"
    if first and behind:
        return f"{text}, nor {'does 1 router' if len(behind) == 1 else f'do {len(behind)} routers'} beyond"
    return text


def _with_losses(finding: Finding, lost: Sequence[Finding], network: _Network) -> Finding:
    """An outage that cuts the network in two is told once, as critical, with what it cost."""
    if finding.kind not in kinds.OUTAGES or not lost:
        return finding
    if len({network.islands.get(name) for name in finding.routers}) == 1:
        return finding
    return replace(
        finding,
        severity=Severity.CRITICAL,
        message=f"{finding.message.rstrip('.')}; the network is cut in two",
        prefixes=_prefixes(lost),
    )


def _condition(finding: Finding, network: _Network, *, excused: bool) -> Condition:
    witnesses = set(finding.routers)
    if finding.kind == kinds.BLACK_HOLE:  # it would seem mended if the address's owner fell silent
        witnesses |= {item.router for item in finding.evidence}
    routes = [route for item in finding.evidence for route in item.routes]
    # A loop made of RIP's own routes is the start of a count to infinity, and is told as that.
    patient = finding.kind == kinds.LOOP and all(route.protocol == "rip" for route in routes)
    known = witnesses & network.snapshot.routers.keys()
    return Condition(finding, tuple(sorted(known)), excused, patient and bool(routes))


def _merged(findings: Sequence[Finding]) -> Iterator[Finding]:
    sets = nx.utils.UnionFind(range(len(findings)))
    first_with: dict[object, int] = {}
    for number, finding in enumerate(findings):
        merges = kinds.rule(finding.kind).merges
        for mark in _marks(finding) if merges else [(frozenset(finding.routers), finding.subject)]:
            sets.union(number, first_with.setdefault((finding.kind, mark), number))
    for numbers in sorted(map(sorted, sets.to_sets())):
        group = [findings[number] for number in numbers]
        worst = min(group, key=lambda finding: finding.severity.rank)
        if len(group) == 1:
            yield worst
            continue
        evidence = dict.fromkeys(item for finding in group for item in finding.evidence)
        yield replace(
            worst,
            routers=tuple(dict.fromkeys(name for f in (worst, *group) for name in f.routers)),
            message=f"{worst.message} (and {len(group) - 1} more like it)",
            prefixes=_prefixes(group),
            evidence=tuple(evidence)[:_EVIDENCE_KEPT],
        )


def _marks(finding: Finding) -> set[object]:
    return {*finding.routers, *finding.prefixes}


def _prefixes(findings: Iterable[Finding]) -> tuple[Prefix, ...]:
    return tuple(sorted({p for finding in findings for p in finding.prefixes}, key=prefix_key))


def _all_within(finding: Finding, prefixes: Sequence[Prefix]) -> bool:
    """Whether each of its prefixes meets one of `prefixes`."""
    exact = set(prefixes)
    return bool(finding.prefixes) and all(
        ours in exact or any(covers(p, ours) or covers(ours, p) for p in exact)
        for ours in finding.prefixes
    )


def _has_static_route(finding: Finding) -> bool:
    return any(route.protocol == "static" for item in finding.evidence for route in item.routes)
