"""Wording that findings share."""

from collections.abc import Sequence


def listed(items: Sequence[object], most: int = 3) -> str:
    """As in "a, b and c", or "a, b, c and 9 more"."""
    words = [str(item) for item in items[: most + 1]]
    if len(items) > most + 1:
        words[-1] = f"{len(items) - most} more"
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
