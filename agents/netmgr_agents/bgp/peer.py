"""One configured neighbour: calling it, keeping one session, and what we and it have said."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING

from netmgr_agents.bgp import attributes, errors, messages, tcp
from netmgr_agents.bgp.attributes import Attributes
from netmgr_agents.bgp.errors import Reason
from netmgr_agents.bgp.session import Session, State
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.events import Event
from netmgr_agents.router.settings.bgp import BgpNeighbor

if TYPE_CHECKING:
    from netmgr_agents.bgp.core import BgpCore

# For this long after a change we call every second, and the session counts as being set up.
_EAGER = 4.0
_EPHEMERAL_PORTS = range(49152, 65536)


@dataclass(frozen=True, slots=True)
class PeerChanged(Event):
    peer: Peer
    old: State
    new: State


@dataclass(slots=True)
class Counters:
    updates_received: int = 0
    updates_sent: int = 0
    messages_received: int = 0
    messages_sent: int = 0
    established: int = 0
    loops_rejected: int = 0


class Peer:
    def __init__(self, core: BgpCore, settings: BgpNeighbor, now: float) -> None:
        self.core = core
        self.settings = settings
        self.address = settings.address
        self.state = State.IDLE
        self.sessions: list[Session] = []
        self.established: Session | None = None
        self.received: dict[Prefix, Attributes] = {}  # before policy
        self.sent: dict[Prefix, Attributes] = {}
        self.counters = Counters()
        self.last_error: Reason = errors.NONE
        self.changed_at: float | None = None  # it last came up or went down
        self.updated_at = now
        self.local_address: int | None = None  # None while it is disabled or out of reach
        self.call_at = inf
        self._eager_until = -inf

    @property
    def internal(self) -> bool:
        return self.settings.remote_as == self.core.settings.asn

    @property
    def must_be_attached(self) -> bool:
        return not self.internal and not self.settings.multihop

    def settled(self, now: float) -> bool:
        if self.established:
            # A keepalive on its way is upkeep, unless it has gone unanswered.
            connection = self.established.connection
            return connection.backlog <= messages.HEADER_SIZE and not connection.retrying
        return self.local_address is None or now >= self._eager_until

    def follow_reachability(self, now: float) -> None:
        """A session ends as soon as no route leads to the peer, and is tried as soon as one does."""
        before, self.local_address = self.local_address, self._source()
        owns = self.core.router.owns
        for session in list(self.sessions):
            if self.local_address is None or not owns(session.ends.local_address):
                session.end(None, now)
        if self.local_address is None:
            self.call_at = inf
        elif before != self.local_address and not self.established:
            self.call_at, self._eager_until = now, now + _EAGER
        self._refresh_state()

    def reset(self, reason: Reason, now: float) -> None:
        for session in list(self.sessions):
            session.end(reason, now)
        self.local_address = None

    def tick(self, now: float) -> None:
        if now < self.call_at or self.local_address is None:
            return
        for session in list(self.sessions):
            if session.outgoing and session.state == State.CONNECT:
                session.end(None, now)
        if all(session.state == State.CONNECT for session in self.sessions):
            port = self.core.router.random.choice(_EPHEMERAL_PORTS)
            ends = tcp.Ends(self.local_address, port, self.address, messages.PORT)
            if ends not in self.core.sessions:
                self._adopt(Session(self, ends, now))
        self._call_later(now)

    def answer(self, ends: tcp.Ends, call: tcp.Segment, now: float) -> bool:
        if self.local_address is None or self.settings.local_address not in (None, ends[0]):
            return False
        for session in list(self.sessions):
            if not session.outgoing and session is not self.established:
                session.end(errors.COLLISION, now)
        self._adopt(Session(self, ends, now, call))
        return True

    # From its sessions

    def session_changed(self, session: Session, old: State, now: float) -> None:
        if session.state == State.IDLE:
            self.sessions.remove(session)
        if session.state == State.ESTABLISHED:
            self.established, self.call_at = session, inf
            self.changed_at = self.updated_at = now
            self.counters.established += 1
            for other in [each for each in self.sessions if each is not session]:
                other.end(errors.COLLISION, now)
            self.send_all_again(now)
        elif old == State.ESTABLISHED:
            self.core.reconsider(self.received, now)
            self.established, self.received, self.sent = None, {}, {}
            if now > (self.changed_at or 0) + _EAGER:  # one that keeps failing gets no new haste
                self._eager_until = now + _EAGER
            self.changed_at = now
            self._call_later(now)
        self._refresh_state()

    def resolve_collision(self, session: Session, now: float) -> None:
        """Both ends called. The call of the one with the higher identifier stays (6.8)."""
        if self.established:
            # It may be calling because it has restarted. Then this draws a reset.
            self.established.send_keepalive(now)
            session.end(errors.COLLISION, now)
            return
        core = self.core
        ours = (core.router_id, core.settings.asn) > (session.identifier, self.settings.remote_as)
        rivals = [each for each in self.sessions if each.state >= State.OPEN_SENT]
        for each in rivals:
            if len(rivals) > 1 and each.outgoing != ours:
                each.end(errors.COLLISION, now)

    def note_error(self, reason: Reason) -> None:
        if reason != errors.COLLISION:
            self.last_error = reason

    def receive_update(self, update: messages.Update, now: float) -> None:
        self.counters.updates_received += 1
        self.updated_at = now
        for prefix in update.withdrawn:
            self.received.pop(prefix, None)
        for prefix, path in update.announced.items():
            if any(self.core.settings.asn in segment.numbers for segment in path.as_path):  # 9.1.2
                self.counters.loops_rejected += 1
                self.received.pop(prefix, None)
            else:
                self.received[prefix] = path
        self.core.reconsider([*update.withdrawn, *update.announced], now)

    def send_all_again(self, now: float) -> None:
        # Attributes that no path has: each prefix is then sent again, or withdrawn.
        self.sent = dict.fromkeys(self.sent, Attributes())
        self.core.reconsider(self.core.rib.best, now)

    def advertise(self, wanted: Mapping[Prefix, Attributes | None], now: float) -> None:
        """Send what differs from that which it was last told. None withdraws."""
        if (session := self.established) is None:
            return
        groups: dict[Attributes | None, list[Prefix]] = {}
        for prefix, path in wanted.items():
            if path != self.sent.get(prefix):
                groups.setdefault(path, []).append(prefix)
        updates: list[bytes] = []
        for path, prefixes in groups.items():
            encoded = attributes.encode(path, session.wide) if path else b""
            if path and len(encoded) <= messages.LONGEST_ATTRIBUTES:
                self.sent.update(dict.fromkeys(prefixes, path))
                updates += messages.encode_announcements(prefixes, encoded)
            else:
                told = [prefix for prefix in prefixes if self.sent.pop(prefix, None)]
                updates += messages.encode_withdrawals(told)
        self.counters.updates_sent += len(updates)
        session.send(updates, now)

    def _source(self) -> int | None:
        router, configured = self.core.router, self.settings.local_address
        route = router.table.lookup(self.address)
        hops = router.table.forwarding_hops(route) if route else ()
        if not self.settings.enabled or not hops or router.owns(self.address):
            return None
        if self.must_be_attached and hops[0].address:
            return None
        source = configured or router.interfaces[hops[0].interface].address
        return source if router.owns(source) else None

    def _adopt(self, session: Session) -> None:
        self.sessions.append(session)
        self.core.sessions[session.ends] = session
        self._refresh_state()

    def _call_later(self, now: float) -> None:
        wait = self.settings.connect_retry
        if now < self._eager_until:
            wait = min(wait, 1.0)
        self.call_at = now + wait * self.core.router.random.uniform(0.75, 1)  # 10

    def _refresh_state(self) -> None:
        waiting = State.IDLE if self.local_address is None else State.ACTIVE
        old, self.state = self.state, max((each.state for each in self.sessions), default=waiting)
        if self.state != old:
            self.core.version += 1
            self.core.router.emit(PeerChanged(self, old, self.state))
