"""Lasting harm that new costs would do, and telling new faults from old ones."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from ipaddress import IPv4Network

import numpy as np

from netmgr.analysis.computed import NO_ROUTE
from netmgr.analysis.forwarding.checker import ForwardingChecker
from netmgr.analysis.interior import Interior
from netmgr.analysis.phrases import listed
from netmgr.analysis.prediction import Prediction
from netmgr.analysis.prefix_keys import network_of
from netmgr.analysis.scenario import Scenario
from netmgr.model.changes import Costs
from netmgr.model.findings import Finding, Severity
from netmgr.model.routes import Prefix, RouteType, covers
from netmgr.model.snapshot import RouterState

# Whole predicted tables are made route by route. Beyond this, verification alone looks for faults.
_MOST_ROUTES_PREDICTED = 100_000


@dataclass(frozen=True)
class Harm:
    message: str = ""  # empty if there is none
    faults: tuple[Finding, ...] = ()


def foresee_harm(interior: Interior, costs: Costs) -> Harm:
    after = interior.under(Scenario(costs))
    routers = interior.snapshot.routers.values()
    lost = _beyond_infinity(interior, after)
    faults: tuple[Finding, ...] = ()
    affordable = sum(len(router.routes) for router in routers) <= _MOST_ROUTES_PREDICTED
    # A protocol that is left to itself converges without a loop.
    if affordable and (lost or any(map(_mixes_sources, routers))):
        known = ForwardingChecker().check(interior.snapshot).findings
        predicted = ForwardingChecker().check(Prediction(after).snapshot()).findings
        faults = tuple(new_faults(predicted, known))
    if lost:
        prefixes = sorted({prefix for each in lost.values() for prefix in each})
        names = [_called(interior, prefix) for prefix in prefixes]
        message = f"RIP would put {listed(names)} beyond infinity, as seen from {listed([*lost])}"
        return Harm(message, faults)
    return (
        Harm(f"The new costs would leave a fault: {faults[0].message}", faults)
        if faults
        else Harm()
    )


def new_faults(findings: Iterable[Finding], known: Iterable[Finding]) -> Iterator[Finding]:
    """An old fault stays old when it touches the same addresses by way of other routers."""
    identities = set()
    addresses: dict[str, set[Prefix]] = defaultdict(set)
    for finding in known:
        identities.add(_identity(finding))
        addresses[finding.kind].update(finding.prefixes)
    for finding in findings:
        old = addresses[finding.kind]
        if finding.prefixes:
            new = not all(p in old or any(covers(x, p) for x in old) for p in finding.prefixes)
        else:
            new = _identity(finding) not in identities
        if new and finding.severity is not Severity.INFO:
            yield finding


def _identity(finding: Finding) -> object:
    return finding.kind, frozenset(finding.routers), finding.subject


def _mixes_sources(router: RouterState) -> bool:
    rows = router.routes.rows
    used = np.unique(rows["protocol"][np.isin(rows["type"], [RouteType.REMOTE, RouteType.DISCARD])])
    sources = {router.routes.protocols[number] for number in used.tolist()}
    return bool(router.ospf or router.rip) and sources not in ({"ospf"}, {"rip"}, set())


def _beyond_infinity(before: Interior, after: Interior) -> dict[str, list[IPv4Network]]:
    lost = {}
    if any(router.rip for router in before.snapshot.routers.values()):
        for name in before.rip.settings:
            old, new = before.rip.table(name), after.rip.table(name)
            if len(keys := old.keys[(old.kinds != NO_ROUTE) & (new.kinds == NO_ROUTE)]):
                lost[name] = list(map(network_of, keys.tolist()))
    return lost


def _called(interior: Interior, prefix: IPv4Network) -> str:
    owner = interior.ports.owner(prefix.network_address) if prefix.prefixlen == 32 else None
    return owner.router.name if owner else str(prefix)
