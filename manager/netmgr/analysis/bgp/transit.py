"""Interior routers that lie on the way to a BGP exit, and lack the route."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from ipaddress import IPv4Network

from netmgr.analysis.bgp.decision import Speaker
from netmgr.analysis.interior import Interior
from netmgr.analysis.phrases import listed
from netmgr.analysis.steadiness import held_back, last_change, still_to_wait
from netmgr.model.findings import Evidence, Finding, Report, Severity
from netmgr.model.routes import Address, Route
from netmgr.model.snapshot import Part, RouterState

_MOST_EVIDENCE = 3


def transit_gaps(
    interior: Interior, speakers: Iterable[Speaker], explained: Sequence[Finding]
) -> Report:
    """The search for black holes covers managed addresses; these lie beyond the network."""
    routers = interior.snapshot.routers
    gaps: dict[str, dict[IPv4Network, str]] = defaultdict(dict)
    for speaker in speakers:
        sender = routers[speaker.name]
        for path in speaker.bgp.paths if not sender.stale(Part.ROUTES) else ():
            if path.best and speaker.is_external(path.peer) is False:
                for name in _dead_ends(interior, sender, path.prefix):
                    gaps[name].setdefault(path.prefix, sender.name)

    report = Report()
    for name, senders in sorted(gaps.items()):
        known = [x for each in explained if name in each.routers for x in each.prefixes]
        prefixes = tuple(
            x for x in sorted(senders) if not any(x.overlaps(y) for y in known if y.version == 4)
        )
        if prefixes:
            report += _gap(routers[name], prefixes, {x: routers[senders[x]] for x in prefixes})
    return report


def _dead_ends(interior: Interior, sender: RouterState, prefix: IPv4Network) -> set[str]:
    """Follow the route tables through routers that did not learn the prefix by BGP."""
    ends, seen, ahead = set(), {sender.name}, [(sender, sender.routes.exactly(prefix))]
    while ahead:
        for address in _gateways(*ahead.pop()):
            owner = interior.ports.owner(address)
            if not owner or owner.router.name in seen or not owner.router.trusted(Part.ROUTES):
                continue
            seen.add(owner.router.name)
            onward = owner.router.routes.longest_match(prefix.network_address)
            if not onward:
                ends.add(owner.router.name)
            elif onward[0].prefix != prefix:
                ahead.append((owner.router, onward))
    return ends


def _gateways(router: RouterState, routes: Iterable[Route]) -> set[Address]:
    """A table may show BGP's own next hop, which an interior route leads to."""
    return {
        toward.next_hop or route.next_hop
        for route in routes
        if route.next_hop
        for toward in router.routes.longest_match(route.next_hop)
    }


def _gap(
    router: RouterState, prefixes: tuple[IPv4Network, ...], senders: dict[IPv4Network, RouterState]
) -> Report:
    names = sorted({sender.name for sender in senders.values()})
    changed = last_change(senders.values(), Part.BGP)
    if router.bgp and (wait := still_to_wait(router, Part.ROUTES, changed)):
        return Report(
            unchecked=(held_back(router, f"it lacks BGP routes that {names[0]} has", wait),)
        )
    cause = "it has not learnt them by iBGP" if router.bgp else "it runs no BGP"
    evidence = tuple(
        Evidence(senders[prefix].name, str(routes[0]), routes)
        for prefix in prefixes[:_MOST_EVIDENCE]
        for routes in [senders[prefix].routes.exactly(prefix)]
    )
    message = (
        f"{router.name} is on the way from {listed(names)} to a BGP exit, "
        f"but has no route to {listed(prefixes)}: {cause}."
    )
    finding = Finding(
        "black-hole", Severity.CRITICAL, (router.name,), message, prefixes, evidence, "bgp", cause
    )
    return Report((finding,))
