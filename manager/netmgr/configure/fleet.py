"""The sessions of one change, and doing the same thing on each of them at once."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from netmgr.config.routers import RouterConfig
from netmgr.configure.editor import Editor
from netmgr.configure.errors import NetconfError
from netmgr.errors import NetmgrError
from netmgr.model.changes import CostChange, Port

LOCK_PATIENCE = 10.0  # for a router to notice that our earlier session has gone
_MOST_AT_ONCE = 32
_Value = TypeVar("_Value")
Failures = dict[str, NetmgrError]


def by_router(costs: Mapping[Port, _Value]) -> dict[str, dict[str, _Value]]:
    grouped: dict[str, dict[str, _Value]] = defaultdict(dict)
    for (router, interface), cost in costs.items():
        grouped[router][interface] = cost
    return dict(grouped)


def explained(failures: Failures) -> NetconfError:
    problems = ". ".join(error.problem.rstrip(".") for error in failures.values())
    return NetconfError(
        problems, " ".join(dict.fromkeys(e.cure for e in failures.values() if e.cure))
    )


class Fleet:
    def __init__(
        self,
        costs: Iterable[CostChange],
        routers: Iterable[RouterConfig],
        known_hosts: Path,
        on_warning: Callable[[str], None],
    ) -> None:
        self._protocols = by_router({cost.port: cost.protocol for cost in costs})
        self._routers = {router.name: router for router in routers}
        self._known_hosts = known_hosts
        self._on_warning = on_warning
        self._warnings: list[str] = []
        self.names = sorted(self._protocols)
        self.editors: dict[str, Editor] = {}

    def each(self, names: Iterable[str], work: Callable[[str], object]) -> Failures:
        """Returns when all have ended, however they did."""

        def attempt(name: str) -> NetmgrError | None:
            try:
                work(name)
            except NetmgrError as error:
                return error
            return None

        names = sorted(names)
        with ThreadPoolExecutor(_MOST_AT_ONCE, "netconf") as pool:
            errors = list(pool.map(attempt, names))
        while self._warnings:
            self._on_warning(self._warnings.pop(0))
        return {name: error for name, error in zip(names, errors, strict=True) if error}

    def require(self, names: Iterable[str], work: Callable[[str], object]) -> None:
        if failures := self.each(names, work):
            raise explained(failures)

    def connect(self, name: str) -> Editor:
        if name not in self._routers:
            raise NetconfError(f"{name} is no longer in the inventory", "Put it back.")
        self.editors[name] = Editor(
            self._routers[name], self._known_hosts, self._protocols[name], self._warnings.append
        )
        return self.editors[name]

    def take_over(self, name: str) -> Editor:
        """A new, locked session. The lock shows that the old one is gone and can do no more."""
        self.drop(name)
        editor = self.connect(name)
        try:
            editor.lock(patience=LOCK_PATIENCE)
        except NetmgrError:
            self.drop(name)
            raise
        # Junos, for one, keeps a commit pending when its session ends, and grants the lock.
        editor.may_hide_a_timer = editor.can_revert and not editor.can_cancel
        return editor

    def alive(self, name: str) -> bool:
        return name in self.editors and self.editors[name].session.connected

    def read(self, name: str) -> dict[Port, int | None]:
        return {(name, interface): cost for interface, cost in self.editors[name].read().items()}

    def drop(self, name: str) -> None:
        if editor := self.editors.pop(name, None):
            editor.close()

    def close(self) -> None:
        self.each(list(self.editors), self.drop)
