"""What is worked out from a snapshot is kept until the routers say something new."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, TypeVar

from netmgr.model.snapshot import Part, Snapshot
from netmgr.service.manager import Manager

_Result = TypeVar("_Result")
_FACTS = attrgetter("problems", *Part)


def derived(
    manager: Manager, work_out: Callable[[Snapshot], _Result], snapshot: Snapshot
) -> _Result:
    """`work_out` must not look at the times of the polls."""
    last: dict[str, tuple[Snapshot, Any]] = manager.kept((derived, work_out), dict)
    known = last.get(snapshot.vrf)
    if not (known and same_facts(snapshot, known[0])):
        known = last[snapshot.vrf] = snapshot, work_out(snapshot)
    result: _Result = known[1]
    return result


def same_facts(new: Snapshot, old: Snapshot) -> bool:
    return new.routers.keys() == old.routers.keys() and all(
        state is (known := old.routers[name]) or _FACTS(state) == _FACTS(known)
        for name, state in new.routers.items()
    )
