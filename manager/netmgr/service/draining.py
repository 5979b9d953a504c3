"""Moving traffic off a link, and back."""

from netmgr.analysis.interior import Interior
from netmgr.analysis.transition.requests import cost_changes
from netmgr.errors import InputError
from netmgr.model.changes import HIGHEST_COST, CostChange, LinkRequest
from netmgr.service.change_plans import Intent, Plan, PushOptions, make_plan
from netmgr.service.changes import journal_of
from netmgr.service.manager import Manager
from netmgr.service.reverting import taking_back


def plan_drain(
    manager: Manager, router: str, neighbor: str, options: PushOptions, interface: str = ""
) -> Plan:
    """The link keeps a cost at which it is the last resort."""

    def intend(now: Interior) -> Intent:
        ends = _ends(now, router, neighbor, interface)
        there, back = (max(_last_resort(now, end), end.before) for end in ends)
        return Intent([LinkRequest(router, neighbor, there, back, interface)], "drain")

    return make_plan(manager, intend, options)


def plan_undrain(
    manager: Manager, router: str, neighbor: str, options: PushOptions, interface: str = ""
) -> Plan:
    def intend(now: Interior) -> Intent:
        ends, journal = _ends(now, router, neighbor, interface), journal_of(manager)
        last = {end.port: change for end in ends if (change := journal.last_applied_to(end.port))}
        drained = [
            (change, cost)
            for port, change in last.items()
            for cost in change.moving
            if change.kind == "drain" and cost.port == port
        ]
        if drained:
            return taking_back(now, drained, "undrain")
        if any(change.kind == "undrain" for change in last.values()):
            same = LinkRequest(router, neighbor, ends[0].before, ends[1].before, interface)
            return Intent([same], "undrain")
        raise InputError(
            f"The link between {router} and {neighbor} was not drained by netmgr",
            "Give it a cost with `netmgr push-config`.",
        )

    return make_plan(manager, intend, options)


def _ends(now: Interior, router: str, neighbor: str, interface: str) -> tuple[CostChange, ...]:
    request = LinkRequest(router, neighbor, HIGHEST_COST, HIGHEST_COST, interface)
    return cost_changes(now.snapshot, now.links, [request])


def _last_resort(now: Interior, end: CostChange) -> int:
    rip = now.snapshot.routers[end.router].rip
    return min(rip.infinity - 1, HIGHEST_COST) if rip and end.protocol == "rip" else HIGHEST_COST
