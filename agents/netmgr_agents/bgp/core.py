"""One router's BGP: its settings, its inputs and its timers."""

from collections.abc import Iterable, Sequence
from math import inf

from netmgr_agents.bgp import errors, messages, tcp
from netmgr_agents.bgp.peer import Peer
from netmgr_agents.bgp.rib import Rib
from netmgr_agents.bgp.session import Session
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.core import ProtocolCore
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.packets import TCP, Datagram
from netmgr_agents.router.router import Router
from netmgr_agents.router.settings.bgp import BgpNeighbor, BgpSettings
from netmgr_agents.router.table import RouteChange

# Changes wait this long for others to share their decision and their updates.
_PACING = 0.05


class BgpCore(ProtocolCore):
    name = "bgp"
    ip_protocol = TCP

    def __init__(self, router: Router) -> None:
        super().__init__(router)
        self.settings = self._wanted_settings()
        self.router_id = router.settings.router_id
        self.peers: dict[int, Peer] = {}  # by address
        self.sessions: dict[tcp.Ends, Session] = {}  # those that are closing too
        self.rib = Rib(self)
        self._undecided: set[Prefix] = set()
        self._decide_at = self._review_at = self._deadline = inf

    def configure(self, now: float) -> None:
        settings, router_id = self._wanted_settings(), self.router.settings.router_id
        renamed = (settings.asn, router_id) != (self.settings.asn, self.router_id)
        for peer in list(self.peers.values()):
            wanted = settings.neighbor(peer.address)
            if wanted is None:
                self.peers.pop(peer.address).reset(errors.DECONFIGURED, now)
                continue
            if not wanted.enabled:
                peer.reset(errors.SHUT_DOWN, now)
            elif renamed or _terms(wanted) != _terms(peer.settings):
                peer.reset(errors.RECONFIGURED, now)
            peer.settings = wanted
        self.settings, self.router_id = settings, router_id
        for neighbor in settings.neighbors:
            if neighbor.address not in self.peers:
                self.peers[neighbor.address] = Peer(self, neighbor, now)
        redistributed = self.router.table.best if settings.redistribute else ()
        received = (peer.received for peer in self.peers.values())
        for prefixes in (self.rib.paths, settings.networks, redistributed, *received):
            self.reconsider(prefixes, now)
        self.version += 1
        self._review_soon(now)

    def shut_down(self, now: float) -> None:
        for peer in self.peers.values():
            peer.reset(errors.DECONFIGURED, now)

    def interface_changed(self, interface: Interface, now: float) -> None:
        self._review_soon(now)

    def routes_changed(self, changes: Sequence[RouteChange], now: float) -> None:
        if sources := self.settings.redistribute:
            touched = [c for c in changes if any(r and r.protocol in sources for r in c[1:])]
            self.reconsider((change.prefix for change in touched), now)
        self._review_soon(now)

    def receive(self, interface: Interface, datagram: Datagram, now: float) -> None:
        ends, segment = tcp.decode(datagram)
        if not self.router.owns(ends.local_address):
            return
        session = self.sessions.get(ends)
        if session and session.connection.phase != tcp.Phase.CLOSED:
            session.receive(segment, now)
        elif not segment.flags & tcp.RST and not self._answer(ends, segment, now):
            refusal = tcp.encode(ends, tcp.refusal(segment))
            self.router.send(ends.local_address, ends.remote_address, TCP, refusal)
        self._find_deadline()

    def deadline(self) -> float | None:
        return None if self._deadline == inf else self._deadline

    def tick(self, now: float) -> None:
        if self._review_at <= now:
            self._review_at = inf
            for peer in self.peers.values():
                peer.follow_reachability(now)
            if self.rib.costs_have_changed():
                self.reconsider(self.rib.paths, now)
        for session in list(self.sessions.values()):
            session.tick(now)
            if session.connection.phase == tcp.Phase.CLOSED:
                del self.sessions[session.ends]
        for peer in self.peers.values():
            peer.tick(now)
        if self._decide_at <= now:
            prefixes, self._undecided, self._decide_at = sorted(self._undecided), set(), inf
            self.rib.decide(prefixes, now)
            self.version += 1
        self._find_deadline()

    def settled(self) -> bool:
        if self._decide_at < inf or self._review_at < inf:
            return False
        return all(peer.settled(self.router.now) for peer in self.peers.values())

    def reconsider(self, prefixes: Iterable[Prefix], now: float) -> None:
        self._undecided.update(prefixes)
        if self._undecided:
            self._decide_at = min(self._decide_at, now + _PACING)

    def _wanted_settings(self) -> BgpSettings:
        assert self.router.settings.bgp is not None, "a core lives only while it has settings"
        return self.router.settings.bgp

    def _answer(self, ends: tcp.Ends, segment: tcp.Segment, now: float) -> bool:
        is_call = segment.flags & (tcp.SYN | tcp.ACK) == tcp.SYN
        peer = self.peers.get(ends.remote_address) if ends.local_port == messages.PORT else None
        return is_call and peer is not None and peer.answer(ends, segment, now)

    def _review_soon(self, now: float) -> None:
        """Not at once: the route table takes in a change only when the present input is over."""
        self._review_at = now
        self._find_deadline()

    def _find_deadline(self) -> None:
        self._deadline = min(
            self._decide_at,
            self._review_at,
            *(session.deadline for session in self.sessions.values()),
            *(peer.call_at for peer in self.peers.values()),
        )


def _terms(neighbor: BgpNeighbor) -> tuple[object, ...]:
    """What cannot change under a standing session. Policy can."""
    return neighbor.remote_as, neighbor.local_address, neighbor.multihop, neighbor.hold_time
