"""What a router tells its listeners. Protocols add their own kinds of `Event`."""

from collections.abc import Sequence
from dataclasses import dataclass

from netmgr_agents.router.interface import Interface
from netmgr_agents.router.settings.router import RouterSettings
from netmgr_agents.router.table import RouteChange


@dataclass(frozen=True, slots=True)
class Event:
    pass


@dataclass(frozen=True, slots=True)
class Started(Event):
    pass


@dataclass(frozen=True, slots=True)
class Stopped(Event):
    pass


@dataclass(frozen=True, slots=True)
class InterfaceChanged(Event):
    interface: Interface
    up: bool


@dataclass(frozen=True, slots=True)
class RoutesChanged(Event):
    changes: Sequence[RouteChange]


@dataclass(frozen=True, slots=True)
class SettingsChanged(Event):
    old: RouterSettings
    new: RouterSettings
