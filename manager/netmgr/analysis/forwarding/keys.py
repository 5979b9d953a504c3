"""Prefixes as numbers that sort as the prefixes do, and the tree that their nesting forms."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from ipaddress import IPv4Network, IPv6Network
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from netmgr.model.routes import PREFIX_KEY_BYTES, ROW, Prefix, Rows

# A key is `network << 8 | length`: in arrays a 64-bit integer for IPv4, and 17 bytes for IPv6.
Keys = NDArray[Any]
Numbers = NDArray[np.intp]
Flags = NDArray[np.bool_]

GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # multiplying by it spreads regular keys evenly


def raw_column(rows: Rows, offset: int, kind: str) -> NDArray[Any]:
    """The bytes at `offset` in each row, read in place."""
    if not len(rows):
        return np.empty(0, dtype=kind)
    return np.ndarray(len(rows), kind, rows, offset, (ROW.itemsize,))


@dataclass(frozen=True, slots=True)
class Family:
    version: int
    bits: int

    def key(self, address: int, length: int) -> int:
        host_bits = self.bits - length
        return address >> host_bits << host_bits + 8 | length

    def end(self, key: int) -> int:
        """The first address beyond the prefix."""
        return (key >> 8) + (1 << self.bits - (key & 255))

    def last_inside(self, key: int) -> int:
        return (self.end(key) - 1) << 8 | self.bits

    def prefix(self, key: int) -> Prefix:
        return (IPv4Network if self.version == 4 else IPv6Network)((key >> 8, key & 255))

    def cover(self, start: int, end: int) -> Iterator[Prefix]:
        """The fewest prefixes that hold exactly the addresses from `start` up to `end`."""
        while start < end:
            aligned = (start & -start).bit_length() - 1 if start else self.bits
            host_bits = min(aligned, (end - start).bit_length() - 1)
            yield self.prefix(start << 8 | self.bits - host_bits)
            start += 1 << host_bits

    def pack(self, keys: Iterable[int]) -> Keys:
        if self.version == 4:
            return np.array(list(keys), dtype=np.int64)
        return np.array([key.to_bytes(17) for key in keys], dtype="S17")

    def unpack(self, keys: Keys) -> list[int]:
        if self.version == 4:
            return list(keys.tolist())
        return [int.from_bytes(key.ljust(17, b"\0")) for key in keys.tolist()]

    def keys_of(self, rows: Rows) -> Keys:
        if self.version == 4:
            return raw_column(rows, PREFIX_KEY_BYTES - 8, ">i8").astype(np.int64)
        return raw_column(rows, 1, "S17").copy()

    def lengths(self, keys: Keys) -> NDArray[np.uint8]:
        if self.version == 4:
            return keys.astype(np.uint8)
        return np.ascontiguousarray(keys).view(np.uint8)[16::17]

    def bounds(self, keys: Keys) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each prefix's first address, and the first beyond it."""
        numbers = keys if self.version == 4 else np.array(self.unpack(keys), dtype=object)
        starts = numbers >> 8
        return starts, starts + (1 << self.bits - (numbers & 255))

    def rows_in(self, rows: Rows) -> slice:
        if not len(rows):
            return slice(0, 0)
        versions = raw_column(rows, 0, "u1")
        if versions[0] == versions[-1]:
            return slice(0, len(rows) if versions[0] == self.version else 0)
        split = int(np.count_nonzero(versions == 4))
        return slice(0, split) if self.version == 4 else slice(split, len(rows))


FAMILIES = {4: Family(4, 32), 6: Family(6, 128)}


def find(keys: Keys, wanted: Keys) -> Numbers:
    """Where each wanted key stands among the sorted `keys`; -1 if it is absent."""
    if not len(keys):
        return np.full(len(wanted), -1)
    places = keys.searchsorted(wanted)
    places[keys.take(places, mode="clip") != wanted] = -1
    return places


def inserted(values: NDArray[Any], places: Numbers, new: ArrayLike) -> NDArray[Any]:
    """np.insert for places that are in order, at a fraction of its cost."""
    places = places + np.arange(len(places))
    old = np.ones(len(values) + len(places), dtype=bool)
    old[places] = False
    result = np.empty(len(old), dtype=values.dtype)
    result[old], result[places] = values, new
    return result


def are_same(keys: Keys, others: Keys) -> bool:
    """As they are on most routers of one routing domain."""
    return len(keys) == len(others) and bool((keys == others).all())


def union(parts: Iterable[Keys]) -> Keys:
    keys = np.concatenate(list(parts))
    keys.sort()
    distinct = np.ones(len(keys), dtype=bool)
    distinct[1:] = keys[1:] != keys[:-1]
    return keys[distinct]


class PrefixTree:
    """Sorted, distinct keys, each with its parent: the longest of them that holds it."""

    def __init__(self, family: Family, keys: Keys) -> None:
        self.family = family
        self.keys = keys
        self.starts, self.ends = family.bounds(keys)
        # Prefixes nest or are apart, so those that began before one and have not ended hold it.
        depths = np.arange(len(keys)) - np.sort(self.ends).searchsorted(self.starts, "right")
        self.parents: Numbers = np.full(len(keys), -1)
        self._levels: list[tuple[Numbers, Numbers]] = []
        above = np.flatnonzero(depths == 0)
        for depth in range(1, int(depths.max(initial=0)) + 1):
            level = np.flatnonzero(depths == depth)
            self.parents[level] = above[above.searchsorted(level) - 1]
            self._levels.append((level, self.parents[level]))
            above = level

    def with_ancestors(self, columns: Numbers) -> Numbers:
        chosen = np.zeros(len(self.keys) + 1, dtype=bool)
        chosen[-1] = True  # where the parent -1 lands
        while len(columns):
            chosen[columns] = True
            columns = self.parents[columns]
            columns = columns[~chosen[columns]]
        return np.flatnonzero(chosen[:-1])

    def longest_matches(self, keys: Keys) -> Numbers:
        """For each column, the place of its longest match among `keys`, or -1."""
        if are_same(keys, self.keys):
            return np.arange(len(keys))
        places = np.full(len(self.keys) + 1, -1)  # the last is where -1 lands, and stays -1
        if self.family.version == 4 and len(keys) <= len(self.keys):
            places[self._look_up(keys)] = np.arange(len(keys))
            places[-1] = -1
        else:
            places[:-1] = find(keys, self.keys)
        for level, parents in self._levels:
            # A prefix sorts after those that hold it, so the longer match has the higher place.
            places[level] = np.maximum(places.take(level), places.take(parents))
        return places[:-1]

    def _look_up(self, keys: Keys) -> Numbers:
        """As `find`, but through a hash table, which is several times quicker."""
        columns = self._slots.take(self._slot_of(keys)).astype(np.intp)
        missed = (self.keys.take(columns) != keys).nonzero()[0]
        columns[missed] = find(self.keys, keys[missed])
        return columns

    def _slot_of(self, keys: Keys) -> Numbers:
        spare_bits = np.uint64(64 - 3 - len(self.keys).bit_length())
        return (keys.view(np.uint64) * GOLDEN_RATIO >> spare_bits).view(np.intp)

    @cached_property
    def _slots(self) -> NDArray[np.int32]:
        slots = np.zeros(8 << len(self.keys).bit_length(), dtype=np.int32)
        slots[self._slot_of(self.keys)] = np.arange(len(self.keys))
        return slots

    def ranges(self, chosen: Flags) -> list[tuple[int, int]]:
        """The addresses that the chosen columns stand for, as maximal half-open ranges."""
        levels = np.append(chosen, False).astype(np.intp)
        steps = levels[:-1] - levels[self.parents]
        edges = np.flatnonzero(steps)
        points = np.concatenate([self.starts[edges], self.ends[edges]])
        points, places = np.unique(points, return_inverse=True)
        change = np.bincount(places, np.concatenate([steps[edges], -steps[edges]]), len(points))
        turns = points[change != 0].tolist()
        return list(zip(turns[::2], turns[1::2], strict=True))
