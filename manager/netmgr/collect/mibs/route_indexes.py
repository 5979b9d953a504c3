"""The indexes of route tables, which hold prefix and next hop, read for all rows at once."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from netmgr.collect.mibs.objects import MASK_LENGTHS
from netmgr.model.routes import ROW, Rows

Numbers = NDArray[np.int64]
Mask = NDArray[np.bool_]

_MASKS = np.array(sorted(MASK_LENGTHS))
_LENGTHS = np.array([MASK_LENGTHS[mask] for mask in sorted(MASK_LENGTHS)])
_ADDRESS_BYTES = np.array([0, 4, 16, 8, 20, -1])  # by InetAddressType; two have a zone at the end
_FAMILIES = np.array([0, 4, 6, 4, 6, 0])
_LONGEST_ARC = 5


class Indexes:
    """The arcs of many indexes in one array. A place outside its index reads as -1."""

    def __init__(self, indexes: Sequence[bytes]) -> None:
        octets = np.frombuffer(b"\0" + b"\0".join(indexes) + b"\0", dtype=np.uint8)
        ends = np.flatnonzero(octets < 0x80)
        self._arcs = octets[ends].astype(np.int64)
        longer = np.flatnonzero(octets[ends - 1] > 0x7F)
        for back in range(1, _LONGEST_ARC):
            self._arcs[longer] |= (octets[ends[longer] - back] & 0x7F).astype(np.int64) << 7 * back
            longer = longer[octets[ends[longer] - back - 1] > 0x7F]
        sizes = np.fromiter(map(len, indexes), dtype=np.int64, count=len(indexes))
        separators = np.searchsorted(ends, np.concatenate([[0], np.cumsum(sizes + 1)]))
        self._starts = separators[:-1] + 1
        self.lengths: Numbers = np.diff(separators) - 1

    def at(self, place: int | Numbers) -> Numbers:
        inside = (place >= 0) & (place < self.lengths)
        return np.where(inside, self._arcs.take(self._starts + place, mode="clip"), -1)

    def number(self, place: int | Numbers, size: int) -> tuple[NDArray[np.uint64], Mask]:
        """`size` arcs as the bytes of one number, and whether they are bytes."""
        arcs = self._arcs.take((self._starts + place)[:, None] + np.arange(size), mode="clip")
        valid = (place >= 0) & (place + size <= self.lengths) & (arcs.max(axis=1, initial=0) < 256)
        return arcs.astype(np.uint8).view(f">u{size}")[:, 0].astype(np.uint64), valid

    def address(self, rows: Rows, field: str, place: Numbers, family: Numbers) -> Mask:
        """Fill in the address whose columns begin with `field`. Returns where it was readable."""
        low, valid = self.number(place, 4)
        rows[f"{field}family"] = family
        if (six := family == 6).any():
            (high, first), (low6, second) = self.number(place, 8), self.number(place + 8, 8)
            rows[f"{field}high"] = np.where(six, high, 0)
            low, valid = np.where(six, low6, low), np.where(six, first & second, valid)
        rows[f"{field}low"] = np.where(family > 0, low, 0)
        return np.where(family > 0, valid, True)


def mask_lengths(masks: Numbers) -> tuple[Numbers, Mask]:
    places = np.searchsorted(_MASKS, masks).clip(max=len(_MASKS) - 1)
    return _LENGTHS[places], _MASKS[places] == masks


def _family(address_type: Numbers) -> Numbers:
    return np.asarray(_FAMILIES[address_type.clip(0, 5)])


def inet_cidr_rows(indexes: Indexes) -> tuple[Rows, Mask]:
    """RFC 4292: type, destination, length, policy, type, next hop. Also: which rows are valid."""
    rows, valid = _inet_cidr_rows(indexes, counted=1)
    # Some agents leave out the lengths of the addresses. They do so in every row: one row alone
    # that reads so is a broken row.
    if 2 * valid.sum() < len(valid):
        others, readable = _inet_cidr_rows(indexes, counted=0)
        if readable.all():
            return others, readable
    return rows, valid


def _inet_cidr_rows(indexes: Indexes, counted: int) -> tuple[Rows, Mask]:
    rows = np.zeros(len(indexes.lengths), dtype=ROW)
    kind = indexes.at(0)
    size, family = _ADDRESS_BYTES[kind.clip(0, 5)], _family(kind)
    valid = (family > 0) & indexes.address(rows, "", np.full_like(size, 1 + counted), family)
    if counted:
        declared = indexes.at(1)
        bare = np.where(family == 4, 4, 16)
        valid &= (declared == bare) | (declared == bare + 4)
        size = declared
    length = indexes.at(1 + counted + size)
    valid &= (length >= 0) & (length <= np.where(family == 4, 32, 128))
    rows["length"] = length.clip(0, 128)
    place, found = _next_hop_place(indexes, 2 + counted + size, counted)
    via_family = np.where(indexes.lengths - place > 2, _family(indexes.at(place)), 0)
    return rows, valid & found & indexes.address(rows, "via_", place + 1 + counted, via_family)


def _next_hop_place(indexes: Indexes, policy: Numbers, counted: int) -> tuple[Numbers, Mask]:
    """It follows the policy. Where that has a false length or none, it is sought from the end."""

    def fits(place: Numbers) -> Mask:
        kind, rest = indexes.at(place), indexes.lengths - place - 1 - counted
        sized = (rest == _ADDRESS_BYTES[kind.clip(0, 5)]) | (rest == 0)
        # A zone is dropped or added at times, and "unknown" comes with four zeros.
        sized |= (kind == 0) & (rest == 4) | (kind == 2) & (rest == 20) | (kind == 4) & (rest == 16)
        declared = indexes.at(place + 1) == rest if counted else True
        return np.asarray((place >= policy) & (kind >= 0) & (kind < 5) & sized & declared)

    place = policy + 1 + indexes.at(policy)
    found = fits(place)
    for size in (20, 16, 8, 4, 0):
        if found.all():
            break
        guess = indexes.lengths - size - 1 - counted
        fitting = ~found & fits(guess) & ((indexes.at(guess) > 0) == (size > 0))
        place, found = np.where(fitting, guess, place), found | fitting
    return place, found


def has_hidden_ipv6_rows(listed: Sequence[bytes]) -> bool:
    """net-snmp numbers Linux's IPv6 routes in their policy, then leaves out those that discard."""
    indexes = Indexes([index for index in listed if index.startswith(b"\x02\x10")])
    if not len(indexes.lengths) or (indexes.at(19) != 3).any():
        return False
    numbers = indexes.at(22)
    # The kernel's own placeholder for a missing default route comes just before ::1.
    (high, _), (low, _) = indexes.number(2, 8), indexes.number(10, 8)
    placeholder = numbers[(high == 0) & (low == 1)] - 1
    first = len(listed) - len(numbers) + 1  # IPv4 routes are numbered before them
    seen = np.union1d(numbers, placeholder[placeholder >= first])
    return bool(len(seen) <= seen[-1] - seen[0])


def ip_cidr_rows(indexes: Indexes) -> tuple[Rows, Mask]:
    """RFC 2096: destination, mask, type of service, next hop."""
    rows, valid = destination_rows(indexes)
    masks, readable = indexes.number(4, 4)
    rows["length"], contiguous = mask_lengths(masks.astype(np.int64))
    place = np.where(indexes.lengths == 12, 8, 9)  # some leave out the type of service
    via = indexes.address(rows, "via_", place, np.full_like(place, 4))
    return rows, valid & readable & contiguous & via


def destination_rows(indexes: Indexes) -> tuple[Rows, Mask]:
    """RFC 1213: the destination alone. Some agents add an arc to tell rows apart."""
    rows = np.zeros(len(indexes.lengths), dtype=ROW)
    start = np.zeros_like(indexes.lengths)
    return rows, indexes.address(rows, "", start, start + 4)


def ipv6_rows(indexes: Indexes) -> tuple[Rows, Mask]:
    """RFC 2465: destination, length, a number. Some agents put 16 before the address."""
    rows = np.zeros(len(indexes.lengths), dtype=ROW)
    start = ((indexes.lengths > 18) & (indexes.at(0) == 16)).astype(np.int64)
    length = indexes.at(start + 16)
    rows["length"] = length.clip(0, 128)
    return rows, indexes.address(rows, "", start, np.full_like(start, 6)) & (
        length == rows["length"]
    )
