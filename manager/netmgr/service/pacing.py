"""Sparing the service a check of a network in which only the times of the polls have moved."""

import time

from netmgr.config.settings import Config
from netmgr.service.checking import Assessment, assess
from netmgr.service.derived import same_facts
from netmgr.service.manager import Manager

# Time alone can end a router's grace, so it is checked again after this many times what that took.
REST_FACTOR = 10
LONGEST_REST = 60.0


class PacedCheck:
    def __init__(self, manager: Manager) -> None:
        self._manager = manager
        self._last: tuple[Config, Assessment] | None = None
        self._rest_until = 0.0

    def assess(self, *, afresh: bool) -> Assessment:
        """The snapshots are always the present ones."""
        config, began = self._manager.config, time.monotonic()
        if self._last and self._last[0] is config and not afresh and began < self._rest_until:
            snapshots, last = self._manager.snapshots(), self._last[1]
            if snapshots.keys() == last.snapshots.keys() and all(
                same_facts(snapshot, last.snapshots[vrf]) for vrf, snapshot in snapshots.items()
            ):
                return Assessment(snapshots, last.report)
        worked = time.thread_time()
        self._last = config, assess(self._manager)
        rest = REST_FACTOR * (time.thread_time() - worked)
        self._rest_until = time.monotonic() + min(rest, LONGEST_REST)
        return self._last[1]


def paced_assessment(manager: Manager) -> Assessment:
    """For pages and scrapes, which ask again and again."""
    return manager.kept(PacedCheck, lambda: PacedCheck(manager)).assess(afresh=False)
