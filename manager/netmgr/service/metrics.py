"""What Prometheus scrapes. All comes from the store, so a standby tells the same as the leader."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from netmgr.model.alerts import AlertState
from netmgr.model.findings import Severity, Verdict
from netmgr.model.snapshot import Part, Status
from netmgr.service.checking import Assessment
from netmgr.service.manager import Manager
from netmgr.service.overdue import MISSED_POLLS, SLACK_SECONDS, workers_by_site
from netmgr.service.overview import current_verdict
from netmgr.service.pacing import paced_assessment

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
Samples = Iterable[tuple[Sequence[str], float]]


def metrics_text(manager: Manager, *, leading: bool, healthy: bool) -> bytes:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_Scrape(manager, leading, healthy))
    return generate_latest(registry)


class _Scrape(Collector):
    def __init__(self, manager: Manager, leading: bool, healthy: bool) -> None:
        self._manager, self._leading, self._healthy = manager, leading, healthy

    def collect(self) -> Iterator[Metric]:
        assessment = paced_assessment(self._manager)
        yield _single("leading", "1 if this service polls, 0 if it stands by.", self._leading)
        yield _single("healthy", "1 if /healthz would answer 200.", self._healthy)
        yield from _verdict(self._manager, assessment)
        yield from _alerts(self._manager)
        yield from _routers(assessment)
        yield from _probes(self._manager)
        workers = (([site], count) for site, count in workers_by_site(self._manager).items())
        yield _gauge("workers", "Live workers.", ["site"], workers)


def _verdict(manager: Manager, assessment: Assessment) -> Iterator[Metric]:
    verdict, overdue = current_verdict(manager, assessment)
    verdicts = (([each.value], each == verdict) for each in Verdict)
    yield _gauge("verdict", "1 for the present verdict.", ["verdict"], verdicts)
    yield _single("stale", "1 if the polls of some router have stopped.", bool(overdue))
    found = Counter(finding.severity for finding in assessment.report.findings)
    yield _gauge("findings", "Findings.", ["severity"], (([s.value], found[s]) for s in Severity))
    unchecked = {entry.router for entry in assessment.report.unchecked if entry.router}
    yield _single("unchecked_routers", "Routers that could not be checked in full.", len(unchecked))


def _alerts(manager: Manager) -> Iterator[Metric]:
    found = Counter((alert.state, alert.finding.severity) for alert in manager.store.alerts.open())
    counts = (
        ([state.value, severity.value], found[state, severity])
        for state in (AlertState.SUSPECTED, AlertState.FIRING)
        for severity in Severity
    )
    yield _gauge("alerts", "Open alerts.", ["state", "severity"], counts)
    waiting = manager.store.outbox.waiting()
    yield _single("undelivered_notices", "Notices that no receiver has yet taken.", len(waiting))


def _routers(assessment: Assessment) -> Iterator[Metric]:
    labels = ["router", "vrf"]
    routers = [
        ([name, vrf], state)
        for vrf, snapshot in assessment.snapshots.items()
        for name, state in snapshot.routers.items()
    ]
    statuses = (([*key, s.value], state.status is s) for key, state in routers for s in Status)
    yield _gauge("router_status", "1 for the last poll's result.", [*labels, "status"], statuses)
    routes = ((key, state.routes.prefix_count) for key, state in routers)
    yield _gauge("router_routes", "Prefixes in the route table.", labels, routes)
    tried = ((key, state.polled_at) for key, state in routers if state.polled_at)
    yield _gauge("router_last_poll_timestamp_seconds", "When it was last tried.", labels, tried)
    read = ((key, at) for key, state in routers if (at := state.read_at.get(Part.ROUTES)))
    yield _gauge("router_last_read_timestamp_seconds", "When its routes were read.", labels, read)


def _probes(manager: Manager) -> Iterator[Metric]:
    now, labels = time.time(), ["source", "target"]
    since = now - MISSED_POLLS * manager.config.probes.interval - SLACK_SECONDS
    trips = manager.store.samples.latest_round_trips(since, now)
    times = (([t.source, t.target], t.rtt_avg_ms / 1000) for t in trips if t.rtt_avg_ms is not None)
    yield _gauge("probe_round_trip_seconds", "Mean of the last round of echoes.", labels, times)
    losses = (([t.source, t.target], 1 - t.received / t.sent) for t in trips if t.sent)
    yield _gauge("probe_loss_ratio", "Share of the last round that was lost.", labels, losses)


def _single(name: str, meaning: str, value: float) -> Metric:
    return _gauge(name, meaning, [], [([], value)])


def _gauge(name: str, meaning: str, labels: Sequence[str], samples: Samples) -> Metric:
    family = GaugeMetricFamily(f"netmgr_{name}", meaning, labels=labels)
    for values, value in samples:
        family.add_metric(values, float(value))
    return family
