"""A virtual link: it carries Ethernet frames between interfaces, with delay and loss."""

from collections.abc import Callable
from functools import partial
from random import Random
from typing import NamedTuple

from netmgr.topology.model import Link
from netmgr_agents.lab.scheduler import Scheduler
from netmgr_agents.router.interface import Interface
from netmgr_agents.router.router import Router


class Port(NamedTuple):
    router: Router
    interface: Interface


class Segment:
    def __init__(self, link: Link, ports: list[Port], scheduler: Scheduler, random: Random) -> None:
        self.link = link
        self.ports = ports
        self.delay = link.options.delay / 1000
        self.loss = link.options.loss
        self.unplugged: set[str] = set()  # routers that have lost carrier here
        self.muted: set[str] = set()  # routers cut off with their carrier still up
        self.capture: Callable[[bytes], None] | None = None
        self.outside: Callable[[bytes], None] | None = None  # a device of the real machine
        self._scheduler = scheduler
        self._random = random
        for port in ports:
            port.interface.wire = partial(self.send, port)

    def send(self, sender: Port | None, frame: bytes) -> None:
        """With no sender, the frame comes from outside."""
        if self.capture:
            self.capture(frame)
        if sender and sender.router.name in self.muted:
            return
        if not self.loss or self._random.random() >= self.loss:
            self._scheduler.after(self.delay, self._deliver, sender, frame)

    def refresh_carrier(self) -> None:
        """A point-to-point link needs both its ends. A LAN has a switch, which is always there."""
        for port in self.ports:
            present = port.router.name not in self.unplugged
            if not self.link.lan:
                others = (other for other in self.ports if other is not port)
                present = present and all(self._sends_light(other) for other in others)
            port.router.set_carrier(port.interface, present)

    def _sends_light(self, port: Port) -> bool:
        working = port.router.running and port.interface.settings.enabled
        return working and port.router.name not in self.unplugged

    def _deliver(self, sender: Port | None, frame: bytes) -> None:
        to_all = not self.link.lan or frame[0] & 1
        for port in self.ports:
            if port is sender or port.router.name in self.muted:
                continue
            if to_all or frame.startswith(port.interface.mac):
                port.router.receive_frame(port.interface, frame)
        if sender and self.outside:
            self.outside(frame)
