"""Lengths of time: seconds, or `90s`, `10m`, `1h30m`, `7d`."""

import re
from typing import Annotated

from pydantic import BeforeValidator

from netmgr.errors import InputError
from netmgr.files.schema import invalid

_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_TERM = (
    r"(\d{1,9}(?:\.\d+)?)\s*"
    r"(s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?)(?![a-z])"
)
_LONGEST = 50 * 365 * 86_400


def parse_duration(text: str) -> float:
    terms = text.strip().lower()
    if len(terms) < 60 and re.fullmatch(rf"(?:{_TERM}\s*)+", terms):
        seconds = sum(float(number) * _UNITS[unit[0]] for number, unit in re.findall(_TERM, terms))
        if seconds < _LONGEST:
            return seconds
    raise InputError(f"'{text}' is not a length of time", "Write it as 90s, 10m, 1h30m or 7d.")


def _in_seconds(value: object) -> object:
    if not isinstance(value, str) or re.fullmatch(r"\s*-?[\d.]+\s*", value):
        return value
    try:
        return parse_duration(value)
    except InputError as error:
        raise invalid(error.problem, error.cure) from None


Duration = Annotated[float, BeforeValidator(_in_seconds)]
