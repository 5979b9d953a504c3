"""What a request is served from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from flask import current_app

from netmgr.config.web import Endpoint
from netmgr.service.change_runner import ChangeRunner
from netmgr.service.manager import Manager
from netmgr.service.users import User


class Service(Protocol):
    @property
    def leading(self) -> bool: ...

    @property
    def problem(self) -> str: ...


@dataclass(frozen=True)
class Demo:
    """The demo's hold on its lab. Whoever has `key` is logged in as `user`."""

    key: str
    user: User
    cut_link: Callable[[], object]
    plant_loop: Callable[[], object]
    repair: Callable[[], object]


@dataclass(frozen=True)
class Site:
    manager: Manager
    service: Service
    changes: ChangeRunner
    endpoint: Endpoint
    demo: Demo | None = None


def site() -> Site:
    current: Site = current_app.extensions["netmgr"]
    return current
