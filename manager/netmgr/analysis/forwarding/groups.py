"""Sorts a table's prefixes into groups with the same routes, so that each is resolved once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netmgr.analysis.forwarding.keys import GOLDEN_RATIO, Family, Keys, Numbers, find, raw_column
from netmgr.model.routes import ROW, Rows

Hashes = NDArray[np.uint64]

_OFFSET = {name: field[1] for name, field in (ROW.fields or {}).items()}
_HALF = np.uint64(32)
_FEW_ROWS = 16


class Groups(NamedTuple):
    keys: Keys
    group_of: NDArray[np.int32]  # for each key
    samples: Rows  # the rows of one prefix of each group, group after group,
    counts: list[int]  # and how many those are; none for the router's own prefixes
    unlisted: Keys  # its own prefixes that have no rows


def group_prefixes(family: Family, rows: Rows, own: Keys) -> Groups:
    keys = family.keys_of(rows)
    first = np.ones(len(rows) + 1, dtype=bool)
    first[1:-1] = keys[1:] != keys[:-1]
    edges = first.nonzero()[0]
    keys = keys.take(edges[:-1])
    places = find(keys, own)
    if len(rows) <= _FEW_ROWS:
        hashes = np.ones(len(keys), dtype=np.uint64)
        hashes[places[places >= 0]] = 0
        samples = group_of = np.arange(len(keys))
    else:
        hashes = _fingerprints(rows, first, edges)
        hashes[places[places >= 0]] = 0
        samples, group_of = classify(hashes)
    starts = edges[samples]
    counts = (edges[samples + 1] - starts) * (hashes[samples] != 0)
    picked = (starts - counts.cumsum() + counts).repeat(counts) + np.arange(counts.sum())
    unlisted = own[places < 0]
    return Groups(keys, group_of.astype(np.int32), rows.take(picked), counts.tolist(), unlisted)


def scramble(values: Hashes) -> Hashes:
    """In place: spreads every bit over the word, so that sums tell sets of values apart."""
    for _ in range(2):
        values *= GOLDEN_RATIO
        values ^= values >> _HALF
    return values


def classify(hashes: Hashes) -> tuple[Numbers, Numbers]:
    """A sample of each distinct hash, and the class of each: np.unique without the sort."""
    slots = (hashes >> np.uint64(52)).view(np.intp)
    samples = np.zeros(1 << 12, dtype=np.intp)
    samples[slots] = np.arange(1, len(hashes) + 1)
    taken = samples.astype(bool).nonzero()[0]
    chosen = samples[taken] - 1
    samples[taken] = np.arange(len(taken))
    classes = samples.take(slots, mode="wrap")
    crowded = (hashes[chosen].take(classes, mode="wrap") != hashes).nonzero()[0]
    if len(crowded):
        _, first, inverse = np.unique(hashes[crowded], return_index=True, return_inverse=True)
        classes[crowded] = inverse + len(chosen)
        chosen = np.concatenate([chosen, crowded[first]])
    return chosen, classes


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
