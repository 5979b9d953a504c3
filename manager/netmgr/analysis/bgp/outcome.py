"""The best paths that BGP would settle on under a scenario.

Policy is not visible, so a router is assumed to pass to its external peers only the prefixes that
it passes now, and to treat a changed path as it treated the old one.
"""

from collections.abc import Iterator
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Network

from netmgr.analysis.bgp.decision import Candidate, Speaker, flat
from netmgr.analysis.computed import NO_ROUTE, ComputedRoute
from netmgr.analysis.interior import Interior
from netmgr.analysis.prefix_keys import key_of_network, places_in
from netmgr.model.bgp import BgpPath, BgpPeer
from netmgr.model.routes import RouteType

_OWN = IPv4Address(0)
_MOST_ROUNDS = 50  # some policies never converge

# For each router, by prefix and then by peer.
_Heard = dict[str, dict[IPv4Network, dict[IPv4Address, BgpPath]]]
_Best = dict[str, dict[IPv4Network, Candidate]]


class Outcome:
    def __init__(self, interior: Interior) -> None:
        self._interior = interior
        self._speakers = _speakers(interior)
        self._polled: _Heard = {}
        for name, speaker in _speakers(interior.polled).items():
            self._polled[name] = {}
            for path in speaker.bgp.paths:
                self._polled[name].setdefault(path.prefix, {})[path.peer] = path
        self._best = self._before = _choose(_speakers(interior.polled), self._polled)
        for _ in range(_MOST_ROUNDS if interior.scenario else 0):
            previous, self._best = self._best, _choose(self._speakers, self._heard())
            if previous == self._best:
                break

    def routes(self, name: str) -> Iterator[ComputedRoute]:
        for prefix, best in self._best.get(name, {}).items():
            if best.way and best.way.hops:
                yield ComputedRoute(
                    prefix,
                    "bgp",
                    "ebgp" if best.external else "ibgp",
                    best.way.cost or 0,
                    best.way.hops,
                    exit=self._speakers[name].exit(best),
                    as_path=flat(best.path),
                )

    def _heard(self) -> _Heard:
        heard: _Heard = {}
        for name, speaker in self._speakers.items():
            dead = {x for x in speaker.peers if not self._reaches(name, x)}
            heard[name] = {
                prefix: {peer: path for peer, path in paths.items() if peer not in dead}
                for prefix, paths in self._polled[name].items()
            }
            for prefix, paths in heard[name].items():
                if _OWN in paths and self._loses_source(name, prefix):
                    del paths[_OWN]
            for address, peer in speaker.peers.items():
                owner = self._interior.ports.owner(address)
                if address not in dead and peer.state == "established" and owner:
                    self._update(speaker, peer, owner.router.name, heard[name])
        return heard

    def _loses_source(self, name: str, prefix: IPv4Network) -> bool:
        """A router announces its own prefix only while it has a route to it."""
        interior, key = self._interior, key_of_network(prefix)

        def computed(under: Interior) -> bool:
            places = ((table, int(places_in(table.keys, key))) for table in under.tables(name))
            return any(place >= 0 and table.kinds[place] != NO_ROUTE for table, place in places)

        routes = interior.snapshot.routers[name].routes.exactly(prefix)
        exits = {(name, route.interface) for route in routes}
        cut = bool(exits) and exits <= interior.scenario.failed_interfaces
        if cut and any(route.type is RouteType.CONNECTED for route in routes):
            return True
        return (cut or computed(interior.polled)) and not computed(interior)

    def _reaches(self, name: str, address: IPv4Address) -> bool:
        interior, owner = self._interior, self._interior.ports.owner(address)
        if owner and owner.key in interior.scenario.failed_interfaces:
            return False
        before, after = interior.polled.way(name, address), interior.way(name, address)
        direct = before is not None and before.cost == 0  # such a session takes no detour
        return before is None or (after is not None and (after.cost == 0 or not direct))

    def _update(
        self,
        receiver: Speaker,
        peer: BgpPeer,
        sender: str,
        heard: dict[IPv4Network, dict[IPv4Address, BgpPath]],
    ) -> None:
        """Apply what `sender` would announce or withdraw, where its best path has changed."""
        for prefix, old in self._before.get(sender, {}).items():
            new = self._best.get(sender, {}).get(prefix)
            if new and new.path == old.path:
                continue
            paths = heard.setdefault(prefix, {})
            sent = paths.pop(peer.address, None)
            if new is None:
                continue
            if receiver.is_external(peer.address):
                if sent:
                    added = sent.as_path[: max(1, len(sent.as_path) - len(old.path.as_path))]
                    paths[peer.address] = replace(sent, as_path=added + new.path.as_path)
            elif new.external or new.local:
                keeps_next_hop = sent is not None and sent.next_hop == old.path.next_hop
                next_hop = new.path.next_hop if keeps_next_hop else peer.address
                paths[peer.address] = replace(
                    new.path, peer=peer.address, next_hop=next_hop, best=False
                )
            elif sent and not (old.external or old.local):  # a route reflector (RFC 4456)
                paths[peer.address] = replace(new.path, peer=peer.address, best=False)


def _speakers(interior: Interior) -> dict[str, Speaker]:
    return {
        name: Speaker(interior, name, router.bgp)
        for name, router in interior.snapshot.routers.items()
        if router.bgp and name not in interior.scenario.failed_routers
    }


def _choose(speakers: dict[str, Speaker], heard: _Heard) -> _Best:
    return {
        name: {
            prefix: best
            for prefix, paths in heard[name].items()
            if (best := speaker.best(paths.values()))
        }
        for name, speaker in speakers.items()
    }
