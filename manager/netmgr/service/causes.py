"""Since when a finding has held, and the change of route that came just before."""

from collections.abc import Iterator
from dataclasses import replace
from ipaddress import ip_network

from netmgr.model.findings import Evidence, Finding
from netmgr.model.routes import Address, Route
from netmgr.model.snapshot import Part, Snapshot
from netmgr.store.history import History

_ROUTERS_CONSULTED = 12
_ADJACENCY_PARTS = (Part.INTERFACES, Part.OSPF, Part.RIP, Part.BGP)


def with_cause(history: History, snapshot: Snapshot, finding: Finding) -> Finding:
    """`since` is when it was first seen; it may have begun at any time after the poll before."""
    routers = [snapshot.routers[name] for name in finding.routers if name in snapshot.routers]
    if finding.since is not None or not routers:
        return finding
    if not finding.prefixes or not finding.evidence:
        times = [router.changed_at.get(part) for router in routers for part in _ADJACENCY_PARTS]
        return replace(finding, since=max(filter(None, times), default=None))
    changes = [
        change
        for evidence in finding.evidence[:_ROUTERS_CONSULTED]
        for change in _changes(history, snapshot, evidence, _address(finding, evidence))
    ]
    since, _, cause = max(changes, default=(None, False, ""))
    return replace(finding, since=since, cause=finding.cause or cause)


def _address(finding: Finding, evidence: Evidence) -> Address:
    """One of the finding's addresses that the evidence's route covers."""
    covered = (p for p in finding.prefixes for r in evidence.routes[:1] if p.overlaps(r.prefix))
    return next(covered, finding.prefixes[0]).network_address


def _changes(
    history: History, snapshot: Snapshot, evidence: Evidence, address: Address
) -> Iterator[tuple[float, bool, str]]:
    """The last change to how this router forwards `address`: when, whether by hand, and what."""
    first_seen = history.first_seen(evidence.router, snapshot.vrf)
    if first_seen is None:
        return
    yield first_seen, False, ""
    # A more specific route that went away counts as much as the matching one that came.
    shortest = min((route.prefix.prefixlen for route in evidence.routes), default=0)
    lengths = range(shortest, address.max_prefixlen + 1)
    prefixes = [ip_network((address, length), strict=False) for length in lengths]
    held = history.of_prefixes(evidence.router, snapshot.vrf, prefixes)
    times = [t for h in held for t in (h.valid_from, h.valid_to) if t and t <= snapshot.at]
    if (last := max(times, default=first_seen)) > first_seen:
        came = [h.route for h in held if h.valid_from == last]
        went = [h.route for h in held if h.valid_to == last]
        by_hand = any(route.protocol == "static" for route in came + went)
        yield last, by_hand, _described(evidence.router, came, went)


def _described(router: str, came: list[Route], went: list[Route]) -> str:
    new, old = (" and ".join(map(str, routes[:3])) for routes in (came, went))
    if came and went:
        return f"{router} replaced {old} with {new}"
    return f"{router} gained {new}" if came else f"{router} lost {old}"
