"""How one router runs BGP. Addresses are 32-bit integers."""

from dataclasses import dataclass
from typing import Literal

from netmgr_agents.router.addresses import Prefix, dotted
from netmgr_agents.router.settings.errors import SettingsError, require_range

AS_TRANS = 23456  # stands for a four-byte number where only two bytes fit (RFC 6793)
_LARGEST = 0xFFFFFFFF

Role = Literal["customer", "peer", "provider"]


@dataclass(frozen=True, slots=True)
class PrefixRule:
    """Matches `prefix` itself and, with `max_length`, its parts down to that length."""

    prefix: Prefix
    permit: bool = True
    max_length: int | None = None

    def __post_init__(self) -> None:
        if self.max_length is not None:
            what = f"The longest length under {self.prefix}"
            require_range(what, self.max_length, self.prefix.length, 32)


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

    def __post_init__(self) -> None:
        name = f"the BGP neighbor {dotted(self.address)}"
        _require_as_number(self.remote_as)
        require_range(f"The local preference of {name}", self.local_preference or 0, 0, _LARGEST)
        require_range(f"The MED for {name}", self.med or 0, 0, _LARGEST)
        require_range(f"The prepending for {name}", self.prepend, 0, 32)
        require_range(f"The connect retry time of {name}", self.connect_retry, 0.1, 65535)
        if self.hold_time:  # 0 turns keepalives off
            require_range(f"The hold time of {name}", self.hold_time, 3, 65535)


@dataclass(frozen=True, slots=True)
class BgpSettings:
    asn: int
    neighbors: tuple[BgpNeighbor, ...] = ()
    # Announced whether or not the router has a route to them.
    networks: tuple[Prefix, ...] = ()
    redistribute: tuple[Literal["connected", "static", "ospf", "rip"], ...] = ()

    def __post_init__(self) -> None:
        _require_as_number(self.asn)
        if len({each.address for each in self.neighbors}) < len(self.neighbors):
            raise SettingsError("Two BGP neighbors have the same address", "List each one once.")

    def neighbor(self, address: int) -> BgpNeighbor | None:
        return next((each for each in self.neighbors if each.address == address), None)


def _require_as_number(asn: int) -> None:
    require_range("An AS number", asn, 1, _LARGEST - 1)
    if asn == AS_TRANS:
        raise SettingsError(f"The AS number {asn} is reserved", "Choose another, such as 64512.")
