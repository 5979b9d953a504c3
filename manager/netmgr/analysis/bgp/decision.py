"""BGP's decision process (RFC 4271 9.1.2)."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network

from netmgr.analysis.interior import Interior, Way
from netmgr.model.bgp import Bgp, BgpPath

_USUAL_PREFERENCE = 100
_ORIGINS = ("igp", "egp", "incomplete")
_UNKNOWN_AS = (None, 0, 23456)  # the last stands in for any four-byte number (RFC 6793)


@dataclass(frozen=True, slots=True)
class Candidate:
    path: BgpPath
    external: bool | None  # None: cannot be told
    way: Way | None
    peer_id: int

    @property
    def local(self) -> bool:
        return self.path.peer.is_unspecified

    @property
    def preference(self) -> int:
        told = self.path.local_preference
        return _USUAL_PREFERENCE if told is None or self.preference_unsure else told

    @property
    def preference_unsure(self) -> bool:
        """FRR shows 0 for an external path that has none set, and also for one set to 0."""
        return bool(self.external) and self.path.local_preference == 0

    def __str__(self) -> str:
        systems = " ".join(map(str, flat(self.path))) or "empty"
        return f"the path from {self.path.peer} (next hop {self.path.next_hop}, AS path {systems})"


def flat(path: BgpPath) -> tuple[int, ...]:
    return tuple(x for part in path.as_path for x in (part if isinstance(part, tuple) else (part,)))


def by_prefix(paths: Iterable[BgpPath]) -> dict[IPv4Network, list[BgpPath]]:
    grouped: dict[IPv4Network, list[BgpPath]] = {}
    for path in paths:
        grouped.setdefault(path.prefix, []).append(path)
    return grouped


class Speaker:
    def __init__(self, interior: Interior, name: str, bgp: Bgp) -> None:
        self.name = name
        self.bgp = bgp
        self._interior = interior
        self.peers = {peer.address: peer for peer in bgp.peers}

    def is_external(self, address: IPv4Address) -> bool | None:
        remote_as = self.peers[address].remote_as if address in self.peers else None
        if remote_as in _UNKNOWN_AS and (remote_as is None or self.bgp.local_as in _UNKNOWN_AS):
            return None
        return remote_as != self.bgp.local_as

    def candidate(self, path: BgpPath) -> Candidate:
        next_hop = path.next_hop
        if path.peer.is_unspecified:
            return Candidate(path, False, Way(0, ()), 0)
        way = self._interior.way(self.name, next_hop) if next_hop else None
        peer_id = self.peers[path.peer].router_id if path.peer in self.peers else 0
        return Candidate(path, self.is_external(path.peer), way, peer_id)

    def usable(self, paths: Iterable[BgpPath]) -> list[Candidate]:
        """9.1.2: the next hop resolves, and the path does not hold the router's own system."""
        own = None if self.bgp.local_as in _UNKNOWN_AS else self.bgp.local_as
        return [x for x in map(self.candidate, paths) if x.way and own not in flat(x.path)]

    def best(self, paths: Iterable[BgpPath]) -> Candidate | None:
        *_, (_, tied) = eliminate(self.usable(paths))
        # Most routers keep the older of two tied external paths (RFC 5004).
        return min(
            tied,
            key=lambda x: (not (x.external and x.path.best), x.peer_id, x.path.peer),
            default=None,
        )

    def exit(self, chosen: Candidate) -> str | None:
        """The router of this system at which the traffic leaves it, or arrives."""
        if chosen.external or chosen.local:
            return self.name
        for address in (chosen.path.next_hop, chosen.path.peer):
            owner = self._interior.ports.owner(address) if address else None
            if owner and owner.router.bgp and owner.router.bgp.local_as == self.bgp.local_as:
                return owner.router.name
        return None


def eliminate(candidates: list[Candidate]) -> Iterator[tuple[str, list[Candidate]]]:
    """Who is left after each step, with its name, up to the interior cost.

    It stops early at a step that needs something unknown.
    """
    steps: list[tuple[str, Callable[[Candidate], int | None]]] = [
        ("a higher local preference", lambda x: -x.preference),
        ("its origin on this router", lambda x: not x.local),
        ("a shorter AS path", lambda x: len(x.path.as_path)),
        (
            "a better origin",
            lambda x: _ORIGINS.index(x.path.origin) if x.path.origin in _ORIGINS else None,
        ),
        ("a lower MED", lambda x: _beaten_on_med(x, candidates)),
        ("being external", lambda x: None if x.external is None else not x.external),
        ("a lower interior cost to its next hop", lambda x: x.way.cost if x.way else None),
    ]
    yield "", candidates
    for name, score in steps:
        scores = [value for value in map(score, candidates) if value is not None]
        if len(candidates) < 2 or len(scores) < len(candidates):
            return
        lowest = min(scores)
        candidates = [x for x, value in zip(candidates, scores, strict=True) if value == lowest]
        yield name, candidates


def _beaten_on_med(candidate: Candidate, rivals: list[Candidate]) -> bool:
    """MEDs compare only between paths from one neighbouring system; a missing one is 0."""
    return any(
        rival.path.as_path[:1] == candidate.path.as_path[:1]
        and (rival.path.med or 0) < (candidate.path.med or 0)
        for rival in rivals
    )
