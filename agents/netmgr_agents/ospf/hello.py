"""Finding neighbours, electing a designated router, and choosing whom to be adjacent to."""

from math import inf
from typing import NamedTuple

from netmgr_agents.ospf import exchange, packets
from netmgr_agents.ospf.envelope import Envelope, Mismatch, MismatchError
from netmgr_agents.ospf.neighbor import Neighbor, State
from netmgr_agents.ospf.port import Port, PortState
from netmgr_agents.router.packets import MalformedPacket

_FIXED_PART = 20


class Candidate(NamedTuple):
    """In the order that wins an election."""

    priority: int
    router_id: int
    address: int
    designated: int
    backup: int


def send(port: Port, now: float) -> None:
    settings = port.settings
    hello = packets.Hello(
        port.interface.prefix.mask,
        settings.hello_interval,
        port.area.options,
        settings.priority,
        settings.dead_interval,
        port.designated,
        port.backup,
        tuple(neighbor.router_id for neighbor in port.neighbors.values()),
    )
    port.send(packets.HELLO, packets.encode_hello(hello), now)
    # A little early, at random, so that routers started together do not stay in step.
    port.hello_at = now + settings.hello_interval * port.core.router.random.uniform(0.9, 1)


def leave(port: Port, now: float) -> None:
    """Stop, with a hello that lists nobody: the neighbours then drop us without waiting."""
    had_neighbors = bool(port.neighbors)
    port.stop(now)
    if had_neighbors:
        send(port, now)
        port.hello_at = inf


def receive(port: Port, source: int, packet: Envelope, now: float) -> None:
    """10.5."""
    hello = packets.decode_hello(packet.body)
    _check(port, hello)
    neighbor = _sender(port, source, packet.router, now)
    neighbor.authentication_sequence = packet.sequence
    neighbor.overdue_at = now + 1.25 * hello.hello_interval
    neighbor.dead_at = now + hello.dead_interval
    port.core.wake(neighbor.dead_at)
    before = _claims(neighbor)
    neighbor.options, neighbor.priority = hello.options, hello.priority
    neighbor.designated, neighbor.backup = hello.designated, hello.backup

    hears_us = port.core.router_id in hello.neighbors
    if neighbor.state == State.DOWN or (neighbor.state > State.INIT and not hears_us):
        neighbor.enter(State.INIT, now)
        port.greet_soon(now)
    if not hears_us:
        return
    if neighbor.state == State.INIT:
        become_two_way(neighbor, now)
    if _claims(neighbor) != before:
        port.election_due = True
        port.core.wake(now)
    backup_seen = hello.backup == source or (hello.designated == source and not hello.backup)
    if port.state == PortState.WAITING and backup_seen:
        port.wait_until = now
        port.core.wake(now)


def become_two_way(neighbor: Neighbor, now: float) -> None:
    neighbor.enter(State.TWO_WAY, now)
    _review_adjacency(neighbor, now)


def tick(port: Port, now: float) -> None:
    for neighbor in [each for each in port.neighbors.values() if each.dead_at <= now]:
        neighbor.enter(State.DOWN, now)
    if port.wait_until <= now or (port.election_due and port.state >= PortState.DESIGNATED):
        port.wait_until = inf
        _elect(port, now)
    port.election_due = False
    if port.hello_at <= now:
        send(port, now)


def _check(port: Port, hello: packets.Hello) -> None:
    if port.broadcast and hello.mask != port.interface.prefix.mask:
        raise MismatchError(Mismatch.MASK)
    if hello.hello_interval != port.settings.hello_interval:
        raise MismatchError(Mismatch.HELLO_INTERVAL)
    if hello.dead_interval != port.settings.dead_interval:
        raise MismatchError(Mismatch.DEAD_INTERVAL)
    if hello.options & packets.EXTERNAL_OPTION != port.area.options:
        raise MismatchError(Mismatch.OPTIONS)


def _sender(port: Port, address: int, router_id: int, now: float) -> Neighbor:
    if known := port.neighbors.get(address):
        if known.router_id == router_id:
            return known
        known.enter(State.DOWN, now)
    if _FIXED_PART + 4 * (len(port.neighbors) + 1) > port.room:
        raise MalformedPacket("more OSPF neighbours than a hello can list")
    neighbor = port.neighbors[address] = Neighbor(port, router_id, address, now)
    return neighbor


def _claims(neighbor: Neighbor) -> tuple[int, bool, bool]:
    address = neighbor.address
    return neighbor.priority, neighbor.designated == address, neighbor.backup == address


def _elect(port: Port, now: float) -> None:
    """9.4. Whoever holds an office keeps it, even against a better newcomer."""
    address = port.interface.address
    others = [
        Candidate(each.priority, each.router_id, each.address, each.designated, each.backup)
        for each in port.neighbors.values()
        if each.state >= State.TWO_WAY
    ]
    old = offices = port.designated, port.backup
    for _ in range(2):  # the second round takes account of what we became in the first
        ours = Candidate(port.settings.priority, port.core.router_id, address, *offices)
        offices = _choose([each for each in (ours, *others) if each.priority])
        if [holder == address for holder in offices] == [holder == address for holder in old]:
            break
    port.designated, port.backup = offices
    roles = {port.backup: PortState.BACKUP, port.designated: PortState.DESIGNATED}
    port.enter(roles.get(address, PortState.OTHER), now)
    if offices != old:
        port.core.version += 1
        port.core.schedule_origination(now)
        if not port.passive:
            send(port, now)
    for neighbor in port.neighbors.values():
        _review_adjacency(neighbor, now)


def _choose(candidates: list[Candidate]) -> tuple[int, int]:
    claimants = [each for each in candidates if each.designated == each.address]
    rest = [each for each in candidates if each.designated != each.address]
    deputies = [each for each in rest if each.backup == each.address] or rest
    backup = max(deputies).address if deputies else 0
    return max(claimants).address if claimants else backup, backup


def _review_adjacency(neighbor: Neighbor, now: float) -> None:
    """10.4."""
    port = neighbor.port
    wanted = not port.broadcast or port.leads or neighbor.address in (port.designated, port.backup)
    if wanted and neighbor.state == State.TWO_WAY:
        exchange.start(neighbor, now)
    elif not wanted and neighbor.state > State.TWO_WAY:
        neighbor.enter(State.TWO_WAY, now)
