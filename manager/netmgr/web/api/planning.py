"""what-if, optimize and explain. They change nothing; POST only carries their arguments."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import Field

from netmgr.errors import InputError
from netmgr.files.demands import DemandFile, parse_demands
from netmgr.files.text import decode
from netmgr.model.changes import HIGHEST_COST
from netmgr.service.manager import Json, Manager
from netmgr.service.planning import Changes, Subject, described_network, stored_network
from netmgr.service.users import VIEWER
from netmgr.topology.load import built_in_names, load_named
from netmgr.web.api import replies as r
from netmgr.web.api.arguments import Link, LinkCosts, Text, Where
from netmgr.web.api.operations import Operations
from netmgr.web.failures import TooSoonError

operations = Operations("Planning")
AT_ONCE = 2  # more would starve the polls, which share this process
LONGEST_SEARCH = 60
_PAIRS = r.many(r.NAMES)
_RATIO = r.maybe(r.NUMBER)


class Question(Where):
    topology: Text | None = Field(
        None, description="A built-in lab or `topohub:NAME`, in place of the stored network."
    )

    def subject(self, manager: Manager) -> Subject:
        if self.topology is None:
            return stored_network(manager, self.moment, self.vrf)
        if self.at or self.vrf:
            cure = "Leave out `topology`, or `at` and `vrf`."
            raise InputError("A topology has no history and no VRFs", cure)
        return described_network(load_named(self.topology))


class Scenario(Question):
    fail_links: list[Link] = Field([], max_length=1000)
    fail_routers: list[Text] = Field([], max_length=1000)
    links: LinkCosts = Field([], description="New costs.")

    def changes(self) -> Changes:
        failed = [(*link.ends, link.interface) for link in self.fail_links]
        return Changes(failed, self.fail_routers, [link.request() for link in self.links])


class Loaded(Question):
    demands: str | None = Field(None, description="The text of a CSV of source,target,rate.")
    both_ways: bool = False
    capacity: float | None = Field(None, gt=0, description="Mbit/s of every link.")

    def demand_file(self) -> DemandFile | None:
        if self.demands is None:
            return None
        name = Path("demands")
        return parse_demands(decode(self.demands.encode(), name), name)


class WhatIfArguments(Scenario, Loaded):
    each_link: bool = False
    each_router: bool = False


class OptimizeArguments(Loaded):
    seconds: float = Field(10, gt=0, le=LONGEST_SEARCH)
    seed: int = Field(0, ge=0, le=2**32)
    max_changes: int | None = Field(None, ge=0, le=10**6)


class LinkStateArguments(Scenario):
    source: Text


class DistanceVectorArguments(Scenario):
    destination: Text | None = None
    poisoned_reverse: bool | None = None
    infinity: int | None = Field(None, ge=2, le=HIGHEST_COST)


@operations.post(
    "/what-if",
    r.fields(changed_pairs=_PAIRS, unreachable_pairs=_PAIRS, links=r.many(r.LINK)),
    VIEWER,
)
def what_if(manager: Manager, asked: WhatIfArguments) -> Json:
    """Predict what failures or new costs would do."""
    from netmgr.service.what_if import what_if

    with _turn(manager):
        return what_if(
            asked.subject(manager).with_capacity(asked.capacity),
            asked.changes(),
            demands=asked.demand_file(),
            **asked.model_dump(include={"both_ways", "each_link", "each_router"}),
        )


@operations.post(
    "/optimize",
    r.fields(
        max_utilization=r.fields(before=_RATIO, after=_RATIO, lower_bound=_RATIO),
        links=r.many(r.fields(ends=r.NAMES)),
    ),
    VIEWER,
)
def optimize(manager: Manager, asked: OptimizeArguments) -> Json:
    """Search for costs that lower the highest utilisation."""
    from netmgr.service.optimize import optimize

    with _turn(manager):
        return optimize(
            asked.subject(manager).with_capacity(asked.capacity),
            demands=asked.demand_file(),
            **asked.model_dump(include={"both_ways", "seconds", "seed", "max_changes"}),
        )


@operations.post("/explain/ls", r.fields(steps=r.many(r.fields(settled=r.TEXT))), VIEWER)
def explain_link_state(manager: Manager, asked: LinkStateArguments) -> Json:
    """Dijkstra's algorithm, step by step."""
    from netmgr.service.explain import explain_link_state

    with _turn(manager):
        return explain_link_state(asked.subject(manager), asked.source, asked.changes())


@operations.post("/explain/dv", r.fields(rounds=r.many(r.fields(round=r.WHOLE))), VIEWER)
def explain_distance_vector(manager: Manager, asked: DistanceVectorArguments) -> Json:
    """Bellman-Ford, round by round."""
    from netmgr.service.explain import explain_distance_vector

    chosen = asked.model_dump(include={"destination", "poisoned_reverse", "infinity"})
    with _turn(manager):
        return explain_distance_vector(asked.subject(manager), asked.changes(), **chosen)


@operations.get("/topologies", r.fields(topologies=r.NAMES))
def topologies(manager: Manager) -> Json:
    """The names of the built-in labs."""
    return {"topologies": built_in_names()}


@contextmanager
def _turn(manager: Manager) -> Iterator[None]:
    places = manager.kept(_turn, lambda: threading.BoundedSemaphore(AT_ONCE))
    if not places.acquire(timeout=2):
        raise TooSoonError("Other questions are still being worked out", 5)
    try:
        yield
    finally:
        places.release()
