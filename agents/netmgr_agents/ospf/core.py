"""One router's OSPF: its settings, its inputs and its timers."""

from collections.abc import Sequence
from math import inf

from netmgr_agents.ospf import envelope, exchange, flooding, hello, origination, packets
from netmgr_agents.ospf.database import Area, Database
from netmgr_agents.ospf.envelope import Mismatch, MismatchError
from netmgr_agents.ospf.lsa import Body
from netmgr_agents.ospf.neighbor import State
from netmgr_agents.ospf.port import PacketRejected, Port, PortState
from netmgr_agents.ospf.routing import Computation
from netmgr_agents.ospf.summaries import summarize
from netmgr_agents.router.core import ProtocolCore
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.packets import OSPF, Datagram, MalformedPacket
from netmgr_agents.router.router import Router
from netmgr_agents.router.settings.ospf import BACKBONE, OspfInterface, OspfSettings
from netmgr_agents.router.table import RouteChange

_HANDLERS = {
    packets.DESCRIPTION: exchange.receive_description,
    packets.REQUEST: exchange.receive_request,
    packets.UPDATE: flooding.receive_update,
    packets.ACKNOWLEDGMENT: flooding.receive_acknowledgment,
}
# Long enough for the first adjacencies to form, which spares the network a round of flooding.
_FIRST_ORIGINATION_DELAY = 0.2


class OspfCore(ProtocolCore):
    name = "ospf"
    ip_protocol = OSPF

    def __init__(self, router: Router) -> None:
        super().__init__(router)
        self.settings = OspfSettings()
        self.router_id = router.settings.router_id
        self.ports: dict[int, Port] = {}  # by interface index
        self.areas: dict[int, Area] = {}
        self.externals = Database()
        self.summaries: dict[int, dict[int, Body]] = {}  # to be advertised, by area
        self.exchanging = False  # with any neighbour
        self.lsas_originated = 0
        self.lsas_received = 0
        self.last_rejection: PacketRejected | None = None
        self._scopes: dict[Database, list[Port]] = {}
        self._quiet_until = router.now + _FIRST_ORIGINATION_DELAY
        self._wake_at = self._originate_at = self._refresh_at = self._route_at = inf
        self._routed_at = -inf

    @property
    def is_border(self) -> bool:
        """At work in the backbone and in another area (RFC 3509)."""
        active = {port.area.id for port in self.ports.values() if port.state != PortState.DOWN}
        return BACKBONE in active and len(active) > 1

    @property
    def is_boundary(self) -> bool:
        has_routes = bool(self.settings.externals or self.settings.redistribute)
        return has_routes and any(not area.settings.stub for area in self.areas.values())

    @property
    def reaches_backbone(self) -> bool:
        return any(p.area.id == BACKBONE and p.full_neighbors() for p in self.ports.values())

    def working_ports(self, area: Area) -> list[Port]:
        return [p for p in self.ports.values() if p.area is area and p.state != PortState.DOWN]

    def databases(self) -> list[Database]:
        return [*(area.database for area in self.areas.values()), self.externals]

    def databases_of(self, area: Area) -> list[Database]:
        return [area.database] if area.settings.stub else [area.database, self.externals]

    def flooding_scope(self, database: Database) -> Sequence[Port]:
        return self._scopes.get(database, ())

    # Inputs

    def configure(self, now: float) -> None:
        wanted = self.router.settings
        if wanted.router_id != self.router_id:
            self.shut_down(now)
            self.router_id = wanted.router_id
        self.settings = wanted.ospf or OspfSettings()
        self._configure_areas()
        self._configure_ports(now)
        self._scopes = {database: [] for database in self.databases()}
        for port in self.ports.values():
            if not port.passive:
                for database in self.databases_of(port.area):
                    self._scopes[database].append(port)
        self.version += 1
        self.schedule_origination(now)
        self.schedule_routing(now)

    def shut_down(self, now: float) -> None:
        origination.withdraw_all(self, now)
        for port in self.ports.values():
            port.send_updates(port.outbox.values(), now)
            hello.leave(port, now)
        self.ports, self.areas, self.externals, self.summaries = {}, {}, Database(), {}

    def interface_changed(self, interface: Interface, now: float) -> None:
        if port := self.ports.get(interface.index):
            if interface.up:
                port.start(now)
            else:
                port.stop(now)

    def routes_changed(self, changes: Sequence[RouteChange], now: float) -> None:
        sources = {rule.source for rule in self.settings.redistribute}
        if sources and any(r and r.protocol in sources for c in changes for r in (c.old, c.new)):
            self.schedule_origination(now)

    def receive(self, interface: Interface, datagram: Datagram, now: float) -> None:
        port = self.ports.get(interface.index)
        if port is None or port.passive or not self._is_for(port, datagram):
            return
        try:
            self._dispatch(port, datagram, now)
        except MismatchError as error:
            port.rejects[error.mismatch] += 1
            self._reject(port, datagram, error.mismatch)
            # A neighbour that we no longer agree with is on its way out.
            neighbor = port.neighbors.get(datagram.source)
            if neighbor and error.mismatch != Mismatch.MTU:
                neighbor.overdue_at = -inf
        except MalformedPacket:
            self._reject(port, datagram, None)
            raise

    def deadline(self) -> float | None:
        return None if self._wake_at == inf else self._wake_at

    def tick(self, now: float) -> None:
        ports = [port for port in self.ports.values() if not port.passive or port.election_due]
        for port in ports:
            hello.tick(port, now)
            for neighbor in port.neighbors.values():
                exchange.tick(neighbor, now)
        if self._originate_at <= now or self._refresh_at <= now:
            self._originate_at = origination.originate(self, now)
            self._refresh_at = max(origination.next_refresh(self), now + flooding.PACING)
        if self._route_at <= now:
            self._compute_routes(now)
        wake_at = inf
        for database in self.databases():
            flooding.age_out(self, database, now)
            wake_at = min(wake_at, database.expiry)
        for port in ports:
            flooding.tick(port, now)
            wake_at = min(wake_at, port.deadline())
        self._wake_at = min(wake_at, self._originate_at, self._refresh_at, self._route_at)

    def settled(self) -> bool:
        if self._originate_at < inf or self._route_at < inf:
            return False
        if not self.exchanging and any(database.flushed for database in self.databases()):
            return False
        now = self.router.now
        return all(port.settled(now) for port in self.ports.values())

    # For the parts of the protocol

    def wake(self, time: float) -> None:
        if time < self._wake_at:
            self._wake_at = time

    def schedule_origination(self, now: float) -> None:
        self._originate_at = min(self._originate_at, max(now, self._quiet_until))
        self.wake(self._originate_at)

    def schedule_routing(self, now: float) -> None:
        if self._route_at == inf:
            settings = self.settings
            earliest = max(now + settings.spf_delay, self._routed_at + settings.spf_hold)
            self._route_at = earliest + settings.spf_jitter * self.router.random.random()
            self.wake(self._route_at)

    def adjacencies_changed(self, now: float) -> None:
        self.version += 1
        self.exchanging = any(
            each.exchanging for port in self.ports.values() for each in port.neighbors.values()
        )
        self.wake(now)

    def _configure_areas(self) -> None:
        former, self.areas = self.areas, {}
        for area_id in sorted({each.area for each in self.settings.interfaces}):
            settings = self.settings.area(area_id)
            area = former.get(area_id)
            if area is None or area.settings.stub != settings.stub:
                area = Area(settings)
                self.summaries.pop(area_id, None)
            area.settings = settings
            self.areas[area_id] = area
        if all(area.settings.stub for area in self.areas.values()):
            self.externals = Database()

    def _configure_ports(self, now: float) -> None:
        by_name = {each.name: each for each in self.settings.interfaces}
        for index, interface in self.router.interfaces.items():
            port, settings = self.ports.get(index), by_name.get(interface.name)
            if port and settings and self._can_adopt(port, settings):
                if port.settings != settings:
                    port.election_due |= port.settings.priority != settings.priority
                    port.settings = settings
                    port.greet_soon(now)
                continue
            if port:
                hello.leave(port, now)
                del self.ports[index]
            if settings:
                self.ports[index] = Port(self, interface, settings, self.areas[settings.area])
                if interface.up:
                    self.ports[index].start(now)

    def _can_adopt(self, port: Port, new: OspfInterface) -> bool:
        """Costs, timers, keys and priority change under a standing adjacency."""
        old = port.settings
        same_kind = (old.network_type, old.passive) == (new.network_type, new.passive)
        return same_kind and port.area is self.areas[new.area]

    def _is_for(self, port: Port, datagram: Datagram) -> bool:
        """8.2."""
        interface = port.interface
        if datagram.source == interface.address:
            return False
        if port.broadcast and not interface.prefix.holds(datagram.source):
            return False
        if datagram.destination == packets.ALL_DESIGNATED:
            return port.leads
        return datagram.destination in (packets.ALL_ROUTERS, interface.address)

    def _dispatch(self, port: Port, datagram: Datagram, now: float) -> None:
        packet = envelope.unseal(datagram.payload, port.area.id, port.settings.authentication)
        if packet.router == self.router_id:
            if self.router.owns(datagram.source):  # two of our interfaces share a network
                return
            raise MismatchError(Mismatch.DUPLICATE_ROUTER_ID)
        neighbor = port.neighbors.get(datagram.source)
        if neighbor and port.settings.authentication:
            if packet.sequence < neighbor.authentication_sequence:  # a replay (D.4.3)
                raise MismatchError(Mismatch.AUTHENTICATION)
            neighbor.authentication_sequence = packet.sequence
        if packet.type == packets.HELLO:
            hello.receive(port, datagram.source, packet, now)
        elif packet.type not in _HANDLERS:
            raise MalformedPacket("an OSPF packet has an unknown type")
        elif neighbor and neighbor.router_id == packet.router:
            if packet.type == packets.DESCRIPTION and neighbor.state == State.INIT:
                hello.become_two_way(neighbor, now)
            _HANDLERS[packet.type](neighbor, packet.body, now)

    def _reject(self, port: Port, datagram: Datagram, mismatch: Mismatch | None) -> None:
        packet_type = datagram.payload[1] if len(datagram.payload) > 1 else 0
        rejection = PacketRejected(port, datagram.source, packet_type, mismatch)
        if mismatch:
            self.last_rejection = rejection
        self.router.emit(rejection)

    def _compute_routes(self, now: float) -> None:
        self._route_at, self._routed_at = inf, now
        computation = Computation(self)
        self.router.table.replace(self.name, computation.routes())
        areas = self.areas.values() if self.is_border else ()
        summaries = {area.id: summarize(self, computation, area) for area in areas}
        if summaries != self.summaries:
            self.summaries = summaries
            self.schedule_origination(now)
        self.version += 1
