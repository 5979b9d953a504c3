"""A whole lab in memory, with no socket: routers, links, and the things that can befall them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from math import inf
from random import Random

from netmgr.errors import InputError, UnknownError
from netmgr.topology.model import Topology
from netmgr_agents.lab.protocols import protocols_for
from netmgr_agents.lab.provision import provision, routes_via
from netmgr_agents.lab.scheduler import Scheduler
from netmgr_agents.lab.segment import Port, Segment
from netmgr_agents.lab.traffic import Traffic
from netmgr_agents.router import events
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.router import CoreFactory, Router
from netmgr_agents.router.settings.router import StaticRoute
from netmgr_agents.router.table import NextHop


class Network:
    """In virtual time, unless it is given another scheduler. The same seed gives the same run."""

    def __init__(
        self,
        topology: Topology,
        scheduler: Scheduler | None = None,
        *,
        seed: int = 0,
        host_router: str | None = None,
        protocols: Mapping[str, CoreFactory] | None = None,
    ) -> None:
        self.topology = topology
        self.scheduler = scheduler or Scheduler()
        self.listeners: list[Callable[[Router, events.Event], None]] = []
        self.routers: dict[str, Router] = {}
        self.segments: list[Segment] = []
        self._segment_of: dict[Interface, Segment] = {}
        self._wake: dict[Router, float] = {}
        self._busy_until = 0.0
        self._calm_since: float | None = None
        cores = protocols_for(topology) if protocols is None else protocols
        for name, settings in provision(topology, host_router).items():
            router = Router(settings, cores, self.scheduler.now, Random(f"{seed} {name}"))
            router.on_deadline = partial(self._wake_by, router)
            router.listeners.append(partial(self._heard, router))
            self.routers[name] = router
        chance = Random(seed)
        for link in topology.links:
            routers = (self.routers[end.router] for end in link.ends)
            ports = [Port(r, r.interface(link.end(r.name).interface)) for r in routers]
            segment = Segment(link, ports, self.scheduler, chance)
            self.segments.append(segment)
            self._segment_of.update((port.interface, segment) for port in ports)
            segment.refresh_carrier()
        self.traffic = Traffic(self)

    @property
    def now(self) -> float:
        return self.scheduler.now()

    def start(self) -> "Network":
        for router in self.routers.values():
            router.start()
        self.traffic.start()
        return self

    # Looking

    def router(self, name: str) -> Router:
        return self.routers[self.topology.router(name).name]

    def loopback(self, name: str) -> Prefix:
        return self.router(name).interfaces[1].prefix

    def port_behind(self, router: Router, hop: NextHop, destination: int = 0) -> Port | None:
        """Where a next hop leads, if to a router of the lab."""
        segment = self._segment_of.get(router.interfaces[hop.interface])
        ports = segment.ports if segment else ()
        return next((p for p in ports if p.interface.address == (hop.address or destination)), None)

    def next_routers(self, name: str, address: int) -> set[str]:
        router = self.router(name)
        route = router.table.lookup(address)
        hops = router.table.forwarding_hops(route) if route else ()
        return {port.router.name for h in hops if (port := self.port_behind(router, h, address))}

    def cost_of(self, port: Port) -> int | None:
        """None where OSPF works it out from the speed."""
        settings, name = port.router.settings, port.interface.name
        for section in (settings.ospf, settings.rip):
            if section and (interface := section.interface(name)):
                return interface.cost
        return port.interface.settings.cost

    # Time

    def converged(self) -> bool:
        """True once two askings, further apart than any link's delay, have found all calm."""
        now = self.now
        if now < self._busy_until or not all(r.settled() for r in self.routers.values()):
            self._calm_since = None
            return False
        if self._calm_since is None:
            self._calm_since = now
        slowest = max((segment.delay for segment in self.segments), default=0)
        return now - self._calm_since > 0.1 + 2 * slowest

    def run_for(self, seconds: float) -> None:
        self.scheduler.run_until(self.now + seconds)

    def settle(self, limit: float = 3600) -> "Network":
        end = self.now + limit
        while not self.converged():
            if self.now > end:
                raise UnknownError(f"{self.topology.name} did not converge in {limit:g} s")
            self.run_for(max(0.06, self._busy_until - self.now))
        return self

    # Changing

    def set_link(self, one: str, other: str, up: bool, *, silent: bool = False) -> None:
        """Cut or mend all links between the two. On a LAN it is the cable of the first.

        A silent cut leaves the carrier up, so that only a protocol's timer can notice.
        """
        for segment in self._segments_between(one, other):
            cut_off = {one} if segment.link.lan else {one, other}
            segment.unplugged -= cut_off
            was_muted = bool(segment.muted & cut_off)
            segment.muted -= cut_off
            if not up:
                (segment.muted if silent else segment.unplugged).update(cut_off)
            segment.refresh_carrier()
            if was_muted or segment.muted:
                self._wait_for_timers(segment)

    def set_cost(self, one: str, other: str, cost: int, *, one_way: bool = False) -> None:
        links = self.topology.links_between(one, other)
        wanted = {}
        for name in (one,) if one_way else (one, other):
            settings = self.routers[name].settings
            for link in links:
                settings = settings.with_cost(link.end(name).interface, cost)
            wanted[name] = settings
        for name, settings in wanted.items():
            self.routers[name].apply(settings)

    def impair(self, one: str, other: str, delay: float | None, loss: float | None) -> None:
        """Seconds each way, and the share of frames lost. None leaves one as it is."""
        for segment in self._segments_between(one, other):
            segment.delay = segment.delay if delay is None else delay
            segment.loss = segment.loss if loss is None else loss

    def set_running(self, name: str, running: bool) -> None:
        router = self.router(name)
        if running:
            router.start()
        else:
            router.stop()

    def add_route(self, name: str, prefix: Prefix, via: str | None) -> None:
        """A static route, in place of any that the prefix had. With no neighbour it discards."""
        if via is None:
            self._replace_routes(name, prefix, [StaticRoute(prefix)])
        else:
            links = self.topology.links_between(name, via)
            self._replace_routes(name, prefix, routes_via(prefix, name, via, links))

    def remove_route(self, name: str, prefix: Prefix) -> None:
        known = {route.prefix for route in self.router(name).settings.static_routes}
        if prefix not in known:
            cure = f"It has: {', '.join(map(str, sorted(known)))}." if known else "It has none."
            raise InputError(f"{name} has no static route to {prefix}", cure)
        self._replace_routes(name, prefix, [])

    def add_fault(self, name: str, prefix: Prefix, via: str | None) -> None:
        """Lose transit traffic in silence, or send it to `via`, whatever the table says."""
        router, hop = self.router(name), None
        if via is not None:
            link = self.topology.links_between(name, via)[0]
            hop = NextHop(
                int(link.end(via).address), router.interface(link.end(name).interface).index
            )
        router.forwarder.faults[prefix] = hop

    def clear_faults(self, name: str) -> None:
        self.router(name).forwarder.faults.clear()

    def _replace_routes(self, name: str, prefix: Prefix, routes: list[StaticRoute]) -> None:
        router = self.router(name)
        kept = [route for route in router.settings.static_routes if route.prefix != prefix]
        router.apply(replace(router.settings, static_routes=(*kept, *routes)))

    def _segments_between(self, one: str, other: str) -> list[Segment]:
        links = self.topology.links_between(one, other)
        return [segment for segment in self.segments if any(segment.link is k for k in links)]

    def _wake_by(self, router: Router, deadline: float) -> None:
        if deadline < self._wake.get(router, inf):
            self._wake[router] = deadline
            self.scheduler.at(deadline, self._tick, router, deadline)

    def _tick(self, router: Router, deadline: float) -> None:
        if self._wake.get(router) == deadline:
            del self._wake[router]
            router.tick()

    def _heard(self, router: Router, event: events.Event) -> None:
        self._calm_since = None
        if isinstance(event, events.Started | events.Stopped | events.SettingsChanged):
            for interface in router.interfaces.values():
                if segment := self._segment_of.get(interface):
                    segment.refresh_carrier()
                    if segment.link.lan and isinstance(event, events.Stopped):
                        self._wait_for_timers(segment)
        elif isinstance(event, events.InterfaceChanged) and not event.up:
            segment = self._segment_of.get(event.interface)
            if segment and segment.link.lan:
                self._wait_for_timers(segment)
        for listener in self.listeners:
            listener(router, event)

    def _wait_for_timers(self, segment: Segment) -> None:
        """Routers that lose a neighbour but no carrier look calm until a timer runs out."""
        for router, interface in segment.ports:
            settings, timers = router.settings, [0.0]
            if settings.ospf and (ospf := settings.ospf.interface(interface.name)):
                timers += [] if ospf.passive else [ospf.dead_interval]
            if settings.rip and (rip := settings.rip.interface(interface.name)):
                timers += [] if rip.passive else [settings.rip.timeout]
            if settings.bgp:
                peers = settings.bgp.neighbors
                timers += [peer.hold_time for peer in peers if interface.prefix.holds(peer.address)]
            self._busy_until = max(self._busy_until, self.now + max(timers))
