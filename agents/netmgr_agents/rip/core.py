"""The RIP router: what it hears, what it chooses and what it says."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import inf

from netmgr_agents.rip import packets
from netmgr_agents.rip.packets import Entry, Message
from netmgr_agents.rip.state import Chosen, Heard, InterfaceStatistics, Neighbor
from netmgr_agents.router.addresses import Prefix, mask_length
from netmgr_agents.router.core import ProtocolCore
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.packets import UDP, Datagram, MalformedPacket, decode_udp, encode_udp
from netmgr_agents.router.router import Router
from netmgr_agents.router.settings.rip import RipInterfaceSettings, RipSettings
from netmgr_agents.router.table import RIP_DISTANCE, NextHop, Route, RouteChange


class RipCore(ProtocolCore):
    name = "rip"
    ip_protocol = UDP
    udp_port = packets.PORT

    def __init__(self, router: Router) -> None:
        super().__init__(router)
        self.settings = RipSettings()
        self.vector: dict[Prefix, Chosen] = {}
        self.neighbors: dict[tuple[int, int], Neighbor] = {}  # by interface index and address
        self.statistics: dict[str, InterfaceStatistics] = defaultdict(InterfaceStatistics)
        self.route_changes = 0
        self.queries = 0
        self._speaking: dict[Interface, RipInterfaceSettings] = {}
        self._own: set[Prefix] = set()
        self._garbage: dict[Prefix, float] = {}
        self._changed: set[Prefix] = set()
        self._update_at = self._trigger_at = self._sweep_at = inf

    def configure(self, now: float) -> None:
        assert self.router.settings.rip is not None
        old, new = self.settings, self.router.settings.rip
        self.settings = new
        if old.infinity != new.infinity:  # what was heard is on another scale
            self.neighbors.clear()
            self._speaking.clear()
        if (old.split_horizon, old.claimed_metric) != (new.split_horizon, new.claimed_metric):
            self._announce_soon(self.vector, now)
        self._update_at = min(self._update_at, self._next_update(now))
        self._review_interfaces(now)

    def interface_changed(self, interface: Interface, now: float) -> None:
        self._review_interfaces(now)

    def routes_changed(self, changes: Sequence[RouteChange], now: float) -> None:
        if self.settings.redistribute:
            before, self._own = self._own, self._own_networks()
            self._choose(before ^ self._own, now)

    def receive(self, interface: Interface, datagram: Datagram, now: float) -> None:
        if interface not in self._speaking:
            return
        port, _, data = decode_udp(datagram)
        try:
            message = packets.decode(data, self._speaking[interface].key)
            if message.command == packets.REQUEST:
                self._answer(interface, datagram.source, port, message)
            elif port == packets.PORT and interface.prefix.holds(datagram.source):
                self._hear(interface, datagram.source, message, now)
            else:  # RFC 2453, 3.9.2
                raise MalformedPacket("a RIP response that is not from a neighbouring router")
        except MalformedPacket as fault:
            counts = self.statistics[interface.name]
            counts.bad_packets += 1
            counts.authentication_failures += isinstance(fault, packets.AuthenticationFailure)
            if neighbor := self.neighbors.get((interface.index, datagram.source)):
                neighbor.bad_packets += 1
            raise

    def deadline(self) -> float:
        return min(self._update_at, self._trigger_at, self._sweep_at)

    def tick(self, now: float) -> None:
        if self._sweep_at <= now:
            self._sweep(now)
        if self._trigger_at <= now:
            changed, self._changed, self._trigger_at = sorted(self._changed), set(), inf
            for interface in self._speaking:
                self.statistics[interface.name].triggered_updates += 1
                self._advertise(interface, changed, triggered=True)
        if self._update_at <= now:
            self._update_at = self._next_update(now)
            for interface in self._speaking:
                self._advertise(interface, self.vector)

    def settled(self) -> bool:
        return not self._changed

    def shut_down(self, now: float) -> None:
        for interface in self._speaking:
            self._say_goodbye(interface)

    def _next_update(self, now: float) -> float:
        # RFC 2453, 3.8: a random offset keeps routers from falling into step.
        return now + self.settings.update_interval * self.router.random.uniform(5 / 6, 1)

    def _review_interfaces(self, now: float) -> None:
        speaking = {
            interface: each
            for each in self.settings.interfaces
            if (interface := self.router.interface(each.name)).up
            and interface.has_neighbors
            and not each.passive
        }
        for interface in self._speaking:
            if interface.up and interface not in speaking:
                self._say_goodbye(interface)
        before, self._speaking = self._speaking, speaking
        self.neighbors = {k: n for k, n in self.neighbors.items() if n.interface in speaking}
        self._own = self._own_networks()
        self.version += 1
        self._choose(self._own.union(self.vector, *(n.heard for n in self.neighbors.values())), now)
        for interface, each in speaking.items():
            if interface not in before or before[interface].key != each.key:
                whole_table = Entry(0, 0, 0, 0, 0, self.settings.infinity)
                self._send(interface, packets.REQUEST, [whole_table])
                self._advertise(interface, self.vector)

    def _own_networks(self) -> set[Prefix]:
        interfaces = (self.router.interface(each.name) for each in self.settings.interfaces)
        own = {interface.prefix for interface in interfaces if interface.up}
        if sources := set(self.settings.redistribute) - {self.name}:
            winners = self.router.table.best.values()
            own.update(route.prefix for route in winners if route.protocol in sources)
        return own

    def _answer(self, interface: Interface, asker: int, port: int, request: Message) -> None:
        """RFC 2453, 3.9.1."""
        self.queries += 1
        infinity = self.settings.infinity
        if len(request.entries) == 1 and request.entries[0].family == 0:
            answers = self._entries(interface, self.vector)
        else:
            answers = []
            for entry in request.entries:
                prefix = _prefix_of(entry)
                distance = self.vector[prefix].distance if prefix in self.vector else infinity
                answers.append(entry._replace(metric=min(distance + 1, infinity)))
        self._send(interface, packets.RESPONSE, answers, asker, port)

    def _hear(self, interface: Interface, sender: int, message: Message, now: float) -> None:
        """RFC 2453, 3.9.2."""
        neighbor = self.neighbors.setdefault(
            (interface.index, sender), Neighbor(interface, sender, now)
        )
        if message.sequence < neighbor.sequence and (message.sequence or neighbor.heard):
            raise packets.AuthenticationFailure("a replayed RIP message")  # RFC 4822, 2.3.2
        neighbor.sequence, neighbor.heard_at = message.sequence, now
        expires = now + self.settings.timeout
        self._sweep_at = min(self._sweep_at, expires)
        news = []
        for entry in message.entries:
            prefix = _prefix_of(entry)
            if prefix is None or not 1 <= entry.metric <= self.settings.infinity:
                neighbor.bad_routes += 1
                self.statistics[interface.name].bad_routes += 1
                continue
            known = neighbor.heard.pop(prefix, None)
            if entry.metric < self.settings.infinity:
                usable = interface.prefix.holds(entry.next_hop)  # RFC 2453, 4.4
                hop = entry.next_hop if usable and entry.next_hop != interface.address else sender
                neighbor.heard[prefix] = Heard(entry.metric - 1, hop, expires)
                if known is None or known[:2] != (entry.metric - 1, hop):
                    news.append(prefix)
            elif known:
                news.append(prefix)
        self._choose(news, now)

    def _choose(self, prefixes: Iterable[Prefix], now: float) -> None:
        for prefix in prefixes:
            self.version += 1
            old, new = self.vector.get(prefix), self._best(prefix)
            reachable = new.distance < self.settings.infinity
            if new == old or (old is None and not reachable):
                continue
            self.vector[prefix] = new
            self.route_changes += 1
            self._announce_soon([prefix], now)
            if new.next_hops:
                route = Route(prefix, self.name, RIP_DISTANCE, new.distance, new.next_hops)
                self.router.table.offer(route)
            else:
                self.router.table.withdraw(self.name, prefix)
            if reachable:
                self._garbage.pop(prefix, None)
            elif self.settings.claimed_metric is None:
                self._garbage[prefix] = now + self.settings.garbage_interval
                self._sweep_at = min(self._sweep_at, self._garbage[prefix])

    def _best(self, prefix: Prefix) -> Chosen:
        if prefix in self._own:
            return Chosen(0)
        least = self.settings.infinity
        hops: set[NextHop] = set()
        for neighbor in self.neighbors.values():
            if heard := neighbor.heard.get(prefix):
                distance = heard.distance + self._speaking[neighbor.interface].cost
                if distance < least:
                    least, hops = distance, set()
                if distance == least < self.settings.infinity:
                    hops.add(NextHop(heard.next_hop, neighbor.interface.index))
        return Chosen(least, tuple(sorted(hops)))

    def _sweep(self, now: float) -> None:
        """The timeout and the garbage collection of RFC 2453, 3.8."""
        lost = set()
        for key, neighbor in list(self.neighbors.items()):
            expired = [prefix for prefix, heard in neighbor.heard.items() if heard.expires <= now]
            for prefix in expired:
                del neighbor.heard[prefix]
            lost.update(expired)
            if not neighbor.heard and neighbor.heard_at + self.settings.timeout <= now:
                del self.neighbors[key]
        self._choose(lost, now)
        for prefix in [prefix for prefix, due in self._garbage.items() if due <= now]:
            del self._garbage[prefix], self.vector[prefix]
        self.version += 1
        due = [heard.expires for n in self.neighbors.values() for heard in n.heard.values()]
        self._sweep_at = min([*due, *self._garbage.values()], default=inf)

    def _announce_soon(self, prefixes: Iterable[Prefix], now: float) -> None:
        self._changed.update(prefixes)
        if self._changed and self._trigger_at == inf:
            delay = self.settings.triggered_delay * self.router.random.uniform(0.75, 1.25)
            self._trigger_at = now + delay

    def _advertise(
        self, interface: Interface, prefixes: Iterable[Prefix], triggered: bool = False
    ) -> None:
        self._send(interface, packets.RESPONSE, self._entries(interface, prefixes, triggered))

    def _entries(
        self, interface: Interface, prefixes: Iterable[Prefix], triggered: bool = False
    ) -> list[Entry]:
        settings, entries = self.settings, []
        for prefix in prefixes:
            distance, hops = self.vector.get(prefix, Chosen(settings.infinity))
            if settings.claimed_metric is not None:
                distance = min(distance, settings.claimed_metric)
            elif settings.split_horizon != "none" and any(
                hop.interface == interface.index for hop in hops
            ):
                # Neighbours keep what we last said, so even simple split horizon takes it back.
                if settings.split_horizon == "simple" and not triggered:
                    continue
                distance = settings.infinity
            entries.append(_entry(prefix, min(distance + 1, settings.infinity)))
        return entries

    def _say_goodbye(self, interface: Interface) -> None:
        entries = [_entry(prefix, self.settings.infinity) for prefix in self.vector]
        self._send(interface, packets.RESPONSE, entries)

    def _send(
        self,
        interface: Interface,
        command: int,
        entries: list[Entry],
        to: int = packets.ALL_RIP_ROUTERS,
        port: int = packets.PORT,
    ) -> None:
        key, sequence = self._speaking[interface].key, int(self.router.now) & 0xFFFFFFFF
        for data in packets.encode(command, entries, key, sequence):
            segment = encode_udp(interface.address, to, packets.PORT, port, data)
            self.router.send_on(interface, to, UDP, segment)


def _entry(prefix: Prefix, metric: int) -> Entry:
    return Entry(packets.FAMILY_IP, 0, prefix.network, prefix.mask, 0, metric)


def _prefix_of(entry: Entry) -> Prefix | None:
    length, first_byte = mask_length(entry.mask), entry.network >> 24
    if entry.family != packets.FAMILY_IP or length is None or entry.network & ~entry.mask:
        return None
    if first_byte == 127 or first_byte >= 224 or (first_byte == 0 and length):
        return None
    return Prefix(entry.network, length)
