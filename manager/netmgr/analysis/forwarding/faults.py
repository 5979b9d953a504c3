"""What can be wrong with the addresses of one column."""

from dataclasses import dataclass
from enum import StrEnum


@dataclass(frozen=True, slots=True)
class Loop:
    cycle: tuple[str, ...]  # from the first in name order
    certain: bool = True  # false if it hangs on which router holds a shared next hop


class Drop(StrEnum):
    DISCARDED = "discarded"  # by a route as specific as the subnet
    AGGREGATED = "aggregated"  # by an aggregate, while others have the specific route
    UNADVERTISED = "unadvertised"  # by an aggregate, and nobody has the specific route
    DEAD_END = "dead-end"  # sent to a router with no route, while others have the specific one
    UNROUTED = "unrouted"  # sent to a router with no route, and nobody has the specific one
    WITHHELD = "withheld"  # as those, where routes are learnt and few routers have this one
    BLOCKED = "blocked"  # one host, by its own gateway
    LEFT_OUT = "left-out"  # no route where most routers have one


@dataclass(frozen=True, slots=True)
class BlackHole:
    router: str
    drop: Drop


Fault = Loop | BlackHole
