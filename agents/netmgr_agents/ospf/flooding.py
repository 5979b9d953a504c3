"""Reliable flooding (13) and the end of an LSA's life (14)."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING

from netmgr_agents.ospf import exchange, packets
from netmgr_agents.ospf.database import Database, Entry, Issue
from netmgr_agents.ospf.lsa import LAST_SEQUENCE, MAX_AGE, NETWORK, Lsa, compare, parse
from netmgr_agents.ospf.neighbor import Neighbor, State
from netmgr_agents.ospf.port import Port, PortState
from netmgr_agents.router.packets import MalformedPacket

if TYPE_CHECKING:
    from netmgr_agents.ospf.core import OspfCore

# LSAs and acknowledgments wait this long for others to share their packet.
PACING = 0.02
ACKNOWLEDGMENT_DELAY = 0.3


def receive_update(neighbor: Neighbor, body: bytes, now: float) -> None:
    advertisements = packets.decode_update(body)
    if neighbor.state < State.EXCHANGE:
        return
    port, core = neighbor.port, neighbor.port.core
    # A backup keeps quiet unless the designated router spoke (13.5).
    is_backup = port.state == PortState.BACKUP
    from_designated = neighbor.address == port.designated
    at_once: list[bytes] = [] if port.broadcast else port.acknowledgments
    corrections: dict[int, Entry] = {}
    fault = None
    for age, raw in advertisements:
        try:
            lsa = parse(raw)
        except MalformedPacket as error:
            fault = error
            continue
        if (database := port.database_for(lsa.type)) is None:
            continue
        ours = database.entries.get(lsa.key)
        order = compare(lsa, age, ours.lsa, ours.age(now)) if ours else 1
        if ours is None and age == MAX_AGE and not core.exchanging:
            at_once.append(packets.encode_header(lsa, age))
        elif ours is None or order > 0:
            sent_back = _take(core, database, lsa, age, neighbor, now)
            if not sent_back and (from_designated or not is_backup):
                port.acknowledgments.append(packets.encode_header(lsa, age))
        elif lsa.key in neighbor.wanted:
            exchange.start(neighbor, now)
            break
        elif order < 0:
            if not (ours.flushed and ours.lsa.sequence == LAST_SEQUENCE):
                corrections[lsa.key] = ours
        elif neighbor.unacknowledged.pop(lsa.key, None) is None:
            at_once.append(packets.encode_header(lsa, age))
        elif is_backup and from_designated:
            port.acknowledgments.append(packets.encode_header(lsa, age))
    if port.broadcast:
        port.send_acknowledgments(at_once, now, neighbor)
    if corrections:
        port.send_updates(corrections.values(), now, neighbor)
    if port.acknowledgments:
        port.acknowledge_at = min(port.acknowledge_at, now + ACKNOWLEDGMENT_DELAY)
    core.wake(now + PACING)
    if fault:
        raise fault


def receive_acknowledgment(neighbor: Neighbor, body: bytes, now: float) -> None:
    port, unacknowledged = neighbor.port, neighbor.unacknowledged
    for header in packets.decode_headers(body):
        if header.key not in unacknowledged:
            continue
        ours = port.find(header.key)
        if ours and compare(header, header.age, ours.lsa, ours.age(now)) == 0:
            del unacknowledged[header.key]
            if header.age == MAX_AGE:
                port.core.wake(now + PACING)


def install(
    core: OspfCore,
    database: Database,
    lsa: Lsa,
    age: int,
    now: float,
    sender: Neighbor | None = None,
) -> bool:
    """Store a newer instance and flood it. True if it goes back out by the sender's link."""
    old = database.entries.get(lsa.key)
    entry = database.install(lsa, age, now)
    core.version += 1
    if old is None or old.lsa.body != lsa.body or old.flushed != entry.flushed:  # 13.2
        core.schedule_routing(now)
    sent_back = False
    for port in core.flooding_scope(database):
        if _flood(port, entry, age, sender, now) and sender and sender.port is port:
            sent_back = True
    return sent_back


def flush(core: OspfCore, database: Database, lsa: Lsa, now: float) -> None:
    install(core, database, lsa, MAX_AGE, now)


def tick(port: Port, now: float) -> None:
    if port.flood_at <= now:
        port.send_updates(port.outbox.values(), now)
        port.outbox, port.flood_at = {}, inf
    if port.acknowledge_at <= now:
        port.send_acknowledgments(port.acknowledgments, now)
        port.acknowledgments, port.acknowledge_at = [], inf
    for neighbor in port.neighbors.values():
        if neighbor.retransmit_at <= now:
            _retransmit(neighbor, now)


def age_out(core: OspfCore, database: Database, now: float) -> None:
    for lsa in database.take_expired(now):
        flush(core, database, lsa, now)
    if not database.flushed or core.exchanging:
        return
    done = set(database.flushed)
    for port in core.flooding_scope(database):
        for neighbor in port.neighbors.values():
            done.difference_update(neighbor.unacknowledged)
    for key in done:
        if key in database.own:  # it may be waiting to start its sequence numbers again
            core.schedule_origination(now)
        database.remove(key)
        core.version += 1


def _take(
    core: OspfCore, database: Database, lsa: Lsa, age: int, sender: Neighbor, now: float
) -> bool:
    core.lsas_received += 1
    if lsa.router == core.router_id or (lsa.type == NETWORK and core.router.owns(lsa.id)):
        # Left from before a restart: we must outbid it or flush it (13.4).
        database.own.setdefault(lsa.key, Issue(None, -inf))
        core.schedule_origination(now)
    return install(core, database, lsa, age, now, sender)


def _flood(port: Port, entry: Entry, age: int, sender: Neighbor | None, now: float) -> bool:
    """13.3."""
    key, needed = entry.lsa.key, False
    for neighbor in port.neighbors.values():
        if neighbor.state < State.EXCHANGE:
            continue
        if (neighbor.wanted and _has_it(neighbor, entry.lsa, age)) or neighbor is sender:
            neighbor.unacknowledged.pop(key, None)
            continue
        due = neighbor.unacknowledged[key] = now + port.settings.retransmit_interval
        if due < neighbor.retransmit_at:
            neighbor.retransmit_at = due
        needed = True
    if not needed or (
        sender is not None
        and sender.port is port
        and (sender.address in (port.designated, port.backup) or port.state == PortState.BACKUP)
    ):
        port.outbox.pop(key, None)
        return False
    port.outbox[key] = entry
    if port.flood_at == inf:
        port.flood_at = now + PACING
    return True


def _has_it(neighbor: Neighbor, lsa: Lsa, age: int) -> bool:
    """Whether it described this instance or a newer one. What we now hold is no longer wanted."""
    if (described := neighbor.wanted.get(lsa.key)) is None:
        return False
    order = compare(lsa, age, described, described.age)
    if order >= 0:
        del neighbor.wanted[lsa.key]
    return order <= 0


def _retransmit(neighbor: Neighbor, now: float) -> None:
    port, unacknowledged = neighbor.port, neighbor.unacknowledged
    due = [key for key, time in unacknowledged.items() if time <= now]
    port.send_updates(filter(None, map(port.find, due)), now, neighbor)
    unacknowledged.update(dict.fromkeys(due, now + port.settings.retransmit_interval))
    neighbor.retransmit_at = min(unacknowledged.values(), default=inf)
    if not unacknowledged:
        unacknowledged.clear()  # gives back the memory that a large flood took
