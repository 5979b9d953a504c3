"""Ping and traceroute on request."""

from netmgr.errors import InputError, NetmgrError
from netmgr.model.routes import Address
from netmgr.probe.exchange import Sent
from netmgr.probe.packets import Kind
from netmgr.probe.ping import ping as send_echoes
from netmgr.probe.traceroute import MAX_HOPS, Walk, trace, trace_all_paths
from netmgr.service.manager import Json, Manager
from netmgr.service.probe_session import ProbeSession, Tables
from netmgr.service.times import iso

_WORST_FIRST = ("loop", "dropped", "unknown", "leaves", "delivered")


def ping(
    manager: Manager,
    destination: str,
    source: str | None = None,
    *,
    count: int = 4,
    interval: float = 0.2,
    timeout: float = 1.0,
    version: int | None = None,
) -> Json:
    _require(count=(count, 1, 10_000), interval=(interval, 0.01, 3600), timeout=(timeout, 0.05, 60))
    with ProbeSession(manager) as session:
        source, address = session.source(source), session.destination(destination, version)
        channel = session.channel(source, address, echo_only=True)
        (echoes,) = send_echoes(session.exchange, [(channel, address)], count, interval, timeout)
        received = len(echoes.round_trips)
        return {
            "source": source,
            "destination": destination,
            "address": str(address),
            "sent": count,
            "received": received,
            "loss": round(1 - received / count, 4),
            "rtt_ms": dict(zip(("min", "avg", "max"), echoes.summary, strict=True)),
            "replies": [_reply(session.tables, sent) for sent in echoes.requests],
        }


def traceroute(
    manager: Manager,
    destination: str,
    source: str | None = None,
    *,
    udp: bool = False,
    all_paths: bool = False,
    flow: int = 0,
    max_hops: int | None = None,
    timeout: float = 1.0,
    version: int | None = None,
) -> Json:
    """The top level tells of the worst path found, and `paths` of each."""
    _require(flow=(flow, 0, 10_000), timeout=(timeout, 0.05, 60))
    _require(max_hops=(MAX_HOPS if max_hops is None else max_hops, 1, 255))
    with ProbeSession(manager) as session:
        source, address = session.source(source), session.destination(destination, version)
        tables = session.tables
        expected = tables.paths(source, address)
        channel = session.channel(source, address, echo_only=False)
        walk = Walk(channel, address, udp, flow, max_hops or hops_to_allow(expected))
        if all_paths:
            measured = trace_all_paths(session.exchange, walk, timeout)
        else:
            measured = trace(session.exchange, [walk], timeout)
        paths = [tables.describe(source, address, path) for path in measured]
        worst = min(paths, key=_rank)
        on_path = (hop["router"] for path in paths for hop in path["hops"])
        polled = (tables.snapshot.routers[name].polled_at for name in (source, *on_path) if name)
        return {
            "source": source,
            "destination": destination,
            "address": str(address),
            "protocol": "udp" if udp else "icmp",
            **worst,
            "paths": paths,
            "table_paths": expected,
            "tables_as_of": iso(min(filter(None, polled), default=None)),
            "sent": session.exchange.packets_sent,
        }


def traceroute_unasked(
    manager: Manager, address: Address, router: str | None = None
) -> Json | None:
    """Evidence for an alert, from `router` in a lab. None where no probe may or can be sent."""
    config = manager.config
    if not config.probes.enabled:
        return None
    in_lab = any(each.probe for each in config.routers)
    if not in_lab and address not in config.probes.targets:
        holders = Tables(manager).owners.of(address)
        if not any(each.name in holders for each in config.routers):
            return None
    try:
        source = router if in_lab else None
        return traceroute(manager, str(address), source, timeout=config.probes.timeout)
    except NetmgrError:
        return None


def hops_to_allow(expected: list[list[str]]) -> int:
    """More than usual where the tables lead one to expect a long path, or a long loop."""
    return min(255, max(MAX_HOPS, 2 * max(map(len, expected), default=0) + 3))


def _rank(path: Json) -> tuple[bool, int]:
    return path["matches_tables"] is not False, _WORST_FIRST.index(path["outcome"])


def _reply(tables: Tables, sent: Sent) -> Json:
    answer = sent.answer
    if answer is None:
        return {"result": "no-answer", "address": None, "router": None, "rtt_ms": None}
    return {
        "result": "reply" if answer.kind is Kind.REACHED else answer.kind.value,
        "address": str(answer.responder),
        "router": tables.router_at(answer.responder),
        "rtt_ms": round(sent.rtt_ms or 0.0, 3),
    }


def _require(**ranges: tuple[float, float, float]) -> None:
    for name, (value, lowest, highest) in ranges.items():
        if not lowest <= value <= highest:
            problem = f"The {name.replace('_', ' ')} cannot be {value:g}"
            raise InputError(problem, f"Give {lowest:g} to {highest:g}.")
