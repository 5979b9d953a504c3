"""Differences from the computed routes, as findings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from netmgr.analysis.comparison import Departure, Difference
from netmgr.analysis.phrases import listed
from netmgr.analysis.prefix_keys import key_of_network, network_of, places_in, within
from netmgr.model.findings import Evidence, Finding, Severity
from netmgr.model.routes import Prefix

DECLARED = "as `overrides` declares"
_EVIDENCE_FOR_ROUTER = 3
_EVIDENCE_ROUTERS = 10

_WORDS = {
    Departure.WRONG_HOP: ("off-path", "The route to {what} on {who} is off {name}'s shortest path"),
    Departure.UNFOUNDED: (
        "off-path",
        "{name} has a route to {what} on {who}, and should have none",
    ),
    Departure.UNTOLD_HOP: (
        "off-path",
        "The route to {what} on {who} is off {name}'s shortest path; a static route may be the cause",
    ),
    Departure.STATIC_HOP: (
        "off-path",
        "A static route on {who} takes {what} off {name}'s shortest path",
    ),
    Departure.OVERRIDE: ("off-path", "Another route on {who} replaces {name}'s route to {what}"),
    Departure.WRONG_METRIC: (
        "wrong-metric",
        "The {name} metric to {what} on {who} is not the computed one",
    ),
    Departure.MISSING: ("missing-route", "{name} reaches {what}, but there is no route on {who}"),
}


def unexplained(found: Iterable[Difference], explained: Sequence[Finding]) -> Iterator[Difference]:
    """Less the routes that are part of a loop or black hole already reported."""
    for difference in found:
        kept = np.ones(len(difference.keys), dtype=bool)
        name = difference.router.name
        for finding in explained:
            if name not in finding.routers and all(x.router != name for x in finding.evidence):
                continue
            matched = [r.prefix for x in finding.evidence if x.router == name for r in x.routes]
            kept &= ~np.isin(difference.keys, _keys(matched))
            for key in _keys(finding.prefixes):
                kept[within(difference.keys, key)] = False
        if kept.any():
            yield replace(difference, keys=difference.keys[kept])


def is_fault(difference: Difference) -> bool:
    return not difference.declared and difference.departure is not Departure.OVERRIDE


def findings_of(found: Iterable[Difference], assumption: str = "") -> tuple[Finding, ...]:
    """Routers that differ alike make one finding. What rests on an assumption is only a note."""
    groups = defaultdict(list)
    for difference in found:
        groups[difference.departure, difference.declared, difference.keys.tobytes()].append(
            difference
        )
    return tuple(_finding(group, assumption) for group in groups.values())


def _finding(group: list[Difference], assumption: str) -> Finding:
    first, routers = group[0], tuple(sorted(difference.router.name for difference in group))
    kind, words = _WORDS[first.departure]
    prefixes = tuple(map(network_of, first.keys.tolist()))
    protocol = first.computed.protocol
    message = words.format(what=listed(prefixes), who=listed(routers), name=protocol.upper())
    assumption = DECLARED if first.declared else assumption
    subject = f"{protocol} {first.departure.name.lower().replace('_', '-')}"
    return Finding(
        kind,
        Severity.WARNING if is_fault(first) and not assumption else Severity.INFO,
        routers,
        f"{message}{f' ({assumption})' if assumption else ''}.",
        prefixes,
        tuple(
            _evidence(difference, key)
            for difference in group[:_EVIDENCE_ROUTERS]
            for key in difference.keys[:_EVIDENCE_FOR_ROUTER].tolist()
        ),
        subject=f"declared {subject}" if first.declared else subject,
    )


def _evidence(difference: Difference, key: int) -> Evidence:
    routes = difference.router.routes.exactly(network_of(key))
    has = "; ".join(map(str, routes)) or f"no route to {network_of(key)}"
    expected = "no route"
    if difference.departure is not Departure.UNFOUNDED:
        route = difference.computed.route_at(int(places_in(difference.computed.keys, key)))
        expected = f"via {' or '.join(map(str, route.hops))}, metric {route.cost} ({route.kind})"
    return Evidence(difference.router.name, f"{has}; computed: {expected}", routes)


def _keys(prefixes: Iterable[Prefix]) -> list[int]:
    return [key_of_network(prefix) for prefix in prefixes if prefix.version == 4]
