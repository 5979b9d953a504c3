"""The paths that policy lets in, the best of them, and the routes that follow (3.2, 9.1)."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from netmgr_agents.bgp import decision, policy
from netmgr_agents.bgp.attributes import IGP, INCOMPLETE, Attributes
from netmgr_agents.bgp.decision import Path
from netmgr_agents.bgp.peer import Peer
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.table import EBGP_DISTANCE, IBGP_DISTANCE, NextHop, Route

if TYPE_CHECKING:
    from netmgr_agents.bgp.core import BgpCore


class Rib:
    def __init__(self, core: BgpCore) -> None:
        self._core = core
        self.paths: dict[Prefix, list[Path]] = {}
        self.best: dict[Prefix, Path] = {}
        self._costs: dict[int, int | None] = {}  # of each next hop, as last used

    def costs_have_changed(self) -> bool:
        if all(self._measure(address) == cost for address, cost in self._costs.items()):
            return False
        self._costs.clear()
        return True

    def decide(self, prefixes: Collection[Prefix], now: float) -> None:
        core = self._core
        networks = set(core.settings.networks)
        for prefix in prefixes:
            paths = self.paths[prefix] = list(self._candidates(prefix, prefix in networks))
            if not paths:
                del self.paths[prefix]
            if best := decision.choose(paths):
                self.best[prefix] = best
            else:
                self.best.pop(prefix, None)
            self._install(prefix, best, prefix in networks)
        for peer in core.peers.values():
            if session := peer.established:
                address = session.ends.local_address
                peer.advertise({p: self._offer(peer, address, p) for p in prefixes}, now)

    def _candidates(self, prefix: Prefix, is_ours: bool) -> Iterator[Path]:
        core = self._core
        route = core.router.table.best.get(prefix)
        if is_ours or (route and route.protocol in core.settings.redistribute):
            yield Path(Attributes(IGP if is_ours else INCOMPLETE), policy.DEFAULT_PREFERENCE)
        for peer in core.peers.values():
            if (received := peer.received.get(prefix)) is None or peer.established is None:
                continue
            if accepted := policy.accept(core.settings.asn, peer.settings, prefix, received):
                if received.next_hop not in self._costs:
                    self._costs[received.next_hop] = self._measure(received.next_hop)
                cost = self._costs[received.next_hop]
                yield Path(
                    *accepted, peer.address, peer.established.identifier, peer.internal, cost
                )

    def _measure(self, next_hop: int) -> int | None:
        router = self._core.router
        resolution = router.table.resolve(next_hop)
        return resolution.metric if resolution and not router.owns(next_hop) else None

    def _install(self, prefix: Prefix, best: Path | None, is_ours: bool) -> None:
        table = self._core.router.table
        if best and best.peer:
            distance = IBGP_DISTANCE if best.internal else EBGP_DISTANCE
            hops = (NextHop(best.attributes.next_hop),)
            table.offer(Route(prefix, "bgp", distance, best.attributes.med or 0, hops))
        elif is_ours:
            # Traffic that we draw and have no route for must not follow a default back out.
            table.offer(Route(prefix, "bgp", IBGP_DISTANCE, 0, ()))
        else:
            table.withdraw("bgp", prefix)

    def _offer(self, peer: Peer, local_address: int, prefix: Prefix) -> Attributes | None:
        if (best := self.best.get(prefix)) is None:
            return None
        return policy.offer(self._core.settings.asn, peer.settings, local_address, prefix, best)
