"""How one router runs BGP. Addresses are 32-bit integers."""

from dataclasses import dataclass
from ipaddress import IPv4Network
from typing import Literal

Role = Literal["customer", "peer", "provider"]


@dataclass(frozen=True, slots=True)
class PrefixRule:
    """Matches `prefix` itself and, with `max_length`, its parts down to that length."""

    prefix: IPv4Network
    permit: bool = True
    max_length: int | None = None


@dataclass(frozen=True, slots=True)
class BgpNeighbor:
    address: int
    remote_as: int  # our own number makes the session internal
    local_address: int | None = None  # None: that of the interface toward the neighbor
    enabled: bool = True
    next_hop_self: bool = False
    multihop: bool = False  # an external neighbor need not be attached
    # What the neighbor is to us. Routes from customers are preferred to those from peers, and
    # those to providers'. What a peer or a provider sent goes on to neither.
    role: Role | None = None
    local_preference: int | None = None  # of routes from this neighbor; overrides the role's
    med: int | None = None  # sent to this neighbor
    prepend: int = 0  # further copies of our number in paths sent to this neighbor
    # The first matching rule decides. No rules permit all; with rules, no match denies.
    import_filter: tuple[PrefixRule, ...] = ()
    export_filter: tuple[PrefixRule, ...] = ()
    hold_time: int = 90  # keepalives go at a third of the agreed time
    connect_retry: float = 5.0


@dataclass(frozen=True, slots=True)
class BgpSettings:
    asn: int
    neighbors: tuple[BgpNeighbor, ...] = ()
    # Announced whether or not the router has a route to them.
    networks: tuple[IPv4Network, ...] = ()
    redistribute: tuple[Literal["connected", "static", "ospf", "rip"], ...] = ()

    def neighbor(self, address: int) -> BgpNeighbor | None:
        return next((each for each in self.neighbors if each.address == address), None)
