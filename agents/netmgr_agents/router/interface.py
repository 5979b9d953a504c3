"""An interface: its settings, its state and its counters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from netmgr_agents.router.addresses import Prefix, mac_of
from netmgr_agents.router.settings.router import InterfaceKind, InterfaceSettings


@dataclass(slots=True)
class InterfaceCounters:
    """They never wrap; whoever shows them does that."""

    in_octets: int = 0
    in_unicast: int = 0
    in_multicast: int = 0
    in_discards: int = 0
    in_errors: int = 0
    in_unknown_protocols: int = 0
    out_octets: int = 0
    out_unicast: int = 0
    out_multicast: int = 0
    out_discards: int = 0
    out_errors: int = 0


class LldpNeighbor(NamedTuple):
    chassis_id: bytes  # a MAC address
    port_id: str  # an interface's name
    system_name: str
    management_address: int


class Interface:
    def __init__(self, index: int, settings: InterfaceSettings) -> None:
        self.index = index
        self.name = settings.name
        self.kind = settings.kind
        self.adopt(settings)
        self.carrier = self.kind in (InterfaceKind.LOOPBACK, InterfaceKind.STUB)
        self.up = False  # running, enabled and with carrier
        self.changed_at = 0.0
        self.counters = InterfaceCounters()
        self.lldp_neighbors: dict[bytes, LldpNeighbor] = {}
        self.wire: Callable[[bytes], None] | None = None  # queues a frame; never delivers at once

    def adopt(self, settings: InterfaceSettings) -> None:
        self.settings = settings
        self.address = settings.address
        self.prefix = Prefix.of(settings.address, settings.prefix_length)
        self.mac = mac_of(settings.address)

    @property
    def has_neighbors(self) -> bool:
        return self.kind in (InterfaceKind.POINT_TO_POINT, InterfaceKind.LAN)

    def transmit(self, frame: bytes) -> None:
        counters = self.counters
        if not self.up or self.wire is None:
            counters.out_discards += 1
            return
        counters.out_octets += len(frame)
        if frame[0] & 1:
            counters.out_multicast += 1
        else:
            counters.out_unicast += 1
        self.wire(frame)

    def __repr__(self) -> str:
        return f"<Interface {self.name} {self.prefix} {'up' if self.up else 'down'}>"
