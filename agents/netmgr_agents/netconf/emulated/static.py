"""Static routes as ietf-ipv4-unicast-routing and netmgr-static."""

from collections.abc import Iterator, Sequence

from netmgr_agents.netconf.emulated.fields import ADDRESS, Field, read, show
from netmgr_agents.netconf.names import UNICAST, entries, holding
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.settings.errors import SettingsError
from netmgr_agents.router.settings.router import StaticRoute
from netmgr_yang import Tree

_HOP = (Field("next-hop-address", "next_hop", ADDRESS), Field("outgoing-interface", "interface"))
_RANK = (
    Field("netmgr-static:preference", "distance", absent=1),
    Field("netmgr-static:metric", "metric", absent=0),
)


def to_tree(routes: Sequence[StaticRoute], written: Tree | None = None) -> Tree:
    """A route that is still as it was `written` keeps that form, and its next hops their indexes."""
    forms = {tuple(_routes(e)): e for e in entries(written or {}, UNICAST + "ipv4", "route")}
    by_prefix: dict[Prefix, list[StaticRoute]] = {}
    for route in routes:
        by_prefix.setdefault(route.prefix, []).append(route)
    listed = [
        forms.get(tuple(rivals))
        or {"destination-prefix": str(prefix), "next-hop": _next_hop(rivals)}
        for prefix, rivals in by_prefix.items()
    ]
    return holding(UNICAST + "ipv4", "route", listed)


def _next_hop(rivals: Sequence[StaticRoute]) -> Tree:
    if len(rivals) == 1:
        return (show(_HOP, rivals[0]) or {"special-next-hop": "blackhole"}) | show(_RANK, rivals[0])
    hops = [
        {"index": str(number)} | show((*_HOP, *_RANK), route)
        for number, route in enumerate(rivals, 1)
    ]
    return holding("next-hop-list", "next-hop", hops)


def from_tree(tree: Tree) -> tuple[StaticRoute, ...]:
    listed = entries(tree, UNICAST + "ipv4", "route")
    return tuple(route for entry in listed for route in _routes(entry))


def _routes(entry: Tree) -> Iterator[StaticRoute]:
    prefix, next_hop = Prefix.parse(entry["destination-prefix"]), entry["next-hop"]
    if next_hop.get("special-next-hop", "blackhole") != "blackhole":
        raise SettingsError(
            f"The route to {prefix} cannot be '{next_hop['special-next-hop']}'",
            "The only special next hop here is blackhole.",
        )
    for hop in entries(next_hop, "next-hop-list", "next-hop") or [next_hop]:
        yield StaticRoute(prefix, **read((*_HOP, *_RANK), next_hop | hop))
