"""Which drops of traffic to an attached subnet are faults.

A router that has no route, and is sent no such traffic, drops none but its own: that is how
management and private subnets look from elsewhere. Routing protocols withhold routes by policy
too, so where routes are learnt, a drop is a fault only if most routers have the specific route.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from netmgr.analysis.forwarding.faults import BlackHole, Drop
from netmgr.analysis.forwarding.keys import Flags, Keys
from netmgr.analysis.forwarding.plane import Plane


class BlackHoleSearch:
    """For columns in attached subnets; `places[router, column]` is that of the longest match."""

    def __init__(self, plane: Plane, columns: Keys, places: NDArray[np.int32]) -> None:
        self._plane = plane
        self._columns = columns
        self._codes = codes = np.empty(places.shape, dtype=np.int32)
        self._lengths = lengths = np.empty(places.shape, dtype=np.uint8)
        for number, table in enumerate(plane.tables.values()):
            codes[number] = table.codes.take(places[number])
            lengths[number] = plane.family.lengths(table.keys.take(places[number]))
        lengths[places < 0] = 0  # no route is as good as a default route that discards
        self._tables = list(plane.tables.values())
        actions = [action for table in self._tables for action in table.actions]
        firsts = np.cumsum([0] + [len(table.actions) for table in self._tables])[:-1]
        everyones = codes + firsts.astype(np.int32)[:, None]
        self._drops: Flags = np.array([action.drops for action in actions])[everyones]
        self._delivers: Flags = np.array([action.delivers for action in actions])[everyones]
        forwards = np.array([bool(a.routers or a.choices) for a in actions])[everyones]

        keys = [plane.subnets[x] for x in plane.subnets_of(columns).tolist()]
        self._specific: Flags = lengths >= np.array([key & 255 for key in keys], dtype=np.uint8)
        self._reused = np.array([plane.is_reused(key) for key in keys])
        self._routed_by = (forwards & self._specific).sum(axis=0)
        # An anycast address is routed to; a private subnet that many have is, at most, by a few.
        self._routed_by[self._reused & (self._routed_by < self._delivers.sum(axis=0))] = 0
        self._widely_routed = 2 * self._routed_by > (forwards & (lengths > 0)).sum(axis=0)
        self._lacking = (self._drops & (lengths == 0)).sum(axis=0)
        self._reaches: Flags = forwards | self._delivers
        self._senders: dict[str, list[int]] = {name: [] for name in plane.tables}
        for number, table in enumerate(self._tables):
            for name in set().union(*(action.successors for action in table.actions)):
                self._senders.setdefault(name, []).append(number)

    @property
    def finds_drops(self) -> bool:
        return bool(self._drops.any())

    def __iter__(self) -> Iterator[tuple[BlackHole, Flags]]:
        """Each black hole, with the columns that fall into it."""
        names = list(self._plane.tables)
        for number in np.flatnonzero(self._drops.any(axis=1)).tolist():
            for drop, columns in self._judge(names[number], number).items():
                if columns.any():
                    yield BlackHole(names[number], drop), columns

    def _judge(self, name: str, number: int) -> dict[Drop, Flags]:
        drops, routed = self._drops[number], self._routed_by > 0
        discarded = drops & self._specific[number]
        aggregate = drops & (self._lengths[number] > 0) & ~discarded
        routeless = drops & (self._lengths[number] == 0)
        fed = routeless & self._is_sent_to(name)
        blocked = self._blocked_hosts(name, discarded)
        verdicts = {Drop.DISCARDED: discarded & ~blocked, Drop.BLOCKED: blocked}
        if name not in self._plane.static:
            return verdicts | {
                Drop.AGGREGATED: aggregate & self._widely_routed,
                Drop.DEAD_END: fed & self._widely_routed,
                Drop.WITHHELD: (aggregate | fed) & ~self._widely_routed & ~self._reused,
            }
        odd = routeless & ~fed & routed & ((self._lacking == 1) | (self._lacking < self._routed_by))
        if odd.any():
            numbers = self._plane.number
            near = [numbers[x] for x in self._plane.owners.neighbors(name) if x in numbers]
            odd &= self._reaches[near].any(axis=0)
        return verdicts | {
            Drop.AGGREGATED: aggregate & routed,
            Drop.DEAD_END: fed & routed,
            Drop.UNADVERTISED: aggregate & ~routed & ~self._reused,
            Drop.UNROUTED: fed & ~routed & ~self._reused,
            Drop.LEFT_OUT: odd,
        }

    def _blocked_hosts(self, name: str, discarded: Flags) -> Flags:
        """A gateway does not discard one host of its own subnet by accident."""
        family, owners = self._plane.family, self._plane.owners
        blocked: Flags = discarded & (self._lengths[self._plane.number[name]] == family.bits)
        for column in np.flatnonzero(blocked).tolist():
            ip = family.version, family.unpack(self._columns[[column]])[0] >> 8
            is_gateway = owners.attachments[name].subnet_of(ip) is not None
            blocked[column] = is_gateway and ip not in owners.holders
        return blocked

    def _is_sent_to(self, name: str) -> Flags:
        sent: Flags = np.zeros(len(self._columns), dtype=bool)
        for sender in self._senders[name]:
            actions, codes = self._tables[sender].actions, self._codes[sender]
            sends = np.array([name in action.routers for action in actions])[codes]
            for choice in {c for action in actions for c in action.choices if name in c}:
                if all(holder in self._plane.number for holder in choice):
                    all_drop = self._drops[[self._plane.number[x] for x in choice]].all(axis=0)
                    sends |= np.array([choice in a.choices for a in actions])[codes] & all_drop
            sent |= sends if name in self._plane.static else sends & (self._lengths[sender] > 0)
        return sent
