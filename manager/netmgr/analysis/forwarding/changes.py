"""Which prefixes differ between two route tables of one router."""

from typing import NamedTuple

import numpy as np

from netmgr.analysis.forwarding.keys import FAMILIES, Family, Keys, union
from netmgr.model.routes import ROW, RouteTable, RouteType, Rows

_FEW_ROWS = 8
_WORDS_IN_ROW = ROW.itemsize // 4
_ATTACHING = {RouteType.CONNECTED, RouteType.LOCAL}


class Change(NamedTuple):
    family: Family
    keys: Keys  # the prefixes that differ, in order
    rows: Rows  # all the new rows from the first of those prefixes to the last


def changes(old: RouteTable, new: RouteTable) -> list[Change] | None:
    """None if the router's own addresses or subnets may have changed, which touches all."""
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
    if not _ATTACHING.isdisjoint(gone["type"].tolist() + come["type"].tolist()):
        return None
    found = []
    for version in sorted({*gone["family"].tolist(), *come["family"].tolist()}):
        family = FAMILIES[version]
        keys = union(family.keys_of(rows[family.rows_in(rows)]) for rows in (gone, come))
        first, last = (bytes([version]) + key.to_bytes(17) for key in family.unpack(keys[[0, -1]]))
        whole_rows = new.rows.view(f"S{ROW.itemsize}")
        start, stop = whole_rows.searchsorted(np.array([first, last + b"\xff"], whole_rows.dtype))
        found.append(Change(family, keys, new.rows[start:stop]))
    return found


def _either_alone(old: RouteTable, new: RouteTable) -> tuple[Rows, Rows]:
    return old.without(new).rows, new.without(old).rows


def _common_ends(old: Rows, new: Rows) -> tuple[int, int]:
    """How many rows the two share at their start, and then how many at their end."""
    shared = min(len(old), len(new))
    before = _first_difference(old[:shared], new[:shared])
    rest = shared - before
    unequal = old[len(old) - rest :].view(np.uint32) != new[len(new) - rest :].view(np.uint32)
    return before, rest - 1 - unequal.tobytes().rfind(1) // _WORDS_IN_ROW


def _first_difference(old: Rows, new: Rows) -> int:
    place = (old.view(np.uint32) != new.view(np.uint32)).tobytes().find(1)
    return len(old) if place < 0 else place // _WORDS_IN_ROW
