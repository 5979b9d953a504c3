"""Traceroute: all TTLs at once, the flow held constant, and silent hops asked again."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import ceil, log

from netmgr.model.routes import Address
from netmgr.probe.channels import Channel
from netmgr.probe.exchange import Exchange, Sent
from netmgr.probe.packets import Probe
from netmgr.probe.path import Hop, MeasuredPath, interpret

MAX_HOPS = 30
MOST_FLOWS = 128
_TRIES = 3
_LONGEST_SILENCE = 5  # hops beyond the last answer that are asked again
_CHANCE_OF_MISSING_A_PATH = 0.005


@dataclass
class Walk:
    """One flow toward one destination."""

    channel: Channel
    destination: Address
    udp: bool = False
    flow: int = 0
    max_hops: int = MAX_HOPS
    expected_hops: int | None = None  # if known, only so many TTLs go at first
    _sent: dict[int, list[Sent]] = field(default_factory=lambda: defaultdict(list), init=False)

    @property
    def path(self) -> MeasuredPath:
        answered = {
            ttl: Hop(ttl, sent.answer.responder, sent.answer.kind, sent.rtt_ms, sent.answer.reason)
            for ttl, tries in self._sent.items()
            for sent in tries
            if sent.answer
        }
        return interpret(answered, self.max_hops, self.flow)

    def send(self, exchange: Exchange) -> list[Sent]:
        wanted = [ttl for ttl in self._unanswered() if len(self._sent[ttl]) < _TRIES]
        probes = (Probe(self.destination, ttl, self.flow, self.udp) for ttl in wanted)
        batch = exchange.send(self.channel, probes)
        for sent in batch:
            self._sent[sent.probe.ttl].append(sent)
        return batch

    def awaits(self, batch: Sequence[Sent]) -> bool:
        open_ttls = {sent.probe.ttl for sent in batch if not sent.answer}
        return bool(open_ttls) and not open_ttls.isdisjoint(self._unanswered())

    def _unanswered(self) -> list[int]:
        if not self._sent:
            return list(range(1, min(self.expected_hops or self.max_hops, self.max_hops) + 1))
        path = self.path
        silent = [hop.ttl for hop in path.hops if hop.address is None]
        if path.ending != "silence":
            return silent
        last = len(path.hops)
        horizon = self.max_hops if last == max(self._sent) else last + _LONGEST_SILENCE
        return [*silent, *range(last + 1, min(horizon, self.max_hops) + 1)]


def trace(exchange: Exchange, walks: Sequence[Walk], timeout: float) -> list[MeasuredPath]:
    """A hop is asked again only after a whole timeout, which lets an ICMP rate limit recover."""
    while batches := [(walk, batch) for walk in walks if (batch := walk.send(exchange))]:
        exchange.wait(timeout, lambda: not any(walk.awaits(batch) for walk, batch in batches))
    return [walk.path for walk in walks]


def trace_all_paths(exchange: Exchange, first: Walk, timeout: float) -> list[MeasuredPath]:
    """Vary the flow until one more equally likely path would almost surely have shown."""
    seen = trace(exchange, [first], timeout)
    while True:
        paths = _distinct(seen)
        needed = min(_flows_to_rule_out(len(paths) + 1), MOST_FLOWS)
        if len(seen) >= needed:
            return paths
        hops = max(len(path.hops) for path in paths) or None
        flows = range(first.flow + len(seen), first.flow + needed)
        seen += trace(
            exchange, [replace(first, flow=f, expected_hops=hops) for f in flows], timeout
        )


def _flows_to_rule_out(paths: int) -> int:
    """The stopping rule of Veitch et al., "Failure Control in Multipath Route Tracing", 2009."""
    return ceil(log(_CHANCE_OF_MISSING_A_PATH / paths) / log((paths - 1) / paths))


def _distinct(seen: Sequence[MeasuredPath]) -> list[MeasuredPath]:
    kept: list[MeasuredPath] = []
    for path in sorted(seen, key=lambda path: -sum(hop.address is not None for hop in path.hops)):
        if not any(path.fits_within(other) for other in kept):
            kept.append(path)
    return sorted(kept, key=lambda path: path.flow)
