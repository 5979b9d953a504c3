"""As much of TCP (RFC 9293) as carries a BGP session to any other implementation.

It sends no options, takes segments only in order, and after a loss sends all again from there.
"""

import struct
from collections.abc import Callable
from enum import Enum, auto
from math import inf
from typing import NamedTuple

from netmgr_agents.router.packets import TCP, Datagram, MalformedPacket, transport_checksum

FIN, SYN, RST, PSH, ACK = 1, 2, 4, 8, 16

_HEADER = struct.Struct("!HHIIBBHHH")
_MODULUS = 1 << 32
_SEGMENT_SIZE = 536  # what every path and every host must take
_WINDOW = 32 * _SEGMENT_SIZE
_FIRST_TIMEOUT, _LONGEST_TIMEOUT, _RETRIES = 1.0, 8.0, 15
_LINGER = 5.0


class Ends(NamedTuple):
    local_address: int
    local_port: int
    remote_address: int
    remote_port: int


class Segment(NamedTuple):
    sequence: int
    acknowledgment: int
    flags: int
    window: int = _WINDOW
    data: bytes = b""


def encode(ends: Ends, segment: Segment) -> bytes:
    numbers = segment.sequence % _MODULUS, segment.acknowledgment % _MODULUS
    fields = (ends.local_port, ends.remote_port, *numbers, 5 << 4, segment.flags, segment.window)
    blank = _HEADER.pack(*fields, 0, 0) + segment.data
    checksum = transport_checksum(ends.local_address, ends.remote_address, TCP, blank)
    return _HEADER.pack(*fields, checksum, 0) + segment.data


def decode(datagram: Datagram) -> tuple[Ends, Segment]:
    """The ends are as the receiver sees them."""
    raw = datagram.payload
    if len(raw) < _HEADER.size or not _HEADER.size <= (start := (raw[12] >> 4) * 4) <= len(raw):
        raise MalformedPacket("wrong TCP length")
    if transport_checksum(datagram.source, datagram.destination, TCP, raw):
        raise MalformedPacket("wrong TCP checksum")
    from_port, to_port, sequence, acknowledgment, _, flags, window, _, _ = _HEADER.unpack_from(raw)
    ends = Ends(datagram.destination, to_port, datagram.source, from_port)
    return ends, Segment(sequence, acknowledgment, flags, window, raw[start:])


def refusal(segment: Segment) -> Segment:
    """The answer to a segment that belongs to no connection (3.10.7.1)."""
    if segment.flags & ACK:
        return Segment(segment.acknowledgment, 0, RST, 0)
    length = len(segment.data) + bool(segment.flags & SYN) + bool(segment.flags & FIN)
    return Segment(0, segment.sequence + length, RST | ACK, 0)


def _ahead(number: int, reference: int) -> int:
    """How far a sequence number lies after another, or if negative before it."""
    return (number - reference + _MODULUS // 2) % _MODULUS - _MODULUS // 2


class Phase(Enum):
    CALLING = auto()
    ANSWERING = auto()
    OPEN = auto()
    CLOSING = auto()  # we send what is left, then our FIN
    CLOSED = auto()


class Connection:
    """It calls, or with `call` it answers that SYN."""

    def __init__(
        self,
        send: Callable[[Segment], None],
        first_sequence: int,
        now: float,
        call: Segment | None = None,
    ) -> None:
        self.phase = Phase.ANSWERING if call else Phase.CALLING
        self._send = send
        self._oldest = first_sequence  # the first number that is not acknowledged
        self._next = self._highest = first_sequence + 1
        self._expected = call.sequence + 1 if call else 0
        self._unacknowledged = bytearray()  # sent or not
        self._window = 0
        self._heard_fin = self._fin_acknowledged = False
        self._retries = 0
        self._retry_at = now + _FIRST_TIMEOUT
        self._give_up_at = inf
        self._send_syn()

    @property
    def deadline(self) -> float:
        return inf if self.phase == Phase.CLOSED else min(self._retry_at, self._give_up_at)

    @property
    def backlog(self) -> int:
        """The bytes that were written and are not yet acknowledged."""
        return len(self._unacknowledged)

    @property
    def retrying(self) -> bool:
        return self._retries > 0

    def write(self, data: bytes, now: float) -> None:
        if self.phase == Phase.OPEN:
            self._unacknowledged += data
            self._push(now)

    def close(self, now: float) -> None:
        if self.phase == Phase.OPEN:
            self.phase, self._give_up_at = Phase.CLOSING, now + _LINGER
            self._push(now)
        elif self.phase != Phase.CLOSING:
            self.phase = Phase.CLOSED

    def receive(self, segment: Segment, now: float) -> bytes:
        """Returns the bytes that continue the stream."""
        if self.phase == Phase.CLOSED:
            return b""
        if self.phase == Phase.CALLING:
            self._receive_answer(segment)
            return b""
        offset = _ahead(segment.sequence, self._expected)
        if segment.flags & RST:
            if offset == 0:
                self.phase = Phase.CLOSED
            elif 0 < offset < _WINDOW:
                self._acknowledge()  # a true sender will reset again, exactly (RFC 5961)
        elif segment.flags & SYN:
            self._send_syn() if self.phase == Phase.ANSWERING else self._acknowledge()
        elif segment.flags & ACK and self._take_acknowledgment(segment, now):
            return self._take_data(segment, offset, now)
        return b""

    def tick(self, now: float) -> None:
        if now < self.deadline:
            return
        self._retries += 1
        if self._retries > _RETRIES or self._give_up_at <= now:
            self.phase = Phase.CLOSED
            return
        self._retry_at = now + min(_FIRST_TIMEOUT * 2**self._retries, _LONGEST_TIMEOUT)
        if self.phase in (Phase.CALLING, Phase.ANSWERING):
            self._send_syn()
        else:
            self._next = self._oldest
            self._window = max(self._window, 1)  # a byte asks whether a closed window has opened
            self._push(now)

    def _receive_answer(self, segment: Segment) -> None:
        if not segment.flags & ACK:
            return
        if _ahead(segment.acknowledgment, self._next):
            if not segment.flags & RST:
                self._send(refusal(segment))
        elif segment.flags & RST:
            self.phase = Phase.CLOSED
        elif segment.flags & SYN:
            self._expected, self._window = segment.sequence + 1, segment.window
            self._open()
            self._acknowledge()

    def _open(self) -> None:
        self.phase, self._oldest, self._retry_at, self._retries = Phase.OPEN, self._next, inf, 0

    def _take_acknowledgment(self, segment: Segment, now: float) -> bool:
        if self.phase == Phase.ANSWERING:
            if _ahead(segment.acknowledgment, self._next):
                self._send(refusal(segment))
                return False
            self._open()
        count = _ahead(segment.acknowledgment, self._oldest)
        if self._oldest + count > self._highest:
            return False
        if count >= 0:
            self._window, self._retries = segment.window, 0
        if count > 0:
            self._fin_acknowledged |= count > len(self._unacknowledged)
            del self._unacknowledged[:count]
            self._oldest += count
            self._next = max(self._next, self._oldest)
            self._retry_at = inf
        self._push(now)
        return True

    def _take_data(self, segment: Segment, offset: int, now: float) -> bytes:
        data = b""
        if offset <= 0 and not self._heard_fin:
            data = segment.data[-offset:]
            self._heard_fin = bool(segment.flags & FIN) and offset + len(segment.data) >= 0
            self._expected += len(data) + self._heard_fin
        if segment.data or segment.flags & FIN:
            self._acknowledge()
        if self._heard_fin:
            self.close(now)
            if self._fin_acknowledged:
                self.phase = Phase.CLOSED
        return data

    def _push(self, now: float) -> None:
        limit = min(len(self._unacknowledged), self._window, _WINDOW)
        while (start := self._next - self._oldest) < limit:
            data = bytes(self._unacknowledged[start : min(start + _SEGMENT_SIZE, limit)])
            self._send(Segment(self._next, self._expected, ACK | PSH, data=data))
            self._next += len(data)
        owes_fin = self.phase == Phase.CLOSING and not self._fin_acknowledged
        if owes_fin and start == len(self._unacknowledged):
            self._send(Segment(self._next, self._expected, ACK | FIN))
            self._next += 1
        self._highest = max(self._highest, self._next)
        if (self._unacknowledged or owes_fin) and self._retry_at == inf:
            self._retry_at = now + _FIRST_TIMEOUT

    def _send_syn(self) -> None:
        flags = SYN if self.phase == Phase.CALLING else SYN | ACK
        self._send(Segment(self._oldest, self._expected, flags))

    def _acknowledge(self) -> None:
        self._send(Segment(self._highest, self._expected, ACK))
