"""What every benchmark shares. A benchmark is a module `bench_NAME` whose `run()` yields rows."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """Our figure beside a peer's. The target holds when ours / theirs <= `at_most`."""

    work: str
    ours: float
    peer: str
    theirs: float
    at_most: float | None = None
    unit: str = "s"

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs

    @property
    def met(self) -> bool:
        return self.at_most is None or self.ratio <= self.at_most


def median_seconds(
    work: Callable[[], object], runs: int = 5, clock: Callable[[], float] = time.perf_counter
) -> float:
    times = []
    for _ in range(runs):
        start = clock()
        work()
        times.append(clock() - start)
    return statistics.median(times)
