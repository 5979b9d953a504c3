"""Measurements over time."""

from typing import NamedTuple


class InterfaceRate(NamedTuple):
    """Averages over the `seconds` that end at `at`. None where a counter was missing or reset."""

    router: str
    interface: str
    at: float
    seconds: float
    in_bps: float | None
    out_bps: float | None
    in_errors: float | None  # a second
    out_errors: float | None


class RoundTrips(NamedTuple):
    source: str  # a router, or "" for this host
    target: str  # a router's name, or an address
    at: float
    sent: int
    received: int
    rtt_min_ms: float | None = None
    rtt_avg_ms: float | None = None
    rtt_max_ms: float | None = None
