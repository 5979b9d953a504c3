"""Times as people write them, and as the JSON gives them."""

import time
from datetime import UTC, datetime, timedelta

from netmgr.config.durations import parse_duration
from netmgr.errors import InputError

_LAST_YEAR = 9000


def parse_time(text: str) -> float:
    """ISO 8601 (local time if it names no zone), `10m ago` or `now`."""
    text = text.strip()
    try:
        if text.lower() == "now":
            return time.time()
        if text.lower().endswith("ago"):
            return time.time() - parse_duration(text[:-3])
        moment = datetime.fromisoformat(text.upper())
        if 1970 <= moment.year < _LAST_YEAR:
            return moment.timestamp()
    except (InputError, ValueError, OverflowError):
        pass
    raise InputError(f"'{text}' is not a time", "Write it as 2026-03-01T14:30:00Z or '10m ago'.")


def parse_at(text: str | None) -> float | None:
    """The value of `--at`. None means now."""
    return None if text is None else parse_time(text)


def iso(moment: float | None) -> str | None:
    """Rounded up, so that `--at` with the time of an event includes that event."""
    if moment is None:
        return None
    milliseconds = round(moment * 1000)
    if milliseconds / 1000 < moment:
        milliseconds += 1
    rounded = datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=milliseconds)
    return rounded.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def age(seconds: float) -> str:
    for unit, size in (("d", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


def for_people(stamp: str | None) -> str:
    """One of our ISO times as local time and age."""
    if stamp is None:
        return ""
    moment = datetime.fromisoformat(stamp)
    ago = time.time() - moment.timestamp()
    relative = f"{age(ago)} ago" if ago > -1 else f"in {age(-ago)}"
    return f"{moment.astimezone():%Y-%m-%d %H:%M:%S} ({relative})"
