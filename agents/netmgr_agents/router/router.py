"""One router: it joins interfaces, table, forwarding and protocol cores."""

from collections.abc import Callable, Mapping
from random import Random
from typing import TypeVar

from netmgr_agents.router import events, packets
from netmgr_agents.router.addresses import mac_of
from netmgr_agents.router.core import DataPlane, ProtocolCore
from netmgr_agents.router.forwarding import Forwarder
from netmgr_agents.router.interface import Interface, InterfaceCounters
from netmgr_agents.router.lldp import Lldp
from netmgr_agents.router.own_routes import connected_routes, static_routes
from netmgr_agents.router.settings.errors import SettingsError
from netmgr_agents.router.settings.router import RouterSettings
from netmgr_agents.router.table import RouteTable

Core = TypeVar("Core", bound=ProtocolCore)
CoreFactory = Callable[["Router"], ProtocolCore]


class Router:
    """Driven from outside, on one thread, by the inputs below. Each ends with `flush`."""

    def __init__(
        self,
        settings: RouterSettings,
        protocols: Mapping[str, CoreFactory],
        clock: Callable[[], float],
        random: Random,
    ) -> None:
        self.name = settings.hostname  # stays, whatever the hostname becomes
        self.settings = settings
        self.clock = clock
        self.random = random
        self.running = False
        self.started_at = 0.0
        self.boots = 0
        self.version = 0  # rises with every change of settings or of an interface's state
        self.interfaces = {n: Interface(n, each) for n, each in enumerate(settings.interfaces, 1)}
        self.table = RouteTable(clock)
        self.forwarder = Forwarder(self)
        self.lldp = Lldp(self)
        self.cores: dict[str, ProtocolCore] = {}
        self.data_plane: DataPlane | None = None
        self.listeners: list[Callable[[events.Event], None]] = []
        self.on_deadline: Callable[[float], None] | None = None  # asks for a tick by that time
        self._protocols = protocols
        self._by_name = {each.name: each for each in self.interfaces.values()}
        self._addresses: set[int] = set()
        self._events: list[events.Event] = []

    @property
    def now(self) -> float:
        return self.clock()

    def interface(self, name: str) -> Interface:
        return self._by_name[name]

    def core(self, kind: type[Core]) -> Core | None:
        core = self.cores.get(kind.name)
        return core if isinstance(core, kind) else None

    def owns(self, address: int) -> bool:
        return address in self._addresses

    def settled(self) -> bool:
        return all(core.settled() for core in self.cores.values())

    # Inputs

    def start(self) -> None:
        if self.running:
            return
        self.running, self.started_at = True, self.now
        self.boots += 1
        self.forwarder.reset_counters()
        self.emit(events.Started())
        for interface in self.interfaces.values():
            interface.counters = InterfaceCounters()
            interface.changed_at = self.now
            self._refresh(interface)
        self._offer_own_routes()
        self._configure_cores()
        self.flush()

    def stop(self) -> None:
        """A power cut: the neighbours hear nothing, and all that was learned is lost."""
        if not self.running:
            return
        self.running = False
        for name in self.cores:
            self.table.replace(name, ())
        self.cores.clear()
        for interface in self.interfaces.values():
            self._refresh(interface)
        self._offer_own_routes()
        self.table.commit()
        self._events = [events.Stopped()]
        self.flush()

    def check(self, settings: RouterSettings) -> None:
        """Raise SettingsError where `apply` would, and change nothing."""
        ports = [(each.name, each.kind) for each in self.settings.interfaces]
        if sorted((each.name, each.kind) for each in settings.interfaces) != sorted(ports):
            raise SettingsError(
                f"The interfaces of {self.name} cannot be added, removed or changed in kind",
                "Disable an interface that you do not want.",
            )

    def apply(self, settings: RouterSettings) -> None:
        """Take new settings, at once and without a restart."""
        self.check(settings)
        old = self.settings
        if settings == old:
            return
        for wanted in settings.interfaces:
            interface = self._by_name[wanted.name]
            if (wanted.address, wanted.prefix_length) != (interface.address, interface.prefix[1]):
                self._set_up(interface, False)
            interface.adopt(wanted)
            self._refresh(interface)
        self.settings = settings
        self.version += 1
        self._offer_own_routes()
        if self.running:
            self._configure_cores()
        if settings.hostname != old.hostname:
            self.lldp.tick(self.now)
        self.emit(events.SettingsChanged(old, settings))
        self.flush()

    def set_carrier(self, interface: Interface, present: bool) -> None:
        interface.carrier = present
        if self._refresh(interface):
            self._offer_own_routes()
            self.flush()

    def receive_frame(self, interface: Interface, frame: bytes) -> None:
        if not interface.up:
            return
        counters = interface.counters
        counters.in_octets += len(frame)
        if len(frame) < packets.ETHERNET_HEADER:
            counters.in_errors += 1
            return
        if frame[0] & 1:
            counters.in_multicast += 1
        else:
            counters.in_unicast += 1
        if self.data_plane is not None:
            self.data_plane.receive_frame(interface, frame, self.now)
        elif frame[0] & 1 or frame.startswith(interface.mac):
            self.take_frame(interface, frame)
        self.flush()

    def inject(self, packet: bytes) -> None:
        """Send an IP packet as if the router had made it. Raises MalformedPacket."""
        if self.running:
            self.forwarder.originate(packet)
            self.flush()

    def tick(self) -> None:
        if not self.running:
            return
        now = self.now
        if self.lldp.deadline <= now:
            self.lldp.tick(now)
        for core in self.cores.values():
            if (deadline := core.deadline()) is not None and deadline <= now:
                core.tick(now)
        self.flush()

    def flush(self) -> None:
        """Finish an input: choose routes, name the next deadline, and tell the listeners."""
        while (changes := self.table.commit()) or self.forwarder.deliver_own():
            if changes:
                self.emit(events.RoutesChanged(changes))
                for core in self.cores.values():
                    core.routes_changed(changes, self.now)
        if self.running and self.on_deadline:
            earliest = self.lldp.deadline
            for core in self.cores.values():
                if (deadline := core.deadline()) is not None and deadline < earliest:
                    earliest = deadline
            self.on_deadline(earliest)
        while self._events:
            event = self._events.pop(0)
            for listener in tuple(self.listeners):
                listener(event)

    # For protocol cores and data planes

    def send_on(
        self, interface: Interface, destination: int, protocol: int, payload: bytes, ttl: int = 1
    ) -> None:
        """To a neighbour or a multicast group on one link, from the interface's address."""
        self.forwarder.counters.out_requests += 1
        packet = packets.encode_ip(
            interface.address, destination, protocol, payload, ttl, packets.NETWORK_CONTROL
        )
        interface.transmit(mac_of(destination) + interface.mac + packets.ETHERTYPE_IP + packet)

    def send(
        self, source: int, destination: int, protocol: int, payload: bytes, ttl: int = 64
    ) -> None:
        """By the route table, hop by hop."""
        self.forwarder.originate(
            packets.encode_ip(source, destination, protocol, payload, ttl, packets.NETWORK_CONTROL)
        )

    def emit(self, event: events.Event) -> None:
        self._events.append(event)

    def take_frame(self, interface: Interface, frame: bytes) -> None:
        """Hand a frame to the router's own IP and LLDP."""
        ethertype, data = frame[12:14], frame[14:]
        if ethertype == packets.ETHERTYPE_IP:
            self.forwarder.receive(interface, data)
        elif ethertype == packets.ETHERTYPE_LLDP:
            try:
                self.lldp.receive(interface, data)
            except packets.MalformedPacket:
                interface.counters.in_errors += 1
        else:
            interface.counters.in_unknown_protocols += 1

    def _refresh(self, interface: Interface) -> bool:
        up = self.running and interface.carrier and interface.settings.enabled
        return self._set_up(interface, up)

    def _set_up(self, interface: Interface, up: bool) -> bool:
        if up == interface.up:
            return False
        interface.up, interface.changed_at = up, self.now
        self.version += 1
        self._addresses = {each.address for each in self.interfaces.values() if each.up}
        if up:
            self.lldp.announce(interface)
        else:
            self.lldp.forget(interface)
        self.emit(events.InterfaceChanged(interface, up))
        for core in self.cores.values():
            core.interface_changed(interface, self.now)
        return True

    def _offer_own_routes(self) -> None:
        statics = self.settings.static_routes if self.running else ()
        self.table.replace("connected", connected_routes(self.interfaces.values()))
        self.table.replace("static", static_routes(statics, self.interfaces.values()))

    def _configure_cores(self) -> None:
        for name, make in self._protocols.items():
            # A core with no section in the settings, such as a flow table, always runs.
            if getattr(self.settings, name, True) is not None:
                if name not in self.cores:
                    self.cores[name] = make(self)
                self.cores[name].configure(self.now)
            elif name in self.cores:
                self.cores.pop(name).shut_down(self.now)
                self.table.replace(name, ())
