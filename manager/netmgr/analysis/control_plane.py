"""Whether routers have the routes that their routing protocols should give them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from netmgr.analysis.bgp.check import check_bgp
from netmgr.analysis.interior import Interior
from netmgr.analysis.link_status import down_links
from netmgr.analysis.ospf.check import check_ospf
from netmgr.analysis.phrases import listed
from netmgr.analysis.rip.check import check_rip
from netmgr.model.findings import Finding, Report, Severity
from netmgr.model.snapshot import RouterState, Snapshot

_PROTOCOLS = {
    "ospf": "OSPF",
    "rip": "RIP",
    "bgp": "BGP",
    "isis": "IS-IS",
    "is-is": "IS-IS",
    "eigrp": "EIGRP",
    "igrp": "IGRP",
}


def check_control_plane(snapshot: Snapshot, explained: Iterable[Finding] = ()) -> Report:
    """A route that is part of an `explained` loop or black hole is not reported a second time."""
    known = tuple(explained)
    interior = Interior(snapshot)
    any_down = not all(x.up and x.enabled for r in snapshot.routers.values() for x in r.interfaces)
    report = Report(tuple(down_links(interior.ports, interior.links)) if any_down else ())
    report += check_ospf(interior.holdings, known)
    report += check_rip(interior, known)
    report += check_bgp(interior, known)
    report += Report(tuple(_not_recomputed(snapshot)))
    return Report(
        tuple(replace(finding, vrf=snapshot.vrf) for finding in report.findings),
        tuple(replace(entry, vrf=snapshot.vrf) for entry in dict.fromkeys(report.unchecked)),
    )


def _not_recomputed(snapshot: Snapshot) -> Iterator[Finding]:
    users = defaultdict(list)
    for name, router in sorted(snapshot.routers.items()):
        for protocol in router.routes.protocols:
            if protocol in _PROTOCOLS and not _shows(router, protocol):
                users[_PROTOCOLS[protocol]].append(name)
    for protocol, names in users.items():
        message = (
            f"The {protocol} routes of {listed(names)} are checked for loops and black holes, "
            "but not recomputed."
        )
        yield Finding("not-recomputed", Severity.INFO, tuple(names), message, subject=protocol)


def _shows(router: RouterState, protocol: str) -> bool:
    """Whether the router tells enough of the protocol for its own check to speak."""
    return bool(
        (protocol == "ospf" and (router.lsdb or (router.ospf and router.ospf.interfaces)))
        or (protocol == "rip" and router.rip and router.rip.interfaces)
        or (protocol == "bgp" and router.bgp and router.bgp.paths)
    )
