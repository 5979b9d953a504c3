"""The public Python API. Every other module may change between releases.

Each method returns what the command of the same name prints with `--json`.
"""

from collections.abc import Iterable
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any, Self

from netmgr.config.loading import find_config, load_config
from netmgr.errors import InputError, NetmgrError, RefusedError, UnknownError
from netmgr.service import alerts, checking, diff, importing, paths, polling, routes
from netmgr.service.manager import Manager
from netmgr.service.times import parse_at

__all__ = ["InputError", "NetmgrError", "Network", "RefusedError", "UnknownError"]

_Time = datetime | str | None


class Network:
    """The network that one netmgr.yaml describes. The file is found as the commands find it."""

    def __init__(self, config: str | PathLike[str] | None = None) -> None:
        self._manager = Manager(load_config(find_config(Path(config) if config else None)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._manager.close()

    def poll(self, *routers: str, full: bool = False) -> dict[str, Any]:
        return polling.poll(self._manager, routers or None, full=full)

    def import_files(
        self, files: Iterable[str | PathLike[str]], *, router: str | None = None
    ) -> dict[str, Any]:
        return importing.import_files(self._manager, [Path(file) for file in files], router)

    def check(self, *, at: _Time = None) -> dict[str, Any]:
        return checking.check(self._manager, _moment(at))

    def routes(self, router: str, *, at: _Time = None, vrf: str = "") -> dict[str, Any]:
        return routes.routes(self._manager, router, _moment(at), vrf)

    def path(
        self, source: str, destination: str, *, at: _Time = None, vrf: str = ""
    ) -> dict[str, Any]:
        return paths.path(self._manager, source, destination, _moment(at), vrf)

    def diff(self, start: _Time = None, end: _Time = None) -> dict[str, Any]:
        return diff.diff(self._manager, _moment(start), _moment(end))

    def alerts(self, *, resolved_too: bool = False) -> dict[str, Any]:
        return alerts.list_alerts(self._manager, resolved_too=resolved_too)


def _moment(at: _Time) -> float | None:
    return at.timestamp() if isinstance(at, datetime) else parse_at(at)
