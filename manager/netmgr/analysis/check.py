"""The whole check of one VRF: what the tables do with packets, and whether they are right."""

from netmgr.analysis.control_plane import check_control_plane
from netmgr.analysis.forwarding.checker import ForwardingChecker
from netmgr.analysis.partitions import PartitionChecker
from netmgr.model.findings import Report
from netmgr.model.snapshot import Snapshot


def check(snapshot: Snapshot) -> Report:
    return Checker().check(snapshot)


class Checker:
    """Gives what `check` gives, redoing only what changed since the last snapshot.

    Keep one for each VRF, and use it from one thread at a time.
    """

    def __init__(self) -> None:
        self._forwarding = ForwardingChecker()
        self._partitions = PartitionChecker()

    def check(self, snapshot: Snapshot) -> Report:
        forwarding = self._forwarding.check(snapshot)
        forwarding += Report(tuple(self._partitions.check(snapshot)))
        if any(router.flows for router in snapshot.routers.values()):
            from netmgr.analysis.flows.check import with_flows

            forwarding = with_flows(snapshot, forwarding)
        return forwarding + check_control_plane(snapshot, explained=forwarding.findings)
