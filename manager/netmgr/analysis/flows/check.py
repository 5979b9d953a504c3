"""What flow tables add to the check of the routes that follow from them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from netmgr.analysis.flows.behaviour import Behaviour
from netmgr.analysis.flows.links import stored_links
from netmgr.analysis.flows.loops import Loop, TooIntricate, find_loops
from netmgr.analysis.flows.routes import POLICY
from netmgr.analysis.flows.wording import flow_text
from netmgr.model.findings import Evidence, Finding, Report, Severity, Unchecked
from netmgr.model.flows import Datapath, Reserved
from netmgr.model.snapshot import Part, Snapshot

_EVIDENCE_SHOWN = 20
_TURNED_BACK = ". A switch drops it rather than send it back out of the port that it came in by"

# A service checks every second, and tables change far less often.
_last: tuple[dict[str, Datapath], list[Loop] | None] = ({}, [])


def with_flows(snapshot: Snapshot, of_routes: Report) -> Report:
    routers = snapshot.routers
    read = {name: x.flows for name, x in routers.items() if x.flows and not x.stale(Part.FLOWS)}
    findings = [each for found in of_routes.findings for each in _restated(snapshot, found)]
    unchecked = list(of_routes.unchecked)
    followed = {name: each for name, each in read.items() if routers[name].trusted(Part.ROUTES)}
    if (loops := _loops_in(followed)) is None:
        reason = "the flows divide traffic into too many classes to follow each"
        unchecked += (Unchecked(name, reason) for name in followed)
    else:
        findings += _loop_findings(snapshot, read, loops, findings)
    for name, datapath in read.items():
        since = routers[name].changed_at.get(Part.FLOWS)
        findings += (replace(each, since=since) for each in _of_switch(name, datapath))
    return Report((*findings, *_silent_links(snapshot, read)), tuple(unchecked))


def _loops_in(datapaths: dict[str, Datapath]) -> list[Loop] | None:
    global _last
    known, loops = _last
    if known != datapaths:
        try:
            loops = list(find_loops({name: Behaviour(each) for name, each in datapaths.items()}))
        except TooIntricate:
            loops = None
        _last = datapaths, loops
    return loops


def _restated(snapshot: Snapshot, finding: Finding) -> Iterator[Finding]:
    routers = [snapshot.routers[name] for name in finding.routers]
    if finding.kind == "black-hole" and routers[0].flows:
        origins = {
            prefix: {x.protocol for x in routers[0].routes.longest_match(prefix.network_address)}
            for prefix in finding.prefixes
        }
        unmeant = {prefix: each for prefix, each in origins.items() if POLICY not in each}
        message = finding.message
        if all(each == {"sdn"} for each in unmeant.values()):
            message = f"{message.rpartition(': ')[0]}: the controller has no working path there"
        if unmeant:
            yield replace(finding, message=message, prefixes=tuple(unmeant))
    elif finding.kind == "loop" and len(routers) == 2 and all(router.flows for router in routers):
        yield replace(finding, message=finding.message.rstrip(".") + _TURNED_BACK)
    else:
        yield finding


def _loop_findings(
    snapshot: Snapshot, read: Mapping[str, Datapath], loops: Sequence[Loop], told: Sequence[Finding]
) -> Iterator[Finding]:
    """One for each set of switches that `told` does not have already."""
    rings: dict[frozenset[str], list[Loop]] = {}
    for loop in loops:
        ring, prefix = frozenset(name for name, _ in loop.steps), loop.traffic.destinations
        alike = (x for x in told if x.kind == "loop" and set(x.routers) == ring)
        if not any(prefix.overlaps(other) for finding in alike for other in finding.prefixes):
            rings.setdefault(ring, []).append(loop)
    for ring, found in rings.items():
        loop = min(found, key=lambda each: each.traffic.mask.bit_count())
        names = [name for name, _ in loop.steps]
        traffic = str(loop.traffic)
        message = f"{traffic[0].upper()}{traffic[1:]} loops: {' -> '.join([*names, names[0]])}"
        if len(found) > 1:
            message += f" (and {len(found) - 1} more like it)"
        outputs = [{branch.output for branch in entry.branches} for _, entry in loop.steps]
        evidence = [Evidence(name, flow_text(x.flow, read[name])) for name, x in loop.steps]
        foreign = [name for name, entry in loop.steps if not entry.flow.is_own]
        yield Finding(
            "loop",
            Severity.CRITICAL,
            tuple(dict.fromkeys(names)),
            message + _TURNED_BACK * (len(names) == 2 and outputs != [{Reserved.IN_PORT}] * 2),
            tuple(sorted({each.traffic.destinations for each in found})),
            tuple(evidence),
            subject="flows",
            cause=f"{foreign[0]} has a flow that the controller did not install" if foreign else "",
            since=max(snapshot.routers[name].changed_at.get(Part.FLOWS, 0) for name in ring),
        )


def _of_switch(name: str, datapath: Datapath) -> Iterator[Finding]:
    accepted = datapath.accepted_cookies
    foreign = [flow for flow in datapath.flows if not flow.is_own and flow.cookie not in accepted]
    if foreign:
        texts = [flow_text(flow, datapath) for flow in foreign[:_EVIDENCE_SHOWN]]
        some = "a flow" if len(foreign) == 1 else f"{len(foreign)} flows"
        yield Finding(
            "foreign-flow",
            Severity.WARNING,
            (name,),
            f"{name} has {some} that the controller did not install",
            evidence=tuple(
                Evidence(name, f"cookie={flow.cookie:#x},{text}")
                for flow, text in zip(foreign, texts, strict=False)
            ),
        )
    for port in datapath.ports:  # a link between two is found by the check of links
        if port.enabled and not port.up and len(port.neighbors) > 1:
            message = f"Interface {name} {port.name} is down."
            yield Finding("link-down", Severity.WARNING, (name,), message, subject=port.name)
    if datapath.unsettled:
        message = f"{name} lacks flows that it should have: {datapath.unsettled}"
        yield Finding("missing-route", Severity.WARNING, (name,), message)


def _silent_links(snapshot: Snapshot, read: Mapping[str, Datapath]) -> Iterator[Finding]:
    lit = {(name, port.name) for name, each in read.items() for port in each.ports if port.up}
    for link in stored_links(snapshot):
        near, far = (link.router, link.interface), (link.neighbor, link.neighbor_interface)
        if not link.up and near < far and lit.issuperset((near, far)):
            yield Finding(
                "adjacency-down",
                Severity.WARNING,
                (link.router, link.neighbor),
                f"LLDP no longer passes between {' '.join(near)} and {' '.join(far)}, "
                "though both have carrier.",
                subject=f"{link.interface} {link.neighbor_interface}",
            )
