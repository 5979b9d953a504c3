"""Checking passwords ever more slowly for whoever gets them wrong."""

import math
import threading
import time
from collections.abc import Callable
from ipaddress import IPv6Address, ip_address

from netmgr.service.users import User
from netmgr.web.failures import TooSoonError

# A name gets more tries than an address, so that one guesser cannot lock its owner out at once.
FREE_TRIES = {"address": 5, "name": 20}
LONGEST_WAIT = 300
FORGET_AFTER = 3600
_MOST_KEPT = 50_000


class Gate:
    def __init__(
        self,
        user_with: Callable[[str, str], User | None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._user_with = user_with
        self._clock = clock
        self._failures: dict[tuple[str, str], tuple[int, float]] = {}  # oldest first
        self._lock = threading.Lock()  # or tries made at once would all be free

    def admit(self, name: str, password: str, address: str) -> User | None:
        keys = ("address", _origin(address)), ("name", name[:100])
        with self._lock:
            now = self._clock()
            self._forget(now)
            if (wait := max(self._wait(key, now) for key in keys)) > 0:
                raise TooSoonError("Too many wrong passwords", math.ceil(wait))
            user = self._user_with(name, password)
            for key in () if user else keys:
                self._failures[key] = self._failures.pop(key, (0, now))[0] + 1, self._clock()
            return user

    def _wait(self, key: tuple[str, str], now: float) -> float:
        count, last = self._failures.get(key, (0, now))
        beyond = count - FREE_TRIES[key[0]]
        return 0 if beyond < 0 else last + min(2 << min(beyond, 20), LONGEST_WAIT) - now

    def _forget(self, now: float) -> None:
        while self._failures:
            key, (_, last) = next(iter(self._failures.items()))
            if last > now - FORGET_AFTER and len(self._failures) < _MOST_KEPT:
                return
            del self._failures[key]


def _origin(address: str) -> str:
    """One IPv6 host has a whole /64 to choose from."""
    parsed = ip_address(address.partition("%")[0] or "0.0.0.0")
    if isinstance(parsed, IPv6Address):
        return str(parsed.ipv4_mapped or int(parsed) >> 64)
    return str(parsed)
