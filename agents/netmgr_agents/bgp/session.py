"""The state machine of one connection to a peer (8)."""

from __future__ import annotations

from enum import IntEnum
from math import inf
from typing import TYPE_CHECKING

from netmgr_agents.bgp import errors, messages, tcp
from netmgr_agents.bgp.errors import PeerError, Reason
from netmgr_agents.router.packets import TCP

if TYPE_CHECKING:
    from netmgr_agents.bgp.peer import Peer

_PATIENCE_FOR_OPEN = 240.0


class State(IntEnum):
    """Numbered as bgpPeerState."""

    IDLE = 1
    CONNECT = 2
    ACTIVE = 3
    OPEN_SENT = 4
    OPEN_CONFIRM = 5
    ESTABLISHED = 6


class Session:
    """It calls, or with `call` it answers. Once idle, it only lets its connection close."""

    def __init__(
        self, peer: Peer, ends: tcp.Ends, now: float, call: tcp.Segment | None = None
    ) -> None:
        self.peer = peer
        self.ends = ends
        self.outgoing = call is None
        self.state = State.CONNECT
        self.identifier = 0  # the peer's
        self.wide = True
        self.hold_time = 0
        self._stream = bytearray()
        self._hold_until = self._keepalive_at = inf
        first_sequence = peer.core.router.random.getrandbits(32)
        self.connection = tcp.Connection(self._transmit, first_sequence, now, call)

    @property
    def deadline(self) -> float:
        return min(self.connection.deadline, self._hold_until, self._keepalive_at)

    def receive(self, segment: tcp.Segment, now: float) -> None:
        data = self.connection.receive(segment, now)
        if self.state == State.IDLE:
            return
        if self.state == State.CONNECT and self.connection.phase == tcp.Phase.OPEN:
            self._send_open(now)
        self._stream += data
        try:
            while self.state >= State.OPEN_SENT and (message := messages.take(self._stream)):
                self._handle(*message, now)
        except PeerError as error:
            self.end(error.reason, now, error.data)
        self._notice_closing(now)

    def tick(self, now: float) -> None:
        self.connection.tick(now)
        if self._hold_until <= now:
            self.end(errors.HOLD_TIME_EXPIRED, now)
        elif self._keepalive_at <= now:
            self.send_keepalive(now)
        self._notice_closing(now)

    def send(self, batch: list[bytes], now: float) -> None:
        self.peer.counters.messages_sent += len(batch)
        self.connection.write(b"".join(batch), now)

    def send_keepalive(self, now: float) -> None:
        self.send([messages.frame(messages.KEEPALIVE)], now)
        self._keepalive_at = now + self.hold_time / 3 if self.hold_time else inf

    def end(self, reason: Reason | None, now: float, data: bytes = b"") -> None:
        """With a reason, the peer is told."""
        if self.state == State.IDLE:
            return
        if reason and self.state >= State.OPEN_SENT:
            self.send([messages.encode_notification(reason, data)], now)
            self.peer.note_error(reason)
        self.connection.close(now)
        self._hold_until = self._keepalive_at = inf
        self._enter(State.IDLE, now)

    def _transmit(self, segment: tcp.Segment) -> None:
        ends, peer = self.ends, self.peer
        ttl = 1 if peer.must_be_attached else 64
        payload = tcp.encode(ends, segment)
        peer.core.router.send(ends.local_address, ends.remote_address, TCP, payload, ttl)

    def _enter(self, state: State, now: float) -> None:
        old, self.state = self.state, state
        self.peer.session_changed(self, old, now)

    def _notice_closing(self, now: float) -> None:
        if self.connection.phase in (tcp.Phase.CLOSING, tcp.Phase.CLOSED):
            self.end(None, now)

    def _send_open(self, now: float) -> None:
        core, hold_time = self.peer.core, self.peer.settings.hold_time
        self.send([messages.encode_open(core.settings.asn, hold_time, core.router_id)], now)
        self._hold_until = now + _PATIENCE_FOR_OPEN
        self._enter(State.OPEN_SENT, now)

    def _handle(self, kind: int, body: bytes, now: float) -> None:
        peer = self.peer
        peer.counters.messages_received += 1
        match self.state, kind:
            case _, messages.NOTIFICATION:
                peer.note_error((body[0], body[1]))
                self.end(None, now)
            case State.OPEN_SENT, messages.OPEN:
                self._accept_open(messages.decode_open(body), now)
            case State.OPEN_CONFIRM, messages.KEEPALIVE:
                self._enter(State.ESTABLISHED, now)
            case State.ESTABLISHED, messages.KEEPALIVE:
                pass
            case State.ESTABLISHED, messages.UPDATE:
                peer.receive_update(messages.decode_update(body, self.wide), now)
            case State.ESTABLISHED, messages.ROUTE_REFRESH:
                peer.send_all_again(now)
            case _:
                raise PeerError(errors.UNEXPECTED_MESSAGE)
        if self.state != State.IDLE:
            self._hold_until = now + self.hold_time if self.hold_time else inf

    def _accept_open(self, offer: messages.Open, now: float) -> None:
        peer = self.peer
        if offer.asn != peer.settings.remote_as:
            raise PeerError(errors.BAD_PEER_AS)
        if peer.internal and offer.identifier == peer.core.router_id:  # RFC 6286
            raise PeerError(errors.BAD_IDENTIFIER)
        self.identifier, self.wide = offer.identifier, offer.wide
        self.hold_time = min(offer.hold_time, peer.settings.hold_time)
        peer.resolve_collision(self, now)
        if self.state != State.IDLE:
            self.send_keepalive(now)
            self._enter(State.OPEN_CONFIRM, now)
