"""Routers that nobody has tried to read for too long. Their old tables must not pass for fine."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from netmgr.alerts import kinds
from netmgr.analysis.phrases import listed
from netmgr.config.routers import DEFAULT_SITE, RouterConfig
from netmgr.model.findings import Finding, Severity
from netmgr.model.snapshot import DEFAULT_VRF, RouterState, Snapshot, Status
from netmgr.service.manager import Manager
from netmgr.store.presence import count_workers

MISSED_POLLS = 3
SLACK_SECONDS = 15.0  # a worker's restart is no fault, however short the interval


def workers_by_site(manager: Manager) -> dict[str, int]:
    """How many are alive for each site of the inventory. Empty on SQLite, which has none."""
    if manager.store.database.path:
        return {}
    sites = sorted({router.site for router in manager.config.routers})
    return count_workers(manager.store.database, sites)


def mark_overdue(
    manager: Manager, snapshots: Mapping[str, Snapshot], since: float, now: float
) -> list[Finding]:
    """Marks them stale in the store, for every command to see, and gives a finding for each site.

    `since` is when the service last became able to ask for polls.
    """
    by_site = defaultdict(list)
    for router, state in _overdue(manager, snapshots[DEFAULT_VRF].routers, since, now):
        by_site[router.site].append(state)
    workers = workers_by_site(manager) if by_site else {}
    findings = []
    for site, states in sorted(by_site.items()):
        names = [state.name for state in states]
        why = "polls are falling behind or failing: see the logs"
        if workers.get(site) == 0 and site != DEFAULT_SITE:
            why = f"no worker serves the site: run `netmgr worker --site {site}`"
        in_all_vrfs = [s.routers[n] for s in snapshots.values() for n in names if n in s.routers]
        manager.store.mark_untried(in_all_vrfs, f"its poll in site {site} is overdue; {why}")
        findings.append(
            Finding(
                kinds.NOT_POLLED,
                Severity.CRITICAL,
                tuple(names),
                f"Nothing is polling {listed(names)} in site {site}; {why}",
                subject=site,
                since=max(state.polled_at or since for state in states),
            )
        )
    return findings


def _overdue(
    manager: Manager, states: Mapping[str, RouterState], since: float, now: float
) -> list[tuple[RouterConfig, RouterState]]:
    deadline = now - MISSED_POLLS * manager.config.poll_interval - SLACK_SECONDS
    being_read: Collection[str] | None = None
    found = []
    for router in manager.config.routers:
        if (state := states.get(router.name)) is None:
            continue
        marked = state.polled_at is not None and state.status is Status.UNPOLLED
        tried_at = max(state.polled_at or 0, since)
        if not marked and tried_at < deadline:
            being_read = manager.store.claims.claimed() if being_read is None else being_read
            allowed = router.snmp.max_seconds * (1 + len(router.snmp.vrfs))
            marked = router.name not in being_read or tried_at + allowed < deadline
        if marked:
            found.append((router, state))
    return found
