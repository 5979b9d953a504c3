"""Whether a difference has lasted too long to be a network that is still converging."""

import math
from collections.abc import Iterable

from netmgr.model.findings import Unchecked
from netmgr.model.snapshot import Part, RouterState

# Time for flooding, the longest usual SPF back-off (10 s) and installing the routes.
CONVERGENCE_SECONDS = 15.0


def last_change(routers: Iterable[RouterState], *parts: Part) -> float:
    times = (router.changed_at.get(part, -math.inf) for router in routers for part in parts)
    return max(times, default=-math.inf)


def read_time(router: RouterState, part: Part) -> float:
    return router.read_at.get(part, router.polled_at or 0.0)


def still_to_wait(
    router: RouterState, part: Part, changed_at: float, grace: float = CONVERGENCE_SECONDS
) -> float:
    """How much later `part` would have had to be read, to be sure that it shows the change."""
    cache = router.system.route_cache_seconds if part is Part.ROUTES else 0
    return max(0.0, changed_at + grace + cache - read_time(router, part))


def held_back(router: RouterState, what: str, wait: float) -> Unchecked:
    return Unchecked(
        router.name,
        f"{what}, but it was read too soon after a change to tell a fault from convergence; "
        f"poll again in {math.ceil(wait)} s",
    )
