"""When each router is polled. The caller passes the time."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from random import Random

# These only ever shorten the interval, so that it stays an upper bound.
JITTER = 0.1
BATCHES_AN_INTERVAL = 20  # regular polls fall on these steps, so that they share jobs and writes
# However many traps a router sends, it gets a burst of extra polls and then one a second.
_BURST = 10.0
_EXTRA_POLLS_A_SECOND = 1.0
_SHORTEST_GAP = 0.2


@dataclass
class _Turn:
    regular_at: float
    wanted_at: float = math.inf
    started_at: float = -math.inf
    allowance: float = _BURST

    def due_at(self) -> float:
        refilled = self.started_at + max(
            _SHORTEST_GAP, (1 - self.allowance) / _EXTRA_POLLS_A_SECOND
        )
        return min(self.regular_at, max(self.wanted_at, refilled))


class Schedule:
    def __init__(self, random: Random) -> None:
        self._random = random
        self._interval = math.inf
        self._turns: dict[str, _Turn] = {}

    def set_routers(self, names: Collection[str], interval: float, now: float) -> None:
        self._interval = interval
        self._turns = {name: self._turns.get(name) or _Turn(now) for name in names}
        for turn in self._turns.values():
            turn.regular_at = min(turn.regular_at, now + interval)

    def want(self, name: str, at: float) -> None:
        """Ask for a poll that starts at `at` or later. Requests that overlap become one poll."""
        if turn := self._turns.get(name):
            turn.wanted_at = min(turn.wanted_at, at)

    def take_due(self, now: float, busy: Collection[str]) -> list[str]:
        due = [n for n, turn in self._turns.items() if n not in busy and turn.due_at() <= now]
        for name in due:
            turn = self._turns[name]
            refill = (now - turn.started_at) * _EXTRA_POLLS_A_SECOND
            turn.allowance = max(0, min(_BURST, turn.allowance + refill) - 1)
            turn.started_at = now
            turn.regular_at = now + self._interval * (1 - JITTER * self._random.random())
            turn.regular_at -= turn.regular_at % (self._interval / BATCHES_AN_INTERVAL)
            if turn.wanted_at <= now:
                turn.wanted_at = math.inf
        return due

    def next_due(self, busy: Collection[str]) -> float:
        return min((t.due_at() for n, t in self._turns.items() if n not in busy), default=math.inf)
