"""The link-state database of one area, or that of the external routes."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from netmgr_agents.ospf.lsa import MAX_AGE, Lsa
from netmgr_agents.ospf.packets import EXTERNAL_OPTION
from netmgr_agents.router.settings.ospf import OspfArea


class Entry(NamedTuple):
    """Ages are worked out when asked for, so nothing has to count them up."""

    lsa: Lsa
    born: float  # when its age was 0; -inf once it is being flushed

    def age(self, now: float) -> int:
        age = now - self.born
        return int(age) if age < MAX_AGE else MAX_AGE

    @property
    def flushed(self) -> bool:
        return self.born == -inf

    def for_sending(self, now: float) -> bytes:
        """Each hop adds a second (13.3)."""
        return self.age(now + 1).to_bytes(2) + self.lsa.raw


class Issue(NamedTuple):
    """The last instance that we made of an LSA. None for one of ours that we only heard of."""

    lsa: Lsa | None
    time: float


class Database:
    def __init__(self) -> None:
        self.entries: dict[int, Entry] = {}
        self.own: dict[int, Issue] = {}
        self.flushed: set[int] = set()  # at MaxAge, and kept until every neighbour knows it
        self.expiry = inf  # no entry reaches MaxAge before this

    def install(self, lsa: Lsa, age: int, now: float) -> Entry:
        if age >= MAX_AGE:
            entry = Entry(lsa, -inf)
            self.flushed.add(lsa.key)
        else:
            entry = Entry(lsa, now - age)
            self.flushed.discard(lsa.key)
            if entry.born + MAX_AGE < self.expiry:
                self.expiry = entry.born + MAX_AGE
        self.entries[lsa.key] = entry
        return entry

    def remove(self, key: int) -> None:
        del self.entries[key]
        self.flushed.discard(key)
        self.own.pop(key, None)

    def take_expired(self, now: float) -> list[Lsa]:
        """Those that have reached MaxAge since the last call."""
        if now < self.expiry:
            return []
        ends = [(born + MAX_AGE, lsa) for lsa, born in self.entries.values() if born != -inf]
        self.expiry = min((end for end, _ in ends if end > now), default=inf)
        return [lsa for end, lsa in ends if end <= now]

    def living(self, *types: int) -> Iterator[Lsa]:
        return (lsa for lsa, born in self.entries.values() if lsa.type in types and born != -inf)

    def checksum_sum(self) -> int:
        return sum(entry.lsa.checksum for entry in self.entries.values())


class Area:
    def __init__(self, settings: OspfArea) -> None:
        self.id = settings.id
        self.settings = settings
        self.database = Database()
        self.spf_runs = 0
        self.border_routers = 0  # those that the last computation reached
        self.boundary_routers = 0

    @property
    def options(self) -> int:
        return 0 if self.settings.stub else EXTERNAL_OPTION
