"""Two new neighbours describe their databases and ask for what they lack (10.6 to 10.9)."""

from itertools import islice
from math import inf

from netmgr_agents.ospf import packets
from netmgr_agents.ospf.envelope import Mismatch, MismatchError
from netmgr_agents.ospf.lsa import HEADER_SIZE, compare, type_of
from netmgr_agents.ospf.neighbor import Neighbor, State
from netmgr_agents.ospf.packets import INITIAL, MASTER, MORE, Description

_OPENING = INITIAL | MORE | MASTER


def start(neighbor: Neighbor, now: float) -> None:
    """Begin, or begin again after either side has lost its place."""
    neighbor.enter(State.EXCHANGE_START, now)
    neighbor.we_lead, neighbor.described_all = True, False
    neighbor.sequence = (neighbor.sequence + 1) & 0xFFFFFFFF
    _describe(neighbor, _OPENING, [], now)


def receive_description(neighbor: Neighbor, body: bytes, now: float) -> None:
    description = packets.decode_description(body)
    if description.mtu > neighbor.port.interface.settings.mtu:
        raise MismatchError(Mismatch.MTU)
    if neighbor.state < State.EXCHANGE_START:
        return
    if neighbor.state == State.EXCHANGE_START:
        if _negotiate(neighbor, description, now):
            _accept(neighbor, description, now)
    elif neighbor.last_received == (description.options, description.flags, description.sequence):
        if not neighbor.we_lead:
            _repeat(neighbor, now)
    elif neighbor.state == State.EXCHANGE and _is_next(neighbor, description):
        _accept(neighbor, description, now)
    else:
        start(neighbor, now)


def receive_request(neighbor: Neighbor, body: bytes, now: float) -> None:
    keys = dict.fromkeys(packets.decode_request(body))
    if neighbor.state < State.EXCHANGE:
        return
    entries = [entry for key in keys if (entry := neighbor.port.find(key))]
    if len(entries) < len(keys):
        start(neighbor, now)
    else:
        neighbor.port.send_updates(entries, now, neighbor)


def tick(neighbor: Neighbor, now: float) -> None:
    if neighbor.describe_at <= now:
        _repeat(neighbor, now)
    if neighbor.exchanging:
        _load(neighbor, now)


def _negotiate(neighbor: Neighbor, description: Description, now: float) -> bool:
    """The higher router id leads."""
    port = neighbor.port
    opening = description.flags == _OPENING and not description.headers
    if neighbor.router_id > port.core.router_id:
        if not opening:
            return False
        neighbor.we_lead, neighbor.describe_at = False, inf
    elif description.flags & (INITIAL | MASTER) or description.sequence != neighbor.sequence:
        if opening:  # it was not yet ready for ours, and need not wait for the timer
            _repeat(neighbor, now)
        return False
    neighbor.enter(State.EXCHANGE, now)
    for database in port.core.databases_of(port.area):
        neighbor.undescribed.extend(database.entries.keys() - database.flushed)
        if database.flushed:
            neighbor.unacknowledged.update(dict.fromkeys(database.flushed, now))
            neighbor.retransmit_at = now
    return True


def _is_next(neighbor: Neighbor, description: Description) -> bool:
    expected = neighbor.sequence if neighbor.we_lead else (neighbor.sequence + 1) & 0xFFFFFFFF
    return (
        description.sequence == expected
        and description.flags & (INITIAL | MASTER) == (0 if neighbor.we_lead else MASTER)
        and neighbor.last_received is not None
        and description.options == neighbor.last_received[0]
    )


def _accept(neighbor: Neighbor, description: Description, now: float) -> None:
    neighbor.last_received = description.options, description.flags, description.sequence
    for header in description.headers:
        database = neighbor.port.database_for(type_of(header.key))
        if database is None:
            start(neighbor, now)
            return
        ours = database.entries.get(header.key)
        if ours is None or compare(header, header.age, ours.lsa, ours.age(now)) > 0:
            neighbor.wanted[header.key] = header
    heard_all = not description.flags & MORE
    if neighbor.we_lead:
        neighbor.sequence = (neighbor.sequence + 1) & 0xFFFFFFFF
        done = heard_all and neighbor.described_all
        if not done:
            _describe_more(neighbor, now)
    else:
        neighbor.sequence = description.sequence
        _describe_more(neighbor, now)
        done = heard_all and neighbor.described_all
    if done:
        neighbor.describe_at = inf
        neighbor.enter(State.LOADING if neighbor.wanted else State.FULL, now)
    _load(neighbor, now)


def _describe_more(neighbor: Neighbor, now: float) -> None:
    port, headers = neighbor.port, list[bytes]()
    most = (port.room - packets.DESCRIPTION_SIZE) // HEADER_SIZE
    while neighbor.undescribed and len(headers) < most:
        if entry := port.find(neighbor.undescribed.popleft()):
            headers.append(packets.encode_header(entry.lsa, entry.age(now)))
    neighbor.described_all = not neighbor.undescribed
    flags = (MASTER if neighbor.we_lead else 0) | (MORE if neighbor.undescribed else 0)
    _describe(neighbor, flags, headers, now)


def _describe(neighbor: Neighbor, flags: int, headers: list[bytes], now: float) -> None:
    port = neighbor.port
    neighbor.last_sent = packets.encode_description(
        port.interface.settings.mtu, port.area.options, flags, neighbor.sequence, headers
    )
    _repeat(neighbor, now)


def _repeat(neighbor: Neighbor, now: float) -> None:
    port = neighbor.port
    port.send(packets.DESCRIPTION, neighbor.last_sent, now, neighbor)
    if neighbor.we_lead:
        neighbor.describe_at = now + port.settings.retransmit_interval
        port.core.wake(neighbor.describe_at)


def _load(neighbor: Neighbor, now: float) -> None:
    """One request is out at a time."""
    port = neighbor.port
    if not neighbor.wanted:
        neighbor.request_at = inf
        neighbor.requested = []
        if neighbor.state == State.LOADING:
            neighbor.enter(State.FULL, now)
    elif neighbor.request_at <= now or neighbor.wanted.keys().isdisjoint(neighbor.requested):
        neighbor.requested = list(islice(neighbor.wanted, port.room // packets.REQUEST_SIZE))
        port.send(packets.REQUEST, packets.encode_request(neighbor.requested), now, neighbor)
        neighbor.request_at = now + port.settings.retransmit_interval
        port.core.wake(neighbor.request_at)
