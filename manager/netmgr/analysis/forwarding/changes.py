"""Which prefixes differ between two route tables of one router."""

from typing import NamedTuple

import numpy as np

from netmgr.analysis.forwarding.keys import FAMILIES, Family, Keys
from netmgr.model.routes import ROW, RouteTable, RouteType, Rows

MOST_CHANGED_ROWS = 4000  # beyond this many, a fresh start is as quick
_FEW_ROWS = 8
_WORDS_IN_ROW = ROW.itemsize // 4
_ATTACHING = {RouteType.CONNECTED, RouteType.LOCAL}


class Change(NamedTuple):
    family: Family
    keys: Keys  # the prefixes that differ, in order
    rows: Rows  # all the new rows from the first of those prefixes to the last


def changes(old: RouteTable, new: RouteTable) -> list[Change] | None:
    """None for very many, or if the router's own addresses or subnets may have changed."""
    if (old.interfaces, old.protocols) == (new.interfaces, new.protocols):
        same_before, same_after = _common_ends(old.rows, new.rows)
        gone = old.rows[same_before : len(old) - same_after]
        come = new.rows[same_before : len(new) - same_after]
        if len(gone) + len(come) > _FEW_ROWS:
            gone, come = _either_alone(
                RouteTable(gone, old.interfaces, old.protocols),
                RouteTable(come, new.interfaces, new.protocols),
            )
    else:
        gone, come = _either_alone(old, new)
    if len(gone) + len(come) > MOST_CHANGED_ROWS:
        return None
    differing = gone.tolist() + come.tolist()
    if not _ATTACHING.isdisjoint(kind for _, _, _, _, kind, *_ in differing):
        return None
    found, whole_rows = [], new.rows.view(f"S{ROW.itemsize}")
    for version, family in FAMILIES.items():
        keys = sorted({(x[1] << 64 | x[2]) << 8 | x[3] for x in differing if x[0] == version})
        if keys:
            first, last = (bytes([version]) + key.to_bytes(17) for key in (keys[0], keys[-1]))
            bounds = np.array([first, last + b"\xff"], dtype=whole_rows.dtype)
            start, stop = whole_rows.searchsorted(bounds).tolist()
            found.append(Change(family, family.pack(keys), new.rows[start:stop]))
    return found


def _either_alone(old: RouteTable, new: RouteTable) -> tuple[Rows, Rows]:
    return old.without(new).rows, new.without(old).rows


def _common_ends(old: Rows, new: Rows) -> tuple[int, int]:
    """How many rows the two share at their start, and then how many at their end."""
    shared = min(len(old), len(new))
    unequal = _unequal_words(old[:shared], new[:shared])
    first = unequal.find(1)
    before = shared if first < 0 else first // _WORDS_IN_ROW
    if len(old) != len(new):
        unequal = _unequal_words(old[len(old) - shared :], new[len(new) - shared :])
    return before, min(shared - before, shared - 1 - unequal.rfind(1) // _WORDS_IN_ROW)


def _unequal_words(old: Rows, new: Rows) -> bytes:
    return bytes((old.view(np.uint32) != new.view(np.uint32)).data)
