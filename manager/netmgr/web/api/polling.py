"""Operations that send packets, or that add to what is stored."""

from typing import Annotated, Literal

from pydantic import Field

from netmgr.service import checking, importing, polling
from netmgr.service.manager import Json, Manager
from netmgr.service.users import OPERATOR
from netmgr.web.api import replies as r
from netmgr.web.api.arguments import Arguments, Destination, Text
from netmgr.web.api.operations import Operations

operations = Operations("Polls and probes")
_MILLISECONDS = r.maybe(r.NUMBER)


class SomeRouters(Arguments):
    routers: list[Text] = Field([], description="Default: all.")


class PollArguments(SomeRouters):
    full: bool = False


class ForgetArguments(Arguments):
    routers: list[Text] = Field(min_length=1)


class ImportArguments(Arguments):
    files: dict[Annotated[Text, Field(min_length=1, max_length=200)], str] = Field(
        min_length=1, description="Route lists and walks: each file's text, by its name."
    )
    router: Text | None = None


class ProbeArguments(Arguments):
    destination: Destination
    source: Text | None = Field(None, description="A lab's router. Default: this host.")
    timeout: float = Field(1.0, ge=0.05, le=5)
    version: Literal[4, 6] | None = None


class PingArguments(ProbeArguments):
    count: int = Field(4, ge=1, le=100)
    interval: float = Field(0.2, ge=0.01, le=1)


class TracerouteArguments(ProbeArguments):
    udp: bool = False
    all_paths: bool = False
    flow: int = Field(0, ge=0, le=10_000)
    max_hops: int | None = Field(None, ge=1, le=255)


@operations.post("/poll", r.POLL, OPERATOR)
def poll(manager: Manager, asked: PollArguments) -> Json:
    """Read routers now, and store what they say."""
    return polling.poll(manager, asked.routers or None, full=asked.full)


@operations.post("/check", r.CHECK, OPERATOR)
def poll_and_check(manager: Manager) -> Json:
    """Poll, then judge, as `check --poll` does."""
    return checking.poll_and_check(manager)


@operations.post("/doctor", r.fields(routers=r.many(r.fields(name=r.TEXT))), OPERATOR)
def doctor(manager: Manager, asked: SomeRouters) -> Json:
    """Test access to each router, and say what can be checked."""
    from netmgr.service.doctor import doctor

    return doctor(manager, asked.routers)


@operations.post("/import", r.POLL, OPERATOR)
def import_(manager: Manager, asked: ImportArguments) -> Json:
    """Store route lists and recorded walks, all or none."""
    return importing.import_texts(manager, asked.files, asked.router)


@operations.post("/forget", r.fields(forgotten=r.NAMES, still_in_inventory=r.NAMES), OPERATOR)
def forget(manager: Manager, asked: ForgetArguments) -> Json:
    """Stop checking routers. Their history stays."""
    return polling.forget(manager, asked.routers)


@operations.post(
    "/ping",
    r.fields(
        sent=r.WHOLE,
        received=r.WHOLE,
        rtt_ms=r.fields(min=_MILLISECONDS, avg=_MILLISECONDS, max=_MILLISECONDS),
    ),
    OPERATOR,
)
def ping(manager: Manager, asked: PingArguments) -> Json:
    """Send ICMP echo requests."""
    from netmgr.service.probing import ping  # Scapy is slow to import

    return ping(manager, **asked.model_dump())


@operations.post(
    "/traceroute",
    r.fields(
        outcome=r.OUTCOME,
        hops=r.many(
            r.fields(
                ttl=r.WHOLE, address=r.maybe(r.TEXT), router=r.maybe(r.TEXT), rtt_ms=_MILLISECONDS
            )
        ),
        matches_tables=r.maybe(r.FLAG),
    ),
    OPERATOR,
)
def traceroute(manager: Manager, asked: TracerouteArguments) -> Json:
    """Measure a path, and compare it with the tables."""
    from netmgr.service.probing import traceroute

    return traceroute(manager, **asked.model_dump())
