"""One router's routes of one family, boiled down to an action for each prefix."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from netmgr.analysis.forwarding.keys import (
    GOLDEN_RATIO,
    Family,
    Keys,
    Numbers,
    find,
    inserted,
    raw_column,
)
from netmgr.analysis.forwarding.next_hops import DELIVER, DROP, Action, Resolver
from netmgr.analysis.forwarding.preference import Offer
from netmgr.model.routes import ROW, Rows

Hashes = NDArray[np.uint64]

_OFFSET = {name: field[1] for name, field in (ROW.fields or {}).items()}
_HALF = np.uint64(32)
_FEW_ROWS = 16
_NO_ROUTE, _DELIVERED = 0, 1


def scramble(values: Hashes) -> Hashes:
    """In place: spreads every bit over the word, so that sums tell sets of values apart."""
    for _ in range(2):
        values *= GOLDEN_RATIO
        values ^= values >> _HALF
    return values


def classify(hashes: Hashes) -> tuple[Numbers, Numbers]:
    """A sample of each distinct hash, and the class of each: np.unique without the sort."""
    slots = (hashes >> np.uint64(52)).view(np.intp)
    samples = np.full(1 << 12, -1)
    samples[slots] = np.arange(len(hashes))
    taken = (samples >= 0).nonzero()[0]
    chosen = samples[taken]
    samples[taken] = np.arange(len(taken))
    classes = samples.take(slots)
    crowded = (hashes[chosen].take(classes) != hashes).nonzero()[0]
    if len(crowded):
        _, first, inverse = np.unique(hashes[crowded], return_index=True, return_inverse=True)
        classes[crowded] = inverse + len(chosen)
        chosen = np.concatenate([chosen, crowded[first]])
    return chosen, classes


class ForwardingTable:
    """`actions[codes[i]]` is what the router does for `keys[i]`; `codes[-1]` is for no route."""

    def __init__(self, family: Family, resolver: Resolver, rows: Rows, own: Sequence[int]) -> None:
        self.family = family
        self.resolver = resolver
        self.actions = [DROP, DELIVER]
        self._code_of = {DROP: _NO_ROUTE, DELIVER: _DELIVERED}
        self._own, self._own_keys = family.pack(own), set(own)
        self.keys, codes = self._compile(rows, self._own)
        self.codes = np.append(codes, np.int32(_NO_ROUTE))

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
        keys, codes = self._compile(rows, own)
        start, stop = self.keys.searchsorted(bounds[0]), self.keys.searchsorted(bounds[1], "right")
        if stop - start == len(keys):
            self.keys[start:stop], self.codes[start:stop] = keys, codes
        else:
            self.keys = np.concatenate([self.keys[:start], keys, self.keys[stop:]])
            self.codes = np.concatenate([self.codes[:start], codes, self.codes[stop:]])

    def _compile(self, rows: Rows, own: Keys) -> tuple[Keys, NDArray[np.int32]]:
        keys = self.family.keys_of(rows)
        first = np.ones(len(rows) + 1, dtype=bool)
        first[1:-1] = keys[1:] != keys[:-1]
        edges = first.nonzero()[0]
        keys = keys.take(edges[:-1])
        places = find(keys, own)
        listed = places[places >= 0]
        if len(rows) <= _FEW_ROWS:
            codes = self._codes_for(rows, edges[1:] - edges[:-1])
        else:
            hashes = _fingerprints(rows, first, edges)
            hashes[listed] = 0  # their routes do not matter: one class for them all
            samples, classes = classify(hashes)
            starts = edges[samples]
            counts = (edges[samples + 1] - starts) * (hashes[samples] != 0)
            picked = (starts - counts.cumsum() + counts).repeat(counts) + np.arange(counts.sum())
            codes = self._codes_for(rows.take(picked), counts).take(classes)
        codes[listed] = _DELIVERED
        if len(unlisted := self._unlisted(keys, own[places < 0])):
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

    def _codes_for(self, rows: Rows, counts: Numbers) -> NDArray[np.int32]:
        """The action of each run of rows."""
        interfaces, protocols = self.resolver.routes.interfaces, self.resolver.routes.protocols
        offers = [
            Offer(kind, (via, high << 64 | low) if via else None, interfaces[at], protocols[by], m)
            for _, _, _, _, kind, via, high, low, at, by, m in rows.tolist()
        ]
        codes, start = [], 0
        for count in counts.tolist():
            action = self.resolver.action(offers[start : start + count]) if count else DELIVER
            codes.append(self._code_of.setdefault(action, len(self.actions)))
            if codes[-1] == len(self.actions):
                self.actions.append(action)
            start += count
        return np.array(codes, dtype=np.int32)


def _fingerprints(rows: Rows, first: NDArray[np.bool_], edges: Numbers) -> Hashes:
    """Equal for prefixes whose rows lead to the same action. Byte order does not matter here."""

    def word(offset: int) -> Hashes:
        return raw_column(rows, offset, "u8").copy()

    hashes = word(_OFFSET["via_low"] + 4)  # an IPv4 next hop and the interface
    hashes *= GOLDEN_RATIO
    hashes ^= hashes >> _HALF
    head = raw_column(rows, _OFFSET["type"], "<u2").astype(np.uint64)  # and the next hop's family
    hashes += head
    if head.max() >> 8 == 6:
        hashes = scramble(scramble(hashes) + word(_OFFSET["via_high"])) + word(_OFFSET["via_low"])
    later = (~first[:-1]).nonzero()[0]  # the rows that are not their prefix's first
    prefixes = later - np.arange(1, len(later) + 1)
    # Protocols and metrics count only where the rows of one prefix differ in them.
    these, those = rows.take(later), rows.take(later - 1)
    ranks = _OFFSET["protocol"], _OFFSET["metric"]
    differ = np.logical_or(
        *(raw_column(these, x, "u8") != raw_column(those, x, "u8") for x in ranks)
    )
    if differ.any():
        rivals = np.isin(first[:-1].cumsum() - 1, prefixes[differ])
        for offset in ranks:
            hashes[rivals] = scramble(hashes[rivals]) + word(offset)[rivals]
    sums = scramble(hashes).take(edges[:-1])
    np.add.at(sums, prefixes, hashes.take(later))
    return sums
