"""Forwarding as OSPF's areas and BGP make it together, for any set of costs."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from ipaddress import IPv4Address
from typing import NamedTuple

import numpy as np

from netmgr.analysis.bgp.outcome import Outcome
from netmgr.analysis.computed import NO_ROUTE, ComputedRoute
from netmgr.analysis.forwarding.owners import address_of
from netmgr.analysis.graph import Flags
from netmgr.analysis.interior import Interior
from netmgr.analysis.prefix_keys import (
    Integers,
    key_of_network,
    keys_of,
    lengths_of,
    network_of,
    places_in,
)
from netmgr.analysis.scenario import Scenario
from netmgr.analysis.transition.cycles import Arcs
from netmgr.errors import NetmgrError
from netmgr.model.changes import Costs, Port, TransientLoop

BgpRoutes = dict[str, list[ComputedRoute]]


class _Source(NamedTuple):
    """The routes that one router has from one source."""

    keys: Integers
    next_routers: list[tuple[str | None, Flags]]  # each with the keys that it serves


class Layers:
    """A destination is an address: one for each router, then the first of each other prefix."""

    def __init__(self, interior: Interior, unprotected: Collection[int]) -> None:
        self._interior = interior
        self.routers = tuple(interior.snapshot.routers)
        self._index = {name: number for number, name in enumerate(self.routers)}
        self._state = lru_cache(maxsize=32)(self._compute)

        named: dict[int, str] = {}
        for name in self.routers:
            with suppress(NetmgrError):
                if isinstance(address := address_of(interior.snapshot, name), IPv4Address):
                    named[int(address)] = name
        keys = {k for n in self.routers for t in interior.tables(n) for k in t.keys.tolist()}
        for router in interior.snapshot.routers.values():
            keys.update(key_of_network(x.prefix) for x in (router.bgp.paths if router.bgp else ()))
        for prefix in map(network_of, sorted(keys.difference(unprotected), reverse=True)):
            named.setdefault(int(prefix.network_address), str(prefix))
        self.destinations = tuple(named.values())
        self._addresses: Integers = np.array(list(named), dtype=np.int64)

    def arcs(self, costs: Costs) -> Arcs:
        return self._state(frozenset(costs.items()))[0]

    def bgp_routes(self, costs: Costs) -> BgpRoutes:
        return self._state(frozenset(costs.items()))[1]

    def loops(self, states: Sequence[Costs]) -> list[TransientLoop]:
        """One for each destination that loops in the union of the states, and in none alone."""
        size, each = len(self.routers), [self.arcs(costs) for costs in states]
        tails, heads = (np.concatenate(ends) for ends in zip(*each, strict=True))
        union = Arcs(tails, heads)
        union = union.only(union.on_cycles())
        if not len(union.tails):
            return []
        lasting = np.concatenate([arcs.tails[arcs.on_cycles()] // size for arcs in each])
        loops = []
        for column in np.setdiff1d(union.tails // size, lasting).tolist():
            cycle = union.only(union.tails // size == column).cycle()
            routers = tuple(self.routers[node % size] for node in cycle)
            loops.append(TransientLoop(self.destinations[column], routers))
        return loops

    def _compute(self, costs: frozenset[tuple[Port, int]]) -> tuple[Arcs, BgpRoutes]:
        interior = self._interior.under(Scenario(dict(costs)))
        outcome = Outcome(interior)
        bgp = {name: list(outcome.routes(name)) for name in self.routers}
        tails, heads = [np.empty(0, np.intp)], [np.empty(0, np.intp)]
        for number, name in enumerate(self.routers):
            for neighbor, columns in self._next_routers(list(_sources(interior, name, bgp[name]))):
                tails.append(columns * len(self.routers) + number)
                heads.append(columns * len(self.routers) + self._index[neighbor])
        return Arcs(np.concatenate(tails), np.concatenate(heads)), bgp

    def _next_routers(self, sources: list[_Source]) -> Iterator[tuple[str, Integers]]:
        """Longest match, and among prefixes of one length the more trusted source."""
        lengths = [set(np.unique(lengths_of(source.keys)).tolist()) for source in sources]
        waiting = np.arange(len(self._addresses))
        for length in sorted(set().union(*lengths), reverse=True):
            for source in (s for s, own in zip(sources, lengths, strict=True) if length in own):
                places = places_in(source.keys, keys_of(self._addresses[waiting], length))
                found = places >= 0
                for neighbor, serves in source.next_routers:
                    if neighbor:
                        yield neighbor, waiting[found][serves[places[found]]]
                waiting = waiting[~found]


def _sources(interior: Interior, name: str, bgp: list[ComputedRoute]) -> Iterator[_Source]:
    """In the usual order of trust."""
    own = {
        key_of_network(address.network)
        for interface in interior.snapshot.routers[name].interfaces
        for address in interface.addresses
        if interface.up and address.version == 4
    }
    yield _Source(np.array(sorted(own), dtype=np.int64), [])
    yield _of_routes([route for route in bgp if route.kind == "ebgp"])
    for table in interior.tables(name):
        known = table.kinds != NO_ROUTE
        sets = np.where(table.remote, table.hop_sets, 0)[known]
        hops = [(hop.router, sets & 2 << bit != 0) for bit, hop in enumerate(table.hops)]
        yield _Source(table.keys[known], hops)
    yield _of_routes([route for route in bgp if route.kind != "ebgp"])


def _of_routes(routes: list[ComputedRoute]) -> _Source:
    routes.sort(key=lambda route: key_of_network(route.prefix))
    onward = [{hop.router for hop in route.hops} for route in routes]
    return _Source(
        np.array([key_of_network(route.prefix) for route in routes], dtype=np.int64),
        [(to, np.array([to in each for each in onward])) for to in set().union(*onward)],
    )
