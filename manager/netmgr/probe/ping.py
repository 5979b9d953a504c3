"""ICMP echo."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from netmgr.model.routes import Address
from netmgr.probe.channels import Channel
from netmgr.probe.exchange import Exchange, Sent
from netmgr.probe.packets import Kind, Probe


@dataclass(frozen=True)
class Echoes:
    requests: list[Sent]

    @property
    def round_trips(self) -> list[float]:
        """In milliseconds, of the replies. An ICMP error is no reply."""
        return [
            round(sent.rtt_ms or 0.0, 3)
            for sent in self.requests
            if sent.answer and sent.answer.kind is Kind.REACHED
        ]

    @property
    def summary(self) -> tuple[float | None, float | None, float | None]:
        """The least, mean and greatest round trip."""
        times = self.round_trips
        return (min(times), round(fmean(times), 3), max(times)) if times else (None, None, None)


def ping(
    exchange: Exchange,
    targets: Sequence[tuple[Channel, Address]],
    count: int,
    interval: float,
    timeout: float,
) -> list[Echoes]:
    results = [Echoes([]) for _ in targets]
    for number in range(count):
        exchange.wait(interval if number else 0)
        for (channel, destination), echoes in zip(targets, results, strict=True):
            echoes.requests.extend(exchange.send(channel, [Probe(destination)]))
    exchange.wait(timeout, lambda: all(s.answer for each in results for s in each.requests))
    return results
