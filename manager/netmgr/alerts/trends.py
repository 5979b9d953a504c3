"""What no single snapshot shows: routes that keep changing, and a count to infinity."""

from collections import deque
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

from netmgr.alerts import kinds
from netmgr.analysis.phrases import shortened
from netmgr.model.findings import Evidence, Finding, Severity
from netmgr.model.routes import Prefix, Route, prefix_key
from netmgr.model.snapshot import RouterState, Snapshot

RETURNS_TO_FLAP = 5  # three failures and repairs of a link
RISES_TO_COUNT = 3
_LONGEST_RISE_GAP = 200.0  # RIP's own timeout is 180 s
_SHORTEST_COUNT_QUIET = 5.0
_ROWS_FOLLOWED = 2000  # of each router's change
_INTERNET_TABLE = 10_000  # in which some BGP route is always flapping
_EVIDENCE_SHOWN = 6

Key = tuple[str, Prefix]


@dataclass
class _Choices:
    """The next hops that one router has had for one prefix."""

    seen: deque[tuple[float, Hashable]] = field(default_factory=lambda: deque(maxlen=16))
    returns: deque[float] = field(default_factory=lambda: deque(maxlen=RETURNS_TO_FLAP))


@dataclass
class _Climb:
    metrics: deque[int]
    began_at: float
    rose_at: float
    rises: int = 0
    gap: float = 0


class Trends:
    """Follows one VRF from snapshot to snapshot."""

    def __init__(self) -> None:
        self._last: dict[str, RouterState] = {}
        self._choices: dict[Key, _Choices] = {}
        self._climbs: dict[Key, _Climb] = {}
        self._link_changes: deque[float] = deque(maxlen=RETURNS_TO_FLAP)

    def observe(self, snapshot: Snapshot, *, intended: bool = False) -> None:
        """Changes that are `intended` are part of no trend."""
        pairs = [(self._last[n], r) for n, r in snapshot.routers.items() if n in self._last]
        self._last = dict(snapshot.routers)
        if intended:
            return
        if any(_link_states(old) != _link_states(new) for old, new in pairs):
            self._link_changes.append(snapshot.at)
        if any(_rip_costs(old) != _rip_costs(new) for old, new in pairs):
            self._climbs.clear()  # a metric that follows a cost is not counting
        for old, new in pairs:
            if old.routes is not new.routes and len(old.routes):
                for prefix in _changed_prefixes(old, new):
                    before, after = old.routes.exactly(prefix), new.routes.exactly(prefix)
                    self._follow_choice((new.name, prefix), before, after, snapshot.at)
                    self._follow_metric((new.name, prefix), before, after, snapshot.at)

    def findings(self, snapshot: Snapshot, window: float, quiet: float) -> Iterator[Finding]:
        now = snapshot.at
        self._choices = {k: c for k, c in self._choices.items() if c.seen[-1][0] > now - window}
        self._climbs = {
            k: c for k, c in self._climbs.items() if c.rose_at > now - _LONGEST_RISE_GAP
        }
        yield from self._counting(snapshot)
        yield from self._flapping(snapshot, window, quiet)

    def _follow_choice(
        self, key: Key, before: tuple[Route, ...], after: tuple[Route, ...], now: float
    ) -> None:
        old, new = (
            frozenset((r.type, r.next_hop, r.interface) for r in s) for s in (before, after)
        )
        # A static route changes because somebody changed it.
        if old == new or any(route.protocol == "static" for route in before + after):
            return
        choices = self._choices.setdefault(key, _Choices())
        if not choices.seen:
            choices.seen.append((now, old))
        if any(new == earlier for _, earlier in choices.seen):
            choices.returns.append(now)
        choices.seen.append((now, new))

    def _follow_metric(
        self, key: Key, before: tuple[Route, ...], after: tuple[Route, ...], now: float
    ) -> None:
        """A route may vanish between two rises: poison chases the stale route round a loop."""
        old, new = _rip_metric(before), _rip_metric(after)
        if key not in self._climbs and old is not None:
            self._climbs[key] = _Climb(deque([old], maxlen=8), now, now)
        climb = self._climbs.get(key)
        if climb is None or new is None or new == climb.metrics[-1]:
            return
        if new < climb.metrics[-1]:
            del self._climbs[key]
            return
        climb.metrics.append(new)
        climb.rises, climb.gap, climb.rose_at = climb.rises + 1, now - climb.rose_at, now

    def _counting(self, snapshot: Snapshot) -> Iterator[Finding]:
        by_prefix: dict[Prefix, dict[str, _Climb]] = {}
        for (router, prefix), climb in self._climbs.items():
            lively = snapshot.at - climb.rose_at < max(_SHORTEST_COUNT_QUIET, 3 * climb.gap)
            if lively and climb.rises >= RISES_TO_COUNT - 1:
                by_prefix.setdefault(prefix, {})[router] = climb
        counting = {
            (router, prefix): climb
            for prefix, climbs in by_prefix.items()
            if len(climbs) > 1 and max(climb.rises for climb in climbs.values()) >= RISES_TO_COUNT
            for router, climb in climbs.items()
        }
        texts = {
            key: f"its metric for {key[1]} rose {', '.join(map(str, climb.metrics))}"
            for key, climb in counting.items()
        }
        if counting:
            what = "keep raising their RIP metrics, each on the strength of another's old route"
            since = min(climb.began_at for climb in counting.values())
            yield _finding(kinds.COUNT_TO_INFINITY, Severity.CRITICAL, what, texts, since, snapshot)

    def _flapping(self, snapshot: Snapshot, window: float, quiet: float) -> Iterator[Finding]:
        now = snapshot.at
        restless = {
            key: choices
            for key, choices in self._choices.items()
            if len(choices.returns) == RETURNS_TO_FLAP
            and choices.returns[0] > now - window
            and now - choices.returns[-1]
            < max(quiet, 2 * (choices.returns[-1] - choices.returns[-2]))
        }
        if not restless:
            return
        since = min(choices.returns[0] for choices in restless.values())
        withdrawn = any(not hops for choices in restless.values() for _, hops in choices.seen)
        if withdrawn or any(moment >= since for moment in self._link_changes):
            kind, what = kinds.ROUTE_FLAPPING, "keep losing and regaining routes"
        else:
            kind, what = kinds.OSCILLATION, "keep switching between paths, though no link fails"
        texts = {
            key: f"its route for {key[1]} keeps going back to an earlier next hop"
            for key in restless
        }
        yield _finding(kind, Severity.WARNING, what, texts, since, snapshot)


def _finding(
    kind: str,
    severity: Severity,
    what: str,
    texts: dict[Key, str],
    since: float,
    snapshot: Snapshot,
) -> Finding:
    keys = sorted(texts, key=lambda key: (prefix_key(key[1]), key[0]))
    routers = sorted({router for router, _ in keys})
    named = shortened(routers, 5)
    return Finding(
        kind,
        severity,
        tuple(routers),
        f"Routers {what}: {named}",
        tuple(dict.fromkeys(prefix for _, prefix in keys)),
        tuple(Evidence(key[0], texts[key]) for key in keys[:_EVIDENCE_SHOWN]),
        since=since,
        vrf=snapshot.vrf,
    )


def _changed_prefixes(old: RouterState, new: RouterState) -> set[Prefix]:
    return {
        route.prefix
        for one, other in ((old.routes, new.routes), (new.routes, old.routes))
        for route in one.without(other).between(0, _ROWS_FOLLOWED)
        if len(one) < _INTERNET_TABLE or route.protocol not in ("bgp", "")
    }


def _rip_metric(routes: tuple[Route, ...]) -> int | None:
    return next((route.metric for route in routes if route.protocol == "rip"), None)


def _link_states(router: RouterState) -> object:
    full = [n.router_id for n in router.ospf.neighbors if n.state == "full"] if router.ospf else []
    return [interface.up for interface in router.interfaces], full


def _rip_costs(router: RouterState) -> object:
    return router.rip and router.rip.interfaces
