"""Costs that are no longer what was pushed."""

from collections.abc import Iterable, Iterator

from netmgr.analysis.interior import Interior
from netmgr.model.changes import CostChange, PushedCost
from netmgr.model.findings import Evidence, Finding, Severity
from netmgr.model.snapshot import Part, RouterState, Snapshot

_PARTS = {"ospf": Part.OSPF, "rip": Part.RIP}


def polled_cost(interior: Interior, cost: CostChange) -> int | None:
    """What the router last reported for that interface."""
    port = interior.ports.of.get(cost.router, {}).get(cost.interface)
    if port is None:
        return None
    if cost.protocol == "ospf":
        return interior.ports.ospf_cost(port)
    if cost.protocol == "rip":
        return port.rip.cost if port.rip else None
    links = (link for link in interior.links if link.protocol == cost.protocol)
    return next((x.cost for x in links if (x.router, x.interface) == cost.port), None)


def drift_findings(snapshot: Snapshot, pushed: Iterable[PushedCost]) -> Iterator[Finding]:
    interior = Interior(snapshot)
    for each in pushed:
        cost, router = each.cost, snapshot.routers.get(each.cost.router)
        if router is None or _read_at(router, cost.protocol) < each.at:
            continue
        now = polled_cost(interior, cost)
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
