"""Sending probes, at a set pace, and matching answers to them."""

import random
import selectors
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Self, TypeVar

from netmgr.probe import packets
from netmgr.probe.channels import Channel
from netmgr.probe.packets import Answer, Key, Probe

_Channel = TypeVar("_Channel", bound=Channel)
_LOOK_UP_EVERY = 0.1  # seconds between looks at `stop`


class Stopped(Exception):
    """The caller's `stop` was set."""


@dataclass(slots=True)
class Sent:
    probe: Probe
    at: float = 0.0
    answer: Answer | None = None
    rtt_ms: float | None = None


class Exchange:
    """Owns its channels. An answer is taken whenever it comes, also after a wait has ended."""

    def __init__(
        self, packets_per_second: float | None = None, stop: threading.Event | None = None
    ) -> None:
        self.packets_sent = 0
        self._gap = 1 / packets_per_second if packets_per_second else 0.0
        self._stop = stop
        self._next_send = 0.0
        self._sequence = random.randrange(1 << 16)
        self._selector = selectors.DefaultSelector()
        self._waiting: dict[tuple[Channel, Key], Sent] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for entry in list(self._selector.get_map().values()):
            entry.data.close()
        self._selector.close()

    def add(self, channel: _Channel) -> _Channel:
        self._selector.register(channel.socket, selectors.EVENT_READ, channel)
        return channel

    def send(self, channel: Channel, probes: Iterable[Probe]) -> list[Sent]:
        """All are built first, so that they leave together."""
        built = []
        for probe in probes:
            self._sequence = (self._sequence + 1) & 0xFFFF
            source = channel.source_for(probe.destination)
            built.append((probe, *packets.build(probe, source, channel.identifier, self._sequence)))
        batch = []
        for probe, packet, key in built:
            if self._gap:
                self.wait(self._next_send - time.monotonic())
                self._next_send = time.monotonic() + self._gap
            self._waiting[channel, key] = sent = Sent(probe, time.time())
            batch.append(sent)
            self.packets_sent += 1
            with suppress(OSError):  # to the caller it is lost, like any other
                channel.send(packet, probe.destination)
        return batch

    def wait(self, seconds: float, until: Callable[[], bool] = lambda: False) -> None:
        end = time.monotonic() + seconds
        while not until():
            if self._stop and self._stop.is_set():
                raise Stopped
            left = end - time.monotonic()
            for entry, _ in self._selector.select(max(0, min(left, _LOOK_UP_EVERY))):
                self._read(entry.data)
            if left <= 0:
                return

    def _read(self, channel: Channel) -> None:
        for _ in range(256):  # a flood of others' ICMP must not keep us here
            if (received := channel.receive()) is None:
                return
            answer = packets.parse(received[0])
            if answer and (sent := self._waiting.pop((channel, answer.key), None)):
                sent.answer, sent.rtt_ms = answer, max(0.0, received[1] - sent.at) * 1000
