"""The topology that follows from what routers report."""

from dataclasses import dataclass

from netmgr.model.routes import Address, Prefix


@dataclass(frozen=True, slots=True)
class Link:
    """One direction of a link. A shared LAN gives one for each ordered pair of its routers."""

    router: str
    neighbor: str
    interface: str = ""
    neighbor_interface: str = ""
    cost: int | None = None
    protocol: str = ""  # whose cost it is: "ospf", "rip", "sdn", or "" for none
    up: bool = True
    area: int | None = None
    subnet: Prefix | None = None
    neighbor_address: Address | None = None
    shared: bool = False  # part of a LAN: its cost is the interface's, toward every neighbour
    speed: int | None = None  # bits a second
