"""Scheduled probes: round trips for the history, and paths that the tables do not explain.

A round spends half its packets on echoes and half on traceroutes, and each half takes up where the
last round left off. Only managed routers and the configured targets are probed.
"""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from ipaddress import ip_network
from itertools import islice
from typing import TypeVar

from netmgr.analysis.measured_paths import Comparison
from netmgr.config.routers import DEFAULT_SITE, RouterConfig
from netmgr.errors import NetmgrError
from netmgr.model.findings import Evidence, Finding, Report, Severity, Unchecked
from netmgr.model.routes import Address
from netmgr.model.samples import RoundTrips
from netmgr.probe.channels import Channel
from netmgr.probe.exchange import Stopped
from netmgr.probe.path import MeasuredPath
from netmgr.probe.ping import ping
from netmgr.probe.traceroute import Walk, trace
from netmgr.service.manager import Json, Manager
from netmgr.service.polling import poll
from netmgr.service.probe_memory import Difference, Pair, ProbeMemory, report_to_json
from netmgr.service.probe_session import ProbeSession, host_of
from netmgr.service.probing import hops_to_allow

KIND = "probe-differs"
_ECHOES = 3
_MOST_WALKS = 64
_PACKETS_PER_SUSPECT = 20  # a path that ends in silence is asked about several times

_Item = TypeVar("_Item")
log = logging.getLogger(__name__)


def probe_round(manager: Manager, stop: threading.Event | None = None) -> Report:
    """One round, paced, so it may take most of the interval. Returns all differences that stand."""
    return Round(manager, manager.kept(ProbeMemory, ProbeMemory), None, stop).run()


def probe_site(manager: Manager, site: str, memory: Json | None, stop: threading.Event) -> Json:
    """A round for one site. It takes the last round's memory, since any worker may have run that."""
    remembered = ProbeMemory.from_json(memory)
    report = Round(manager, remembered, site, stop).run()
    return {"report": report_to_json(report), "memory": remembered.to_json()}


class Round:
    def __init__(
        self, manager: Manager, memory: ProbeMemory, site: str | None, stop: threading.Event | None
    ) -> None:
        self._manager = manager
        self._memory = memory
        self._stop = stop or threading.Event()
        everyone = manager.config.routers
        self._routers = [router for router in everyone if site in (None, router.site)]
        sites = {router.site for router in everyone}
        first_site = DEFAULT_SITE if DEFAULT_SITE in sites else min(sites, default=None)
        self._has_targets = site in (None, first_site)
        self._unchecked: dict[str, str] = {}

    def run(self) -> Report:
        settings, memory = self._manager.config.probes, self._memory
        if not settings.enabled:
            memory.differences.clear()
            return Report()
        half = max(_ECHOES, int(settings.interval * settings.packets_per_second / 2))
        session = ProbeSession(self._manager, settings.packets_per_second, self._stop)
        with session, suppress(Stopped):
            targets = dict(self._targets(session))
            in_lab: Sequence[str | None] = [r.name for r in self._routers if r.probe]
            sources = in_lab if session.lab_routers else [None]
            memory.differences = {
                pair: difference
                for pair, difference in memory.differences.items()
                if pair.source in sources and targets.get(pair.target) == pair.address
            }
            if targets:
                silent = self._echo(session, sources, targets, half)
                self._walk(session, self._due(session, sources, targets, silent, half))
        unchecked = tuple(Unchecked(*each) for each in sorted(self._unchecked.items()))
        return Report(tuple(self._findings()), unchecked)

    def _targets(self, session: ProbeSession) -> Iterator[tuple[str, Address]]:
        for router in self._routers:
            with suppress(NetmgrError):  # it was never read, which the check reports
                yield router.name, self._address_of(session, router)
        if self._has_targets:
            yield from ((str(address), address) for address in self._manager.config.probes.targets)

    def _address_of(self, session: ProbeSession, router: RouterConfig) -> Address:
        if router.probe or self._manager.config.probes.router_address == "loopback":
            with suppress(NetmgrError):
                return session.tables.owners.address_of(router.name)
            return session.destination(router.name)
        return host_of(router)

    def _channel(self, session: ProbeSession, pair: Pair, *, echo_only: bool) -> Channel | None:
        if pair.source in self._unchecked:
            return None
        try:
            channel = session.channel(pair.source, pair.address, echo_only=echo_only)
            channel.source_for(pair.address)
        except NetmgrError as error:
            if pair.source and pair.address.version == 4:
                self._unchecked[pair.source] = f"no probe can start there: {error.problem}"
            elif str(error) not in self._memory.told:
                self._memory.told.add(str(error))
                log.warning("%s", error)
            return None
        return channel

    def _echo(
        self,
        session: ProbeSession,
        sources: Sequence[str | None],
        targets: dict[str, Address],
        budget: int,
    ) -> list[Pair]:
        """From one place, so that each target's round trips make a series. Returns the unanswered."""
        turn = _rotated(list(targets.items()), self._memory.echo_turn)[: budget // _ECHOES]
        self._memory.echo_turn += len(turn)
        aimed: dict[Pair, Channel] = {}
        for source in sources[:3]:
            for pair in (Pair(source, *target) for target in turn if target[0] != source):
                if channel := self._channel(session, pair, echo_only=True):
                    aimed[pair] = channel
            if aimed:
                break
        timeout, now = self._manager.config.probes.timeout, time.time()
        aims = [(channel, pair.address) for pair, channel in aimed.items()]
        results = dict(zip(aimed, ping(session.exchange, aims, _ECHOES, 0, timeout), strict=True))
        self._manager.store.samples.add_round_trips(
            [
                RoundTrips(p.source or "", p.target, now, _ECHOES, len(e.round_trips), *e.summary)
                for p, e in results.items()
            ]
        )
        self._memory.ever_answered.update(
            p.address for p, echoes in results.items() if echoes.round_trips
        )
        return [pair for pair, echoes in results.items() if not echoes.round_trips]

    def _due(
        self,
        session: ProbeSession,
        sources: Sequence[str | None],
        targets: dict[str, Address],
        silent: list[Pair],
        budget: int,
    ) -> list[Pair]:
        """Suspects first, then the next pairs in turn."""
        suspects = _rotated(
            list(dict.fromkeys([*self._memory.differences, *silent])), self._memory.suspect_turn
        )
        due = suspects[: max(1, min(budget // 2 // _PACKETS_PER_SUSPECT, _MOST_WALKS // 2))]
        self._memory.suspect_turn += len(due)
        budget -= len(due) * _PACKETS_PER_SUSPECT
        listed = list(targets.items())
        for _ in range(min(len(sources) * len(listed), _MOST_WALKS - len(due))):
            if budget <= 0:
                break
            source, target = divmod(self._memory.walk_turn, len(listed))
            pair = Pair(sources[source % len(sources)], *listed[target])
            self._memory.walk_turn += 1
            if pair.source != pair.target and pair not in due:
                due.append(pair)
                budget -= _expected_hops(session.tables.paths(pair.source, pair.address))
        return due

    def _walk(self, session: ProbeSession, pairs: list[Pair]) -> None:
        """A difference counts only if it outlasts a fresh poll on each side of a second trace."""
        first = self._measure(session, pairs)
        differing = [pair for pair, path in first.items() if self._judge(session, pair, path)]
        if not self._read_along(session, {pair: first[pair] for pair in differing}):
            return
        differing = [pair for pair in differing if self._judge(session, pair, first[pair])]
        traced_at = time.time()
        second = self._measure(session, differing)
        second = {pair: path for pair, path in second.items() if self._judge(session, pair, path)}
        if not self._read_along(session, second):
            return
        for pair, path in second.items():
            comparison = self._judge(session, pair, path)
            if comparison and not self._rerouted_since(traced_at, session, pair, path):
                hops = session.tables.describe(pair.source, pair.address, path)["hops"]
                route = " ".join(hop["router"] or hop["address"] or "*" for hop in hops)
                since = (
                    self._memory.differences[pair].since
                    if pair in self._memory.differences
                    else time.time()
                )
                self._memory.differences[pair] = Difference(comparison, route or "no answer", since)

    def _measure(self, session: ProbeSession, pairs: Iterable[Pair]) -> dict[Pair, MeasuredPath]:
        walks = {}
        for pair in pairs:
            if channel := self._channel(session, pair, echo_only=False):
                expected = session.tables.paths(pair.source, pair.address)
                most, first = hops_to_allow(expected), _expected_hops(expected)
                walks[pair] = Walk(channel, pair.address, max_hops=most, expected_hops=first)
        paths = trace(session.exchange, list(walks.values()), self._manager.config.probes.timeout)
        return dict(zip(walks, paths, strict=True))

    def _judge(self, session: ProbeSession, pair: Pair, path: MeasuredPath) -> Comparison | None:
        """The difference, if there is one. A path that matches clears any that stood."""
        comparison = session.tables.compare(pair.source, pair.address, path)
        if comparison.matches:
            self._memory.differences.pop(pair, None)
        # On a real network, what has never answered is more likely filtered than broken.
        filtered = pair.source is None and pair.address not in self._memory.ever_answered
        if comparison.matches is False and not (
            filtered and path.ending in ("silence", "unreachable")
        ):
            return comparison
        return None

    def _read_along(self, session: ProbeSession, paths: dict[Pair, MeasuredPath]) -> bool:
        """Whether the tables are now fresh. Other sites' routers are left to their own workers."""
        if not paths:
            return False
        config, asked_at = self._manager.config, time.time()
        names = set().union(*(_routers_along(session, *each) for each in paths.items()))
        if ours := [router.name for router in self._routers if router.name in names]:
            poll(self._manager, ours)
        others = names.intersection(router.name for router in config.routers).difference(ours)
        while any((s.polled_at or 0) < asked_at for s in self._manager.store.states(names=others)):
            if self._stop.wait(0.5) or time.time() > asked_at + 2 * config.poll_interval:
                return False
        session.read_tables_again()
        return True

    def _rerouted_since(
        self, moment: float, session: ProbeSession, pair: Pair, path: MeasuredPath
    ) -> bool:
        """A route that went and came back looks the same to the polls on both sides of a trace."""
        host = ip_network(pair.address)
        covering = [host.supernet(new_prefix=length) for length in range(host.prefixlen + 1)]
        return any(
            (held.valid_to or held.valid_from) > moment
            for name in _routers_along(session, pair, path)
            for held in self._manager.store.history.of_prefixes(name, "", covering)
        )

    def _findings(self) -> Iterator[Finding]:
        """One for each router at which paths part from the tables."""
        by_router: dict[str, dict[Pair, Difference]] = defaultdict(dict)
        for pair, difference in self._memory.differences.items():
            by_router[difference.comparison.router or ""][pair] = difference
        for router, differences in sorted(by_router.items()):
            pair, example = next(iter(differences.items()))
            addresses = sorted({p.address for p in differences}, key=lambda a: (a.version, int(a)))
            yield Finding(
                KIND,
                Severity.CRITICAL,
                (router,),
                f"Probes to {pair.target} part from the tables: {example.comparison.reason}.",
                prefixes=tuple(map(ip_network, addresses)),
                evidence=tuple(
                    Evidence(router, f"from {p.source or 'this host'} to {p.target}: {d.path}")
                    for p, d in islice(differences.items(), 10)
                ),
                since=min(difference.since for difference in differences.values()),
            )


def _routers_along(session: ProbeSession, pair: Pair, path: MeasuredPath) -> set[str]:
    """Those that answered, and those that the tables lead to from them."""
    tables = session.tables
    seen = filter(None, [pair.source, *(tables.router_at(hop.address) for hop in path.hops)])
    return {router for name in seen for way in tables.paths(name, pair.address) for router in way}


def _expected_hops(table_paths: list[list[str]]) -> int:
    return max(1, max(map(len, table_paths), default=9) - 1)


def _rotated(items: list[_Item], turn: int) -> list[_Item]:
    start = turn % len(items) if items else 0
    return items[start:] + items[:start]
