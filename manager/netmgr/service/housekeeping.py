"""Keeping the database to what is wanted."""

from netmgr.service.manager import Manager
from netmgr.store.samples import BUCKET_SECONDS

_HISTORY_STEPS = 500


def tidy(manager: Manager, now: float) -> None:
    keep, store = manager.config.retention, manager.store
    _, five_minutes, hour = BUCKET_SECONDS
    store.samples.merge(five_minutes, now - keep.samples)
    store.samples.merge(hour, now - keep.five_minute_samples)
    store.samples.delete_before(now - keep.hourly_samples)
    # In steps, because finding the documents that are left unused reads all the history.
    store.delete_history_before(now - now % (keep.history / _HISTORY_STEPS) - keep.history)
    store.alerts.delete_before(now - keep.history)


def retire_unlisted(manager: Manager) -> None:
    """A polled router or VRF that has left the inventory would be checked for ever on old rows.

    An empty inventory retires nothing: it is how a copied database is looked at.
    """
    listed = {(r.name, vrf) for r in manager.config.routers for vrf in ("", *r.snmp.vrfs)}
    polled = {(s.name, s.vrf) for s in manager.store.states() if s.source in ("snmp", "openflow")}
    if listed and polled - listed:
        manager.store.record([], gone=polled - listed)
