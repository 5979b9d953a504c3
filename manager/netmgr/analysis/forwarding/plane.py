"""The trusted routers' forwarding tables for one address family."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from netmgr.analysis.forwarding.attachments import is_routable
from netmgr.analysis.forwarding.groups import group_prefixes
from netmgr.analysis.forwarding.keys import Family, Keys, Numbers
from netmgr.analysis.forwarding.next_hops import Resolver
from netmgr.analysis.forwarding.owners import Owners
from netmgr.analysis.forwarding.table import ForwardingTable


class Plane:
    def __init__(
        self, family: Family, resolvers: Mapping[str, Resolver], owners: Owners, static: set[str]
    ) -> None:
        self.family = family
        self.owners = owners
        self.static = static  # the routers that learn no routes
        # Stage by stage for all routers, which keeps each stage's code in the processor's caches.
        tables = {name: resolvers[name].routes.rows for name in sorted(resolvers)}
        rows = {name: some for name, x in tables.items() if len(some := x[family.rows_in(x)])}
        own = {name: owners.attachments[name].keys(family.version) for name in rows}
        groups = {name: group_prefixes(family, rows[name], family.pack(own[name])) for name in rows}
        self.tables = {
            name: ForwardingTable(family, resolvers[name], groups.pop(name), own[name])
            for name in rows
        }
        self.number = {name: number for number, name in enumerate(self.tables)}

        # Where a drop would be a black hole: the outermost of the attached subnets and addresses.
        self.subnets: list[int] = []
        end = 0
        for key in sorted(set().union(*own.values())):
            if key >> 8 >= end and is_routable((family.version, key >> 8)):
                self.subnets.append(key)
                end = family.end(key)
        self._firsts = family.pack(self.subnets)
        self._lasts = family.pack([*map(family.last_inside, self.subnets), 0])

    def subnets_of(self, columns: Keys) -> Numbers:
        """For each column, its place in `subnets`; -1 if no router is attached to it."""
        places = self._firsts.searchsorted(columns, "right") - 1
        return np.where(columns <= self._lasts[places], places, -1)

    def attached_to(self, subnet: int) -> list[str]:
        version = self.family.version
        found = self.owners.members.get((version, subnet)) or self.owners.holders.get(
            (version, subnet >> 8), ()
        )
        return [name for name in found if name in self.tables]

    def is_reused(self, subnet: int) -> bool:
        """Whether routers that are apart each have it, like a container bridge on every host."""
        last = self.family.end(subnet) - 1
        addresses = bisect_right(self._hosts, last) - bisect_left(self._hosts, subnet >> 8)
        return 0 < addresses < len(self.attached_to(subnet))

    @cached_property
    def _hosts(self) -> list[int]:
        return sorted(ip for version, ip in self.owners.holders if version == self.family.version)
