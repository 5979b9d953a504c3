"""Judges many columns at once, with one bit for each column on each link that routes use."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netmgr.analysis.forwarding.black_holes import BlackHoleSearch
from netmgr.analysis.forwarding.faults import Fault
from netmgr.analysis.forwarding.groups import classify, scramble
from netmgr.analysis.forwarding.keys import Flags, Numbers, PrefixTree
from netmgr.analysis.forwarding.loops import loops_among
from netmgr.analysis.forwarding.plane import Plane

Bits = NDArray[np.uint64]

# Columns are taken in blocks, which bounds memory whatever their number.
_CELLS_IN_BLOCK = 1 << 24
_LINK_BITS_IN_BLOCK = 1 << 28
_BITS = (1 << np.arange(8)).astype(np.uint8)[:, None]


class Scanned(NamedTuple):
    columns: Numbers
    dropping: Flags  # for each of them: it is attached, and some router drops it
    faults: list[tuple[Fault, Numbers]]  # each with its columns, counted within the block


def scan(plane: Plane, tree: PrefixTree, columns: Numbers) -> Iterator[Scanned]:
    links = _Links(plane)
    size = min(_CELLS_IN_BLOCK // len(plane.tables), _LINK_BITS_IN_BLOCK // (len(links.tails) + 1))
    size = max(size, 64)
    for start in range(0, len(columns), size):
        block = tree.with_ancestors(columns[start : start + size])
        part = tree if len(block) == len(tree.keys) else PrefixTree(tree.family, tree.keys[block])
        yield Scanned(block, *_scan_block(plane, links, part))


class _Links:
    """Each ordered pair of trusted routers of which the first routes something to the second."""

    def __init__(self, plane: Plane) -> None:
        tails: list[int] = []
        heads: list[int] = []
        self.uses: list[NDArray[np.uint8]] = []  # [link, action]; a last row for those that drop
        for tail, table in enumerate(plane.tables.values()):
            rows: dict[str, bytearray] = {}
            for code, action in enumerate(table.actions):
                for name in action.successors:
                    if name in plane.number:
                        if name not in rows:
                            rows[name] = bytearray(len(table.actions))
                        rows[name][code] = 1
            marks = b"".join([*rows.values(), bytes(action.drops for action in table.actions)])
            self.uses.append(np.frombuffer(marks, dtype=np.uint8).reshape(len(rows) + 1, -1))
            tails += [tail] * len(rows)
            heads += [plane.number[name] for name in rows]
        self.tails = np.array(tails, dtype=np.intp)
        self.heads = np.array(heads, dtype=np.intp)


def _scan_block(
    plane: Plane, links: _Links, tree: PrefixTree
) -> tuple[Flags, list[tuple[Fault, Numbers]]]:
    count = len(tree.keys)
    used = np.zeros((len(links.tails), -(-count // 64) * 8), dtype=np.uint8)
    dropped = np.zeros(-(-count // 8), dtype=np.uint8)
    places = np.empty((len(plane.tables), count), dtype=np.int32)
    link = 0
    for number, (table, uses) in enumerate(zip(plane.tables.values(), links.uses, strict=True)):
        places[number] = matches = tree.longest_matches(table.keys)
        bits = _spread(uses, table.codes.take(matches))
        used[link : link + len(bits) - 1, : len(dropped)] = bits[:-1]
        dropped |= bits[-1]
        link += len(bits) - 1

    circling = np.full((len(plane.tables), used.shape[1] // 8), ~np.uint64(0))
    circling = _peel(circling, links.tails, links.heads, used.view(np.uint64))
    circling = _peel(circling, links.heads, links.tails, used.view(np.uint64))
    dropping = _flags(dropped, count) & (plane.subnets_of(tree.keys) >= 0)
    faults = list(_loops(plane, places, circling))
    if len(suspects := np.flatnonzero(dropping)):
        for hole, falling in BlackHoleSearch(plane, tree.keys[suspects], places[:, suspects]):
            faults.append((hole, suspects[falling]))
    return dropping, faults


def _spread(uses: NDArray[np.uint8], codes: NDArray[np.int32]) -> NDArray[np.uint8]:
    """The bits of `uses[:, codes]`, looking eight rows up at a time."""
    masks = np.packbits(uses, axis=0, bitorder="little").take(codes, axis=1)
    rows = (masks[:, None, :] & _BITS[: len(uses)]).reshape(-1, len(codes))
    return np.packbits(rows[: len(uses)], axis=1)


def _flags(bits: NDArray[np.uint8] | Bits, count: int) -> Flags:
    return np.unpackbits(bits.view(np.uint8), axis=-1, count=count).view(bool)


def _peel(alive: Bits, tails: Numbers, heads: Numbers, used: Bits) -> Bits:
    """Clear each router's bit once none of its links leads to a router whose bit is set."""
    # Rank k holds each router's kth link, so that no router comes twice within a rank.
    order = np.argsort(tails, kind="stable")
    ranks = np.arange(len(order)) - tails[order].searchsorted(tails[order])
    groups = np.split(order[np.argsort(ranks, kind="stable")], np.bincount(ranks).cumsum()[:-1])
    rounds = [(tails[group], heads[group], used[group]) for group in groups]
    while alive.any():
        still = np.zeros_like(alive)
        for senders, receivers, bits in rounds:
            still[senders] |= alive[receivers] & bits
        still &= alive
        if np.array_equal(still, alive):
            break
        alive = still
    return alive


def _loops(
    plane: Plane, places: NDArray[np.int32], circling: Bits
) -> Iterator[tuple[Fault, Numbers]]:
    """Columns that the routers on cycles treat alike are looked at once."""
    routers = np.flatnonzero(circling.any(axis=1))
    if not len(routers):
        return
    inside = _flags(circling[routers], places.shape[1])
    columns = np.flatnonzero(inside.any(axis=0))
    everyone = list(plane.tables.items())
    tables = [everyone[number] for number in routers.tolist()]
    hashes = np.zeros(len(columns), dtype=np.uint64)
    for row, (_, table) in enumerate(tables):
        codes = (table.codes[places[routers[row], columns]] + 1) * inside[row, columns]
        hashes = scramble(hashes + codes.astype(np.uint64))
    samples, classes = classify(hashes)
    alike = np.split(columns[np.argsort(classes)], np.bincount(classes).cumsum()[:-1])
    for column, group in zip(columns[samples].tolist(), alike, strict=True):
        actions = {}
        for row in np.flatnonzero(inside[:, column]).tolist():
            name, table = tables[row]
            actions[name] = table.actions[table.codes[places[routers[row], column]]]
        for loop in loops_among(actions):
            yield loop, group
