"""What we know of another router on one of our links (10)."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from enum import IntEnum
from math import inf
from typing import TYPE_CHECKING

from netmgr_agents.ospf.lsa import Header
from netmgr_agents.router.events import Event

if TYPE_CHECKING:
    from netmgr_agents.ospf.port import Port


class State(IntEnum):
    """Numbered as ospfNbrState."""

    DOWN = 1
    INIT = 3
    TWO_WAY = 4
    EXCHANGE_START = 5
    EXCHANGE = 6
    LOADING = 7
    FULL = 8


@dataclass(frozen=True, slots=True)
class NeighborChanged(Event):
    neighbor: Neighbor
    old: State
    new: State


class Neighbor:
    def __init__(self, port: Port, router_id: int, address: int, now: float) -> None:
        self.port = port
        self.router_id = router_id
        self.address = address
        self.state = State.DOWN
        self.changed_at = now
        self.changes = 0
        self.authentication_sequence = 0

        self.priority = 0
        self.options = 0
        self.designated = 0
        self.backup = 0
        self.overdue_at = inf  # by then its next hello should have come
        self.dead_at = inf

        self.we_lead = True
        self.sequence = port.core.router.random.getrandbits(31)
        self.last_received: tuple[int, int, int] | None = None  # options, flags, sequence
        self.last_sent = b""
        self.described_all = False
        self.undescribed: deque[int] = deque()
        self.describe_at = inf

        self.wanted: dict[int, Header] = {}
        self.requested: list[int] = []
        self.request_at = inf

        # When to send each again. The instance meant is always the database's.
        self.unacknowledged: dict[int, float] = {}
        self.retransmit_at = inf

    @property
    def exchanging(self) -> bool:
        return State.EXCHANGE <= self.state <= State.LOADING

    def enter(self, state: State, now: float) -> None:
        """Change state, and set off all that follows from it (10.3)."""
        old, self.state = self.state, state
        if state <= State.EXCHANGE_START:
            self._forget_exchange()
        if state == old:
            return
        self.changed_at = now
        self.changes += 1
        port, core = self.port, self.port.core
        if state == State.DOWN:
            del port.neighbors[self.address]
        if (old >= State.TWO_WAY) != (state >= State.TWO_WAY):
            port.election_due = True
        if State.FULL in (old, state):
            core.schedule_origination(now)
            core.schedule_routing(now)
        core.adjacencies_changed(now)
        core.router.emit(NeighborChanged(self, old, state))

    def settled(self, now: float) -> bool:
        if self.unacknowledged or now > self.overdue_at:
            return False
        # One that is stuck, as two MTUs that differ leave it, will get no further.
        stuck = now > self.changed_at + self.port.settings.dead_interval
        return stuck or self.state in (State.TWO_WAY, State.FULL)

    def _forget_exchange(self) -> None:
        self.undescribed.clear()
        self.wanted.clear()
        self.requested.clear()
        self.unacknowledged.clear()
        self.last_received = None
        self.describe_at = self.request_at = self.retransmit_at = inf
