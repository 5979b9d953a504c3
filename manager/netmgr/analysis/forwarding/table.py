"""One router's routes of one family, boiled down to an action for each prefix."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from netmgr.analysis.forwarding.groups import Groups, group_prefixes
from netmgr.analysis.forwarding.keys import Family, Keys, inserted
from netmgr.analysis.forwarding.next_hops import DELIVER, DROP, Action, Resolver
from netmgr.analysis.forwarding.preference import Offer
from netmgr.model.routes import Rows

_NO_ROUTE, _DELIVERED = 0, 1


class ForwardingTable:
    """`actions[codes[i]]` is what the router does for `keys[i]`; `codes[-1]` is for no route."""

    def __init__(
        self, family: Family, resolver: Resolver, groups: Groups, own: Sequence[int]
    ) -> None:
        self.family = family
        self.resolver = resolver
        self.actions = [DROP, DELIVER]
        self._code_of = {DROP: _NO_ROUTE, DELIVER: _DELIVERED}
        self._own, self._own_keys = family.pack(own), set(own)
        self.keys, codes = self._compile(groups)
        self.codes = np.concatenate([codes, [_NO_ROUTE]], dtype=np.int32)

    def place_of(self, lineage: Keys) -> int:
        """The longest match, given a column's key and then its ancestors'; -1 for none."""
        keys = self.keys
        for key in lineage:
            place = keys.searchsorted(key)
            if place < len(keys) and keys[place] == key:
                return int(place)
        return -1

    def action_for(self, lineage: Keys) -> Action:
        return self.actions[int(self.codes[self.place_of(lineage)])]

    def actions_in_use(self) -> list[Action]:
        return [self.actions[code] for code in np.flatnonzero(np.bincount(self.codes)).tolist()]

    def touches_own(self, changed: Keys) -> bool:
        """Whether a prefix lies in one of the router's subnets, so that `replace` will not do."""
        keys = self.family.unpack(changed)
        return any(
            bisect_left(keys, own) < bisect_right(keys, self.family.last_inside(own))
            for own in self._own_keys
        )

    def replace(self, bounds: Keys, rows: Rows) -> None:
        """Put `rows` in place of all from the key `bounds[0]` to the key `bounds[1]`."""
        own = self._own[(self._own >= bounds[0]) & (self._own <= bounds[1])]
        keys, codes = self._compile(group_prefixes(self.family, rows, own))
        start, stop = self.keys.searchsorted(bounds[0]), self.keys.searchsorted(bounds[1], "right")
        if stop - start == len(keys):
            self.keys[start:stop], self.codes[start:stop] = keys, codes
        else:
            self.keys = np.concatenate([self.keys[:start], keys, self.keys[stop:]])
            self.codes = np.concatenate([self.codes[:start], codes, self.codes[stop:]])

    def _compile(self, groups: Groups) -> tuple[Keys, NDArray[np.int32]]:
        keys, codes = groups.keys, self._codes_for(groups).take(groups.group_of)
        if len(unlisted := self._unlisted(keys, groups.unlisted)):
            places = keys.searchsorted(unlisted)
            keys, codes = inserted(keys, places, unlisted), inserted(codes, places, _DELIVERED)
        return keys, codes

    def _unlisted(self, keys: Keys, own: Keys) -> Keys:
        """Less the addresses that come right after their own subnet, which delivers them anyway."""
        if not len(keys) or not len(own):
            return own
        family = self.family
        before = family.unpack(keys.take(keys.searchsorted(own) - 1))
        return own[
            [
                not (other in self._own_keys and other < key <= family.last_inside(other))
                for key, other in zip(family.unpack(own), before, strict=True)
            ]
        ]

    def _codes_for(self, groups: Groups) -> NDArray[np.int32]:
        interfaces, protocols = self.resolver.routes.interfaces, self.resolver.routes.protocols
        offers: list[Offer] = [
            ((kind, (via, high << 64 | low) if via else None, interfaces[at]), (protocols[by], m))
            for _, _, _, _, kind, via, high, low, at, by, m in groups.samples.tolist()
        ]
        codes, start = [], 0
        for count in groups.counts:
            action = self.resolver.action(offers[start : start + count]) if count else DELIVER
            codes.append(self._code_of.setdefault(action, len(self.actions)))
            if codes[-1] == len(self.actions):
                self.actions.append(action)
            start += count
        return np.array(codes, dtype=np.int32)
