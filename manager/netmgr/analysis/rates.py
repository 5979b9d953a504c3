"""Interface rates from two readings of the counters, with no spike at a wrap or a reset."""

from typing import Any

from netmgr.model.samples import InterfaceRate
from netmgr.model.snapshot import Reading

UPTIME_WRAP = 2**32 / 100  # sysUpTime counts hundredths of a second in 32 bits: 497 days
_CLOCK_SLACK = 60.0
_SHORTEST_INTERVAL = 0.5  # over less, the delay of the poll itself would decide the rate
_UNKNOWN_SPEED = 10**13


def remembered_counters(reading: Reading) -> dict[str, Any]:
    """What the next reading is compared with, as JSON. Interfaces go by name, not by index."""
    return {
        "at": reading.at,
        "uptime": reading.uptime,
        "interfaces": {
            c.interface: [c.in_octets, c.out_octets, c.in_errors, c.out_errors, c.octet_bits]
            for c in reading.counters
        },
    }


def rebooted(uptime_before: float | None, uptime: float | None, elapsed: float) -> bool:
    if uptime_before is None or uptime is None:
        return False
    if uptime_before + elapsed + _CLOCK_SLACK >= UPTIME_WRAP:
        drift = (uptime - uptime_before - elapsed) % UPTIME_WRAP
        return min(drift, UPTIME_WRAP - drift) > _CLOCK_SLACK
    return uptime < uptime_before or uptime + _CLOCK_SLACK < elapsed


def interface_rates(before: dict[str, Any], reading: Reading) -> list[InterfaceRate]:
    seconds = reading.at - before["at"]
    if seconds < _SHORTEST_INTERVAL or rebooted(before["uptime"], reading.uptime, seconds):
        return []
    speeds = {interface.name: interface.speed for interface in reading.interfaces}
    rates = []
    for now in reading.counters:
        old = before["interfaces"].get(now.interface)
        if not old or old[4] != now.octet_bits:
            continue
        most = (speeds.get(now.interface) or _UNKNOWN_SPEED) / 8 * seconds * 1.5
        grown = (
            _growth(old[0], now.in_octets, now.octet_bits, most, 8 / seconds),
            _growth(old[1], now.out_octets, now.octet_bits, most, 8 / seconds),
            _growth(old[2], now.in_errors, 32, min(most / 64, 2**24), 1 / seconds),
            _growth(old[3], now.out_errors, 32, min(most / 64, 2**24), 1 / seconds),
        )
        if grown != (None, None, None, None):
            rates.append(InterfaceRate(reading.name, now.interface, reading.at, seconds, *grown))
    return rates


def _growth(old: int | None, new: int | None, bits: int, most: float, scale: float) -> float | None:
    """A 32-bit counter that fell has wrapped, if the link could have carried that much."""
    if old is None or new is None:
        return None
    if new >= old:
        return (new - old) * scale
    wrapped = new - old + 2**32
    return wrapped * scale if bits == 32 and 0 <= wrapped <= min(most, 2**31) else None
