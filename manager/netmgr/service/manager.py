"""What every use case works on: the configuration, the store, and what is costly to set up."""

import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from netmgr.config.settings import Config
from netmgr.errors import NotFoundError, UnknownError, did_you_mean
from netmgr.model.snapshot import DEFAULT_VRF, Problem, RouterState, Snapshot
from netmgr.service.times import iso
from netmgr.store.database import Database
from netmgr.store.store import Store

if TYPE_CHECKING:
    from netmgr.collect.poller import Poller

Json = dict[str, Any]
_Kept = TypeVar("_Kept")
_NEVER_POLLED = (Problem("has never been polled"),)


class Manager:
    """Safe to share between threads. A service replaces `config` when it reloads."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.store = Store(Database(config.database.get_secret_value()))
        self._kept: dict[object, Any] = {}
        self._lock = threading.RLock()

    def kept(self, key: object, make: Callable[[], _Kept]) -> _Kept:
        """One object for each key, made on first use and closed with the manager."""
        with self._lock:
            if key not in self._kept:
                self._kept[key] = make()
            kept: _Kept = self._kept[key]
            return kept

    @property
    def poller(self) -> "Poller":
        from netmgr.collect.poller import Poller

        if self.config.sdn:
            from netmgr.service.sdn_polling import SwitchPoller

            return self.kept(SwitchPoller, lambda: SwitchPoller(self.store.database))
        return self.kept(Poller, Poller)

    def close(self) -> None:
        for kept in list(self._kept.values()):
            if hasattr(kept, "close"):
                kept.close()
        self._kept.clear()
        self.store.close()

    def snapshots(self, at: float | None = None) -> dict[str, Snapshot]:
        """By VRF. The present includes routers of the inventory that were never polled."""
        by_vrf: dict[str, dict[str, RouterState]] = {DEFAULT_VRF: {}}
        states = self.store.states(at)
        for state in states:
            by_vrf.setdefault(state.vrf, {})[state.name] = state
        if at is None:
            stored = {state.name for state in states}
            for name in (
                router.name for router in self.config.routers if router.name not in stored
            ):
                by_vrf[DEFAULT_VRF][name] = RouterState(name=name, problems=_NEVER_POLLED)
        moment = time.time() if at is None else at
        return {
            vrf: Snapshot(
                dict(sorted(routers.items())),
                moment,
                vrf,
                tuple((o.router, o.prefix) for o in self.config.overrides if o.vrf == vrf),
            )
            for vrf, routers in sorted(by_vrf.items())
        }

    def snapshot(self, at: float | None = None, vrf: str = DEFAULT_VRF) -> Snapshot:
        """Raises UnknownError if nothing was stored by then."""
        snapshots = self.snapshots(at)
        if not any(r.polled_at for one in snapshots.values() for r in one.routers.values()):
            raise self.nothing_stored(at)
        if vrf not in snapshots:
            raise NotFoundError(f"No VRF '{vrf}'", did_you_mean(vrf, [v for v in snapshots if v]))
        if not snapshots[vrf].routers:
            cure = f"Name one with --vrf: {', '.join(v for v in snapshots if v)}."
            raise NotFoundError("All stored routes are in VRFs", cure)
        return snapshots[vrf]

    def nothing_stored(self, at: float | None) -> UnknownError:
        if at is not None and (first := self.store.history.first_seen()):
            problem = f"Nothing is stored for {iso(at)}"
            return UnknownError(problem, f"The history begins at {iso(first)}.")
        return UnknownError("Nothing has been polled yet", "Run `netmgr poll` or `netmgr import`.")


def router_in(snapshot: Snapshot, name: str) -> RouterState:
    if name not in snapshot.routers:
        where = f" in VRF {snapshot.vrf}" if snapshot.vrf else ""
        raise NotFoundError(f"No router '{name}'{where}", did_you_mean(name, snapshot.routers))
    return snapshot.routers[name]
