"""An interface as OSPF sees it (9)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from math import inf
from typing import TYPE_CHECKING

from netmgr_agents.ospf import envelope, packets
from netmgr_agents.ospf.database import Area, Database, Entry
from netmgr_agents.ospf.lsa import EXTERNAL, HEADER_SIZE, ROUTER
from netmgr_agents.ospf.neighbor import Neighbor, State
from netmgr_agents.router.events import Event
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.packets import OSPF
from netmgr_agents.router.settings.ospf import MAX_COST, OspfInterface
from netmgr_agents.router.settings.router import InterfaceKind

if TYPE_CHECKING:
    from netmgr_agents.ospf.core import OspfCore

_IP_HEADER = 20


class PortState(IntEnum):
    """Numbered as ospfIfState."""

    DOWN = 1
    LOOPBACK = 2
    WAITING = 3
    POINT_TO_POINT = 4
    DESIGNATED = 5
    BACKUP = 6
    OTHER = 7


@dataclass(frozen=True, slots=True)
class PortChanged(Event):
    port: Port
    old: PortState
    new: PortState


@dataclass(frozen=True, slots=True)
class PacketRejected(Event):
    port: Port
    source: int
    packet_type: int
    mismatch: envelope.Mismatch | None  # None: it was malformed


class Port:
    def __init__(
        self, core: OspfCore, interface: Interface, settings: OspfInterface, area: Area
    ) -> None:
        self.core = core
        self.interface = interface
        self.settings = settings
        self.area = area
        self.broadcast = settings.network_type == "broadcast"
        self.passive = settings.passive or not interface.has_neighbors
        self.state = PortState.DOWN
        self.changes = 0
        self.neighbors: dict[int, Neighbor] = {}  # by address
        self.rejects: Counter[envelope.Mismatch] = Counter()

        self.hello_at = inf
        self.wait_until = inf
        self.election_due = False
        self.designated = 0  # addresses, not router ids
        self.backup = 0

        self.outbox: dict[int, Entry] = {}
        self.flood_at = inf
        self.acknowledgments: list[bytes] = []
        self.acknowledge_at = inf

    @property
    def cost(self) -> int:
        if self.interface.kind == InterfaceKind.LOOPBACK:
            return 0
        if self.settings.cost is not None:
            return self.settings.cost
        reference = self.core.settings.reference_bandwidth * 1_000_000
        return min(max(reference // max(self.interface.settings.speed, 1), 1), MAX_COST)

    @property
    def room(self) -> int:
        """The longest body that a packet can have."""
        overhead = _IP_HEADER + envelope.overhead(self.settings.authentication)
        return self.interface.settings.mtu - overhead

    @property
    def leads(self) -> bool:
        return self.state in (PortState.DESIGNATED, PortState.BACKUP)

    def full_neighbors(self) -> list[Neighbor]:
        return [each for each in self.neighbors.values() if each.state == State.FULL]

    def database_for(self, lsa_type: int) -> Database | None:
        """None for a type that has no place on this link."""
        if ROUTER <= lsa_type < EXTERNAL:
            return self.area.database
        return self.core.externals if lsa_type == EXTERNAL and self.area.options else None

    def find(self, key: int) -> Entry | None:
        database = self.database_for(key >> 64)
        return database.entries.get(key) if database else None

    def enter(self, state: PortState, now: float) -> None:
        old, self.state = self.state, state
        if state != old:
            self.changes += 1
            self.core.version += 1
            self.core.schedule_origination(now)
            self.core.schedule_routing(now)
            self.core.router.emit(PortChanged(self, old, state))

    def start(self, now: float) -> None:
        if self.interface.kind == InterfaceKind.LOOPBACK:
            self.enter(PortState.LOOPBACK, now)
        elif not self.broadcast:
            self.enter(PortState.POINT_TO_POINT, now)
        elif not self.settings.priority:
            self.enter(PortState.OTHER, now)
        elif self.passive:
            self.designated = self.interface.address
            self.enter(PortState.DESIGNATED, now)
        else:
            self.wait_until = now + self.settings.dead_interval
            self.enter(PortState.WAITING, now)
        self.greet_soon(now)

    def stop(self, now: float) -> None:
        for neighbor in list(self.neighbors.values()):
            neighbor.enter(State.DOWN, now)
        self.outbox.clear()
        self.acknowledgments.clear()
        self.designated = self.backup = 0
        self.election_due = False
        self.hello_at = self.wait_until = self.flood_at = self.acknowledge_at = inf
        self.enter(PortState.DOWN, now)

    def greet_soon(self, now: float) -> None:
        """News need not wait for the next periodic hello."""
        if not self.passive and self.state != PortState.DOWN:
            self.hello_at = -inf
            self.core.wake(now)

    def deadline(self) -> float:
        earliest = min(self.hello_at, self.wait_until, self.flood_at, self.acknowledge_at)
        for each in self.neighbors.values():
            earliest = min(
                earliest, each.dead_at, each.describe_at, each.request_at, each.retransmit_at
            )
        return earliest

    def settled(self, now: float) -> bool:
        busy = self.outbox or self.acknowledgments or self.election_due or self.hello_at == -inf
        if busy or self.state == PortState.WAITING:
            return False
        return all(neighbor.settled(now) for neighbor in self.neighbors.values())

    def send(self, kind: int, body: bytes, now: float, to: Neighbor | None = None) -> None:
        """To one neighbour, or to all that a packet of this kind is meant for (8.1)."""
        if not self.broadcast or kind == packets.HELLO:
            destination = packets.ALL_ROUTERS
        elif to:
            destination = to.address
        else:
            destination = packets.ALL_ROUTERS if self.leads else packets.ALL_DESIGNATED
        # The time makes a sequence number that does not fall back when the router restarts.
        sequence = int(now) & 0xFFFFFFFF
        content = envelope.Envelope(kind, self.core.router_id, self.area.id, sequence, body)
        packet = envelope.seal(content, self.settings.authentication)
        self.core.router.send_on(self.interface, destination, OSPF, packet)

    def send_updates(
        self, entries: Iterable[Entry], now: float, to: Neighbor | None = None
    ) -> None:
        advertisements = [entry.for_sending(now) for entry in entries]
        for body in packets.encode_updates(advertisements, self.room):
            self.send(packets.UPDATE, body, now, to)

    def send_acknowledgments(
        self, headers: list[bytes], now: float, to: Neighbor | None = None
    ) -> None:
        step = self.room // HEADER_SIZE
        for start in range(0, len(headers), step):
            self.send(packets.ACKNOWLEDGMENT, b"".join(headers[start : start + step]), now, to)
