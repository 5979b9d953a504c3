"""Our own LSAs (12.4): work out what they should say, and issue those that say something else."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from math import inf
from typing import TYPE_CHECKING

from netmgr_agents.ospf import flooding, lsa
from netmgr_agents.ospf.database import Area, Database, Issue
from netmgr_agents.ospf.lsa import Body, ExternalBody, Link, key_of
from netmgr_agents.ospf.packets import EXTERNAL_OPTION
from netmgr_agents.ospf.port import Port, PortState
from netmgr_agents.router.addresses import MASKS, Prefix
from netmgr_agents.router.table import IBGP_DISTANCE

if TYPE_CHECKING:
    from netmgr_agents.ospf.core import OspfCore


def originate(core: OspfCore, now: float) -> float:
    """Returns when an LSA that had to be held back may go."""
    held = _reconcile(core, core.externals, EXTERNAL_OPTION, _external_lsas(core), now)
    for area in core.areas.values():
        wanted = dict(_area_lsas(core, area))
        held = min(held, _reconcile(core, area.database, area.options, wanted, now))
    return held


def next_refresh(core: OspfCore) -> float:
    times = [
        issue.time
        for database in core.databases()
        for key, issue in database.own.items()
        if key not in database.flushed
    ]
    return min(times, default=inf) + core.settings.refresh_interval


def withdraw_all(core: OspfCore, now: float) -> None:
    for database in core.databases():
        _reconcile(core, database, 0, {}, now)


def name_prefixes(lsa_type: int, router_id: int, bodies: Mapping[Prefix, Body]) -> dict[int, Body]:
    """Prefixes that start at one address get link state ids with host bits set (appendix E)."""
    named: dict[int, Body] = {}
    for prefix in sorted(bodies, key=lambda each: (each.length < 32, each.length)):
        last = prefix.network | MASKS[32] ^ prefix.mask
        if (key := key_of(lsa_type, prefix.network, router_id)) in named:
            spare = (key_of(lsa_type, each, router_id) for each in range(last, prefix.network, -1))
            key = next((each for each in spare if each not in named), key)
        named.setdefault(key, bodies[prefix])
    return named


def _reconcile(
    core: OspfCore, database: Database, options: int, wanted: Mapping[int, Body], now: float
) -> float:
    settings, held = core.settings, inf
    for key in database.own.keys() - wanted.keys() - database.flushed:
        flooding.flush(core, database, database.entries[key].lsa, now)
    for key, body in wanted.items():
        entry = database.entries.get(key)
        issue = database.own.get(key, Issue(None, -inf))
        current = entry and entry.lsa is issue.lsa and not entry.flushed and entry.lsa.body == body
        if current and now < issue.time + settings.refresh_interval:
            continue
        if not current and now < issue.time + settings.lsa_interval:
            held = min(held, issue.time + settings.lsa_interval)
        elif entry and entry.lsa.sequence == lsa.LAST_SEQUENCE:
            # It must leave every database before the numbers can start again (12.1.6).
            if not entry.flushed:
                flooding.flush(core, database, entry.lsa, now)
        else:
            sequence = entry.lsa.sequence + 1 if entry else lsa.FIRST_SEQUENCE
            fresh = lsa.build(key, sequence, options, body)
            database.own[key] = Issue(fresh, now)
            core.lsas_originated += 1
            flooding.install(core, database, fresh, 0, now)
    return held


def _area_lsas(core: OspfCore, area: Area) -> Iterator[tuple[int, Body]]:
    us, ports = core.router_id, core.working_ports(area)
    if not ports:
        return
    flags = lsa.BORDER_FLAG * core.is_border
    flags |= lsa.EXTERNAL_FLAG * (core.is_boundary and not area.settings.stub)
    links = tuple(link for port in ports for link in _links(port))
    yield key_of(lsa.ROUTER, us, us), lsa.RouterBody(flags, links)
    for port in ports:
        if port.state == PortState.DESIGNATED and (adjacent := port.full_neighbors()):
            routers = (us, *sorted(neighbor.router_id for neighbor in adjacent))
            key = key_of(lsa.NETWORK, port.interface.address, us)
            yield key, lsa.NetworkBody(port.interface.prefix.mask, routers)
    yield from core.summaries.get(area.id, {}).items()


def _links(port: Port) -> Iterator[Link]:
    """12.4.1."""
    address, prefix = port.interface.address, port.interface.prefix
    if port.state == PortState.LOOPBACK:
        yield Link(address, MASKS[32], lsa.STUB, 0)
        return
    adjacent = port.full_neighbors()
    if not port.broadcast:
        for neighbor in adjacent:
            yield Link(neighbor.router_id, address, lsa.POINT_TO_POINT, port.cost)
    elif any(port.designated in (address, neighbor.address) for neighbor in adjacent):
        yield Link(port.designated, address, lsa.TRANSIT, port.cost)
        return
    yield Link(prefix.network, prefix.mask, lsa.STUB, port.cost)


def _external_lsas(core: OspfCore) -> dict[int, Body]:
    if not core.is_boundary:
        return {}
    bodies: dict[Prefix, Body] = {}
    table = core.router.table
    interior = {port.interface.prefix for port in core.ports.values()}
    for rule in core.settings.redistribute:
        for prefix, route in table.offers(rule.source).items():
            # What internal BGP brought would come back as a better route, and displace itself.
            internal = route.protocol == "bgp" and route.distance == IBGP_DISTANCE
            if table.best.get(prefix) == route and not internal and prefix not in interior:
                bodies[prefix] = ExternalBody(prefix.mask, rule.metric, rule.metric_type, 0, 0)
    for each in core.settings.externals:
        bodies[each.prefix] = ExternalBody(
            each.prefix.mask, each.metric, each.metric_type, each.forwarding_address, each.tag
        )
    return name_prefixes(lsa.EXTERNAL, core.router_id, bodies)
