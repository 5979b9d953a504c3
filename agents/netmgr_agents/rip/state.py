"""What a RIP router remembers."""

from dataclasses import dataclass, field
from typing import NamedTuple

from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.table import NextHop


class Heard(NamedTuple):
    distance: int  # the neighbour's own, before the link's cost
    next_hop: int
    expires: float


class Chosen(NamedTuple):
    distance: int  # infinity while the route is being withdrawn
    next_hops: tuple[NextHop, ...] = ()  # none for our own networks


@dataclass(slots=True)
class Neighbor:
    interface: Interface
    address: int
    heard_at: float
    heard: dict[Prefix, Heard] = field(default_factory=dict)
    sequence: int = 0
    bad_packets: int = 0
    bad_routes: int = 0


@dataclass(slots=True)
class InterfaceStatistics:
    bad_packets: int = 0
    bad_routes: int = 0
    triggered_updates: int = 0
    authentication_failures: int = 0  # among the bad packets
