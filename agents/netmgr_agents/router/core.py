"""What a routing protocol implements, and what may stand in for forwarding."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar, Protocol

from netmgr_agents.router.interface import Interface
from netmgr_agents.router.packets import Datagram
from netmgr_agents.router.table import RouteChange

if TYPE_CHECKING:
    from netmgr_agents.router.router import Router


class ProtocolCore(ABC):
    """Opens no socket and reads no clock: it is handed packets and the time.

    It answers through its router, which only queues: `send_on`, `send`, `table.offer`, `emit`.
    A core lives while the router runs and its settings have a section of that name.
    """

    name: ClassVar[str]
    ip_protocol: ClassVar[int | None] = None
    udp_port: ClassVar[int | None] = None

    def __init__(self, router: Router) -> None:
        self.router = router
        self.version = 0  # rises when anything but a counter or an age changes

    @abstractmethod
    def configure(self, now: float) -> None:
        """Match `router.settings`. Called once at birth, and after every change of them."""

    @abstractmethod
    def interface_changed(self, interface: Interface, now: float) -> None:
        """It went up or down. A new address comes as down, then up."""

    @abstractmethod
    def receive(self, interface: Interface, datagram: Datagram, now: float) -> None:
        """A packet for this protocol. Raising MalformedPacket counts it as dropped."""

    @abstractmethod
    def deadline(self) -> float | None:
        """When `tick` is next due. Asked after every input, so it must be cheap."""

    @abstractmethod
    def tick(self, now: float) -> None:
        """The deadline has come."""

    @abstractmethod
    def settled(self) -> bool:
        """Nothing is under way but periodic upkeep."""

    def routes_changed(self, changes: Sequence[RouteChange], now: float) -> None:  # noqa: B027
        """The table's winners changed: redistribute, or resolve next hops again."""

    def shut_down(self, now: float) -> None:  # noqa: B027
        """It was taken out of the settings and may say goodbye. A power cut gives no warning."""


class DataPlane(Protocol):
    """Takes the place of longest-match forwarding, as a flow table does."""

    def receive_frame(self, interface: Interface, frame: bytes, now: float) -> None:
        """Every frame that arrives, whatever its address or type."""

    def originate(self, packet: bytes, now: float) -> None:
        """An IP packet from the router itself to another."""
