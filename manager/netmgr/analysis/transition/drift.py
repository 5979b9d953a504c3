"""Costs that are no longer what was pushed."""

from collections.abc import Iterable, Iterator

from netmgr.analysis.links import derive_links
from netmgr.model.changes import CostChange, PushedCost
from netmgr.model.findings import Evidence, Finding, Severity
from netmgr.model.snapshot import Part, RouterState, Snapshot

_PARTS = {"ospf": Part.OSPF, "rip": Part.RIP}


def polled_cost(snapshot: Snapshot, cost: CostChange) -> int | None:
    """What the router last reported for that interface."""
    router = snapshot.routers.get(cost.router)
    if router is None:
        return None
    protocol = {"ospf": router.ospf, "rip": router.rip}.get(cost.protocol)
    for interface in protocol.interfaces if protocol else ():
        if interface.interface == cost.interface and interface.cost is not None:
            return interface.cost
    links = (link for link in derive_links(snapshot) if link.protocol == cost.protocol)
    return next((x.cost for x in links if (x.router, x.interface) == cost.port), None)


def drift_findings(snapshot: Snapshot, pushed: Iterable[PushedCost]) -> Iterator[Finding]:
    for each in pushed:
        cost, router = each.cost, snapshot.routers.get(each.cost.router)
        if router is None or _read_at(router, cost.protocol) < each.at:
            continue
        now = polled_cost(snapshot, cost)
        if now is not None and now != cost.after:
            yield Finding(
                "drift",
                Severity.WARNING,
                (cost.router,),
                f"{cost.router} {cost.interface} (to {cost.neighbor}) has cost {now}, but change "
                f"{each.change} set {cost.after}. Push either cost to settle it.",
                evidence=(
                    Evidence(cost.router, f"{cost.protocol} cost {now} on {cost.interface}"),
                ),
                subject=cost.interface,
                vrf=snapshot.vrf,
            )


def _read_at(router: RouterState, protocol: str) -> float:
    return router.read_at.get(_PARTS.get(protocol, Part.INTERFACES), 0)
