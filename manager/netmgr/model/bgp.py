"""BGP as BGP4-MIB (RFC 4273) reports it."""

from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network


@dataclass(frozen=True, slots=True)
class BgpPeer:
    address: IPv4Address
    state: str  # bgpPeerState's label: "established", "idle", ...
    remote_as: int | None = None
    router_id: int = 0
    local_address: IPv4Address | None = None
    enabled: bool = True
    last_error: tuple[int, int] = (0, 0)


@dataclass(frozen=True, slots=True)
class BgpPath:
    prefix: IPv4Network
    peer: IPv4Address
    next_hop: IPv4Address | None = None
    as_path: tuple[int | tuple[int, ...], ...] = ()  # an inner tuple is an AS_SET
    origin: str = "igp"  # or "egp", "incomplete"
    med: int | None = None
    local_preference: int | None = None
    best: bool = False


@dataclass(frozen=True, slots=True)
class Bgp:
    local_as: int | None
    router_id: int = 0
    peers: tuple[BgpPeer, ...] = ()
    paths: tuple[BgpPath, ...] = ()
