"""Whose tables may be judged, and what to say of the others."""

from collections.abc import Sequence

from netmgr.analysis.forwarding.keys import FAMILIES
from netmgr.model.routes import Route
from netmgr.model.snapshot import Effect, Part, RouterState, Status

_NOT_LEARNT = {"", "connected", "local", "direct", "static", "other", "kernel"}
_TOO_MANY_TO_TYPE = 500


def why_blind(router: RouterState) -> str:
    """Why nothing may be concluded from a router's routes; empty if they can be trusted."""
    if router.status is Status.UNPOLLED:
        return _told(router, None) if router.polled_at else "it has never been polled"
    if router.problems:
        kept = "; its stored routes are stale" if len(router.routes) else ""
        if router.status is Status.UNREACHABLE:
            return f"it could not be read ({_told(router, None)}){kept}"
        if router.stale(Part.ROUTES):
            return f"its route table could not be read ({_told(router, Part.ROUTES)}){kept}"
        if not router.trusted(Part.ROUTES):
            return f"its route table is incomplete ({_told(router, Part.ROUTES)})"
        if router.stale(Part.INTERFACES):
            return f"its interfaces could not be read ({_told(router, Part.INTERFACES)})"
    return "" if len(router.routes) else "it lists no routes"


def why_unchecked(router: RouterState) -> str:
    if reason := why_blind(router):
        return reason
    if not router.trusted(Part.INTERFACES):
        return (
            f"its addresses are not all known ({_told(router, Part.INTERFACES)}), "
            "so a loop through it could be missed"
        )
    return ""


def lists_family(router: RouterState, version: int) -> bool:
    """The older MIB tables have no IPv6, so that no row at all proves nothing."""
    rows = FAMILIES[version].rows_in(router.routes.rows)
    return bool(rows.stop > rows.start)


def discard_may_be_hidden(cycle: Sequence[tuple[RouterState, Sequence[Route]]]) -> str | None:
    """The router on a cycle that may hold an unlisted discard route for what the others send it.

    net-snmp lists no IPv6 discard routes, so a sound aggregate seems to fall to a default route.
    """
    prefixes = [routes[0].prefix for _, routes in cycle]
    longest = max(prefix.prefixlen for prefix in prefixes)
    for (router, _), prefix in zip(cycle, prefixes, strict=True):
        if router.system.hides_ipv6_discards and prefix.version == 6 and prefix.prefixlen < longest:
            return router.name
    return None


def learns_routes(router: RouterState) -> bool:
    """Where routes are not labelled with their protocols, their number has to tell."""
    protocols = router.routes.protocols
    return (
        bool(router.ospf or router.rip or router.bgp)
        or not _NOT_LEARNT.issuperset(protocols)
        or ("static" not in protocols and len(router.routes) >= _TOO_MANY_TO_TYPE)
    )


def _told(router: RouterState, part: Part | None) -> str:
    return "; ".join(
        problem.message.rstrip(".")
        for problem in router.problems
        if problem.effect is not Effect.NOTE and problem.part in (part, None)
    )
