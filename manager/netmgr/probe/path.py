"""What the answers to one flow's probes say of its path."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from netmgr.model.routes import Address
from netmgr.probe.packets import Kind


class Hop(NamedTuple):
    ttl: int
    address: Address | None = None  # None: silent
    kind: Kind | None = None
    rtt_ms: float | None = None
    reason: str = ""


@dataclass(frozen=True)
class MeasuredPath:
    """`ending` is reached, unreachable, loop, silence, or too-far. Trailing silence is left out."""

    hops: tuple[Hop, ...]
    ending: str
    cycle: tuple[Hop, ...] = ()
    flow: int = 0

    def fits_within(self, other: "MeasuredPath") -> bool:
        """It is the other path, perhaps with fewer answers."""
        cut_short = self.ending == "silence" and len(self.hops) < len(other.hops)
        if self.ending != other.ending or not (cut_short or len(self.hops) == len(other.hops)):
            return False
        pairs = zip(self.hops, other.hops, strict=False)
        return all(ours.address in (None, theirs.address) for ours, theirs in pairs)


def interpret(answered: Mapping[int, Hop], max_hops: int, flow: int = 0) -> MeasuredPath:
    def through(last: int) -> tuple[Hop, ...]:
        return tuple(answered.get(ttl, Hop(ttl)) for ttl in range(1, last + 1))

    if finals := [ttl for ttl, hop in answered.items() if hop.kind is not Kind.TIME_EXCEEDED]:
        hops = through(min(finals))
        return MeasuredPath(hops, str(hops[-1].kind), flow=flow)
    last = max(answered, default=0)
    if found := _repetition(answered):
        first, again = found
        return MeasuredPath(through(again), "loop", through(again - 1)[first - 1 :], flow)
    return MeasuredPath(through(last), "too-far" if last == max_hops else "silence", flow=flow)


def _repetition(answered: Mapping[int, Hop]) -> tuple[int, int] | None:
    """The first two TTLs at which a cycle shows.

    One repeated address proves nothing: a router that forwards expired packets, or a route that
    changes meanwhile, gives that too. A loop repeats with one period from there to the end.
    """
    for first, again in combinations(sorted(answered), 2):
        if answered[first].address != answered[again].address:
            continue
        period = again - first
        repeats = [
            hop.address == answered[ttl + period].address
            for ttl, hop in answered.items()
            if ttl >= first and ttl + period in answered
        ]
        if len(repeats) >= 3 and all(repeats):
            return first, again
    return None
