"""Choosing among the paths to one prefix (9.1.2)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from netmgr_agents.bgp.attributes import Attributes, first_as, path_length


class Path(NamedTuple):
    attributes: Attributes
    preference: int
    peer: int = 0  # its address; 0 for a route of our own
    identifier: int = 0
    internal: bool = False
    interior_cost: int | None = 0  # None: the next hop is out of reach


def choose(paths: Sequence[Path]) -> Path | None:
    """Each step leaves only the paths that it likes best."""
    left = [path for path in paths if path.interior_cost is not None]
    if len(left) < 2:
        return left[0] if left else None
    left = _least(left, lambda path: bool(path.peer))
    left = _least(left, lambda path: -path.preference)
    left = _least(left, lambda path: path_length(path.attributes.as_path))
    left = _least(left, lambda path: path.attributes.origin)
    left = [path for path in left if not any(_undercuts(other, path) for other in left)]
    return min(left, key=lambda p: (p.internal, p.interior_cost, p.identifier, p.peer))


def _least(paths: list[Path], measure: Callable[[Path], int]) -> list[Path]:
    least = min(map(measure, paths))
    return [path for path in paths if measure(path) == least]


def _undercuts(one: Path, other: Path) -> bool:
    """MEDs compare only between paths from the same neighbouring system."""
    ours, theirs = one.attributes, other.attributes
    same_system = first_as(ours.as_path) == first_as(theirs.as_path)
    return same_system and (ours.med or 0) < (theirs.med or 0)
