"""Black holes that come of a routing protocol's network being cut in two.

No router sends another the traffic for the far side, so the tables alone look like two networks
that are apart by design. The links that are down tell that they were meant to be one.
"""

from collections.abc import Iterable, Iterator, Sequence
from ipaddress import collapse_addresses

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from netmgr.analysis.forwarding.attachments import ip_of, is_routable
from netmgr.analysis.forwarding.keys import FAMILIES, Flags, Keys, find
from netmgr.analysis.forwarding.trust import why_blind
from netmgr.analysis.links import derive_links
from netmgr.analysis.phrases import listed
from netmgr.model.findings import Evidence, Finding, Severity
from netmgr.model.links import Link
from netmgr.model.snapshot import Part, RouterState, Snapshot

_IPV4 = FAMILIES[4]


class PartitionChecker:
    """Keeps the islands while nothing but routes changes."""

    def __init__(self) -> None:
        self._basis: list[tuple[object, ...]] = []
        self._split: list[tuple[list[list[str]], list[Link]]] = []

    def check(self, snapshot: Snapshot) -> Iterator[Finding]:
        basis: list[tuple[object, ...]] = [
            (x.name, x.interfaces, x.ospf, x.lsdb, x.rip, x.bgp, x.problems)
            for x in snapshot.routers.values()
            if x.ospf or x.rip
        ]
        if basis != self._basis:
            self._basis, self._split = basis, list(_split_networks(snapshot))
        for islands, cuts in self._split:
            yield from _black_holes(snapshot, islands, cuts)


def _split_networks(snapshot: Snapshot) -> Iterator[tuple[list[list[str]], list[Link]]]:
    """The islands of each network that is in several, and the links that would join them."""
    links = [link for link in derive_links(snapshot) if _belongs(link, snapshot)]
    if all(link.up for link in links):
        return
    names = sorted(snapshot.routers)
    network_of = _components(names, links)
    island_of = _components(names, [link for link in links if link.up])
    cuts = [link for link in links if island_of[link.router] != island_of[link.neighbor]]
    for network in sorted({network_of[link.router] for link in cuts}):
        islands: dict[int, list[str]] = {}
        for name in names:
            if network_of[name] == network:
                islands.setdefault(island_of[name], []).append(name)
        yield list(islands.values()), cuts


def _belongs(link: Link, snapshot: Snapshot) -> bool:
    """Some routers leave an interface that is down out of their protocol's tables."""
    a, b = snapshot.routers[link.router], snapshot.routers[link.neighbor]
    speak_alike = bool((a.ospf and b.ospf) or (a.rip and b.rip))
    systems = {router.bgp.local_as for router in (a, b) if router.bgp}
    return bool(link.protocol) or (not link.up and speak_alike and len(systems) < 2)


def _components(names: Sequence[str], links: Sequence[Link]) -> dict[str, int]:
    number = {name: place for place, name in enumerate(names)}
    tails = np.array([number[link.router] for link in links], dtype=np.intp)
    heads = np.array([number[link.neighbor] for link in links], dtype=np.intp)
    joined = coo_array((np.ones(len(links)), (tails, heads)), shape=(len(names), len(names)))
    return dict(zip(names, connected_components(joined.tocsr(), False)[1].tolist(), strict=True))


def _black_holes(
    snapshot: Snapshot, islands: Iterable[list[str]], cuts: Sequence[Link]
) -> Iterator[Finding]:
    routers = snapshot.routers
    seen = [
        [routers[name] for name in island if not why_blind(routers[name])] for island in islands
    ]
    owners = {key: router.name for island in seen for router in island for key in _offered(router)}
    for island in filter(None, seen):
        names = {router.name for router in island}
        own = {key for router in island for key in _offered(router)}
        wanted = _IPV4.pack(sorted(owners.keys() - own))
        lacking = {router.name: _has_no_route(router, wanted) for router in island}
        droppers = tuple(name for name, lacks in lacking.items() if lacks.any())
        if not droppers:
            continue
        lost = _IPV4.unpack(wanted[np.any(list(lacking.values()), axis=0)])
        prefixes = tuple(collapse_addresses(map(_IPV4.prefix, lost)))  # type: ignore[type-var]
        first = _IPV4.unpack(wanted[lacking[droppers[0]]])[0]
        down = sorted({f"{x.router}-{x.neighbor}" for x in cuts if x.router in names})
        yield Finding(
            "black-hole",
            Severity.CRITICAL,
            droppers,
            f"{listed(droppers)} cannot reach {listed(sorted({owners[key] for key in lost}))}: "
            f"the network is cut{f' at {listed(down)}' if down else ''}, "
            f"so traffic to {listed(prefixes)} is dropped",
            prefixes,
            (
                Evidence(droppers[0], f"no route to {_IPV4.prefix(first)}"),
                Evidence(owners[first], f"advertises {_IPV4.prefix(first)}"),
            ),
            subject="cut-off",
            vrf=snapshot.vrf,
        )


def _offered(router: RouterState) -> Iterator[int]:
    """The subnets of the interfaces that OSPF or RIP runs on."""
    speaking: set[str] = set()
    if router.ospf and not router.stale(Part.OSPF):
        speaking.update(each.interface for each in router.ospf.interfaces if each.enabled)
    if router.rip and not router.stale(Part.RIP):
        speaking.update(each.interface for each in router.rip.interfaces)
    for interface in router.interfaces:
        # RIP's table lists no passive interface, which a loopback is.
        is_offered = interface.name in speaking or (interface.loopback and not router.ospf)
        for address in interface.addresses if is_offered and interface.up else ():
            if address.version == 4 and is_routable(ip_of(address)):
                length = 32 if interface.loopback else address.network.prefixlen
                yield _IPV4.key(int(address), length)


def _has_no_route(router: RouterState, wanted: Keys) -> Flags:
    """For the first address of each prefix."""
    keys = _IPV4.keys_of(router.routes.rows[_IPV4.rows_in(router.routes.rows)])
    lacking = np.ones(len(wanted), dtype=bool)
    for length in np.flatnonzero(np.bincount(_IPV4.lengths(keys))).tolist():
        shift = 40 - length
        lacking &= find(keys, wanted >> shift << shift | length) < 0
    return lacking
