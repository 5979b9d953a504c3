"""What we take from a neighbour, what we tell it, and how the path changes on the way (5.1)."""

from collections.abc import Sequence

from netmgr_agents.bgp.attributes import Attributes, first_as, prepended
from netmgr_agents.bgp.decision import Path
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.settings.bgp import BgpNeighbor, PrefixRule

DEFAULT_PREFERENCE = 100
NO_EXPORT, NO_ADVERTISE, NO_EXPORT_SUBCONFED = 0xFFFFFF01, 0xFFFFFF02, 0xFFFFFF03  # RFC 1997

_PREFERENCES = {"customer": 200, "peer": 100, "provider": 50, None: DEFAULT_PREFERENCE}
_UNPAID = ("peer", "provider")


def permits(rules: Sequence[PrefixRule], prefix: Prefix) -> bool:
    for rule in rules:
        if rule.prefix.covers(prefix) and prefix.length <= (rule.max_length or rule.prefix.length):
            return rule.permit
    return not rules


def accept(
    asn: int, neighbor: BgpNeighbor, prefix: Prefix, path: Attributes
) -> tuple[Attributes, int] | None:
    """The path as we keep it, and how much we like it."""
    if not permits(neighbor.import_filter, prefix):
        return None
    if neighbor.remote_as == asn:
        preference = DEFAULT_PREFERENCE if path.local_preference is None else path.local_preference
    elif first_as(path.as_path) != neighbor.remote_as:
        return None
    else:
        preference = _PREFERENCES[neighbor.role]
        path = _marked(path, asn, neighbor.role in _UNPAID)._replace(local_preference=None)
    return path, preference if neighbor.local_preference is None else neighbor.local_preference


def offer(
    asn: int, neighbor: BgpNeighbor, local_address: int, prefix: Prefix, best: Path
) -> Attributes | None:
    path = best.attributes
    if best.peer == neighbor.address or NO_ADVERTISE in path.communities:
        return None
    if not permits(neighbor.export_filter, prefix):
        return None
    if neighbor.remote_as == asn:
        if best.internal:  # 9.2
            return None
        return path._replace(
            next_hop=local_address if neighbor.next_hop_self or not best.peer else path.next_hop,
            med=path.med if neighbor.med is None else neighbor.med,
            local_preference=best.preference,
        )
    if NO_EXPORT in path.communities or NO_EXPORT_SUBCONFED in path.communities:
        return None
    if neighbor.role in _UNPAID and _customers_only(asn) in path.large_communities:
        return None
    return _marked(path, asn, False)._replace(
        as_path=prepended(path.as_path, (asn,) * (1 + neighbor.prepend)),
        next_hop=local_address,
        med=neighbor.med,
        local_preference=None,
    )


def _customers_only(asn: int) -> tuple[int, int, int]:
    """The large community by which our other routers know that a peer or a provider sent a path."""
    return asn, 1, 1


def _marked(path: Attributes, asn: int, customers_only: bool) -> Attributes:
    mark = _customers_only(asn)
    others = tuple(each for each in path.large_communities if each != mark)
    return path._replace(large_communities=(*others, mark) if customers_only else others)
