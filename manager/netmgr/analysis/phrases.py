"""Wording that findings share."""

from collections.abc import Sequence


def listed(items: Sequence[object], most: int = 3) -> str:
    """As in "a, b and c", or "a, b, c and 9 more"."""
    words = [str(item) for item in items[: most + 1]]
    if len(items) > most + 1:
        words[-1] = f"{len(items) - most} more"
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def shortened(items: Sequence[str], most: int = 8) -> str:
    """As in "a, b, c", or "a, b and 9 more"."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
