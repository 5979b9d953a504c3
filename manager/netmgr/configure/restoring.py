"""Bringing a change that stopped part-way to one of its ends.

Each interface goes on, or back, along the plan's own steps from wherever it is found, since a step
that cannot loop one way cannot loop the other. Only what is read back counts as done.
"""

from collections.abc import Sequence
from contextlib import suppress

from netmgr.configure.errors import NetconfError
from netmgr.configure.fleet import Failures, Fleet, by_router, explained
from netmgr.configure.parties import Journal, Network
from netmgr.errors import NetmgrError
from netmgr.model.changes import Change, ChangeStatus, ConfiguredCosts, Outcome, Phase, Port, Step

_LATER = "The next push-config, or `netmgr changes --recover`, tries again."


def undo(change: Change, fleet: Fleet, journal: Journal, network: Network) -> Outcome:
    return _Restorer(change, fleet, journal, network).undo()


def recover(change: Change, fleet: Fleet, journal: Journal, network: Network) -> Outcome:
    """Finish a change that was verified and that some router has kept; undo any other."""
    if not change.step:
        return Outcome(ChangeStatus.ROLLED_BACK, "It had not yet changed any router.")
    restorer = _Restorer(change, fleet, journal, network)
    if change.phase is Phase.CONFIRMING and restorer.partly_kept():
        journal.enter(Phase.CONFIRMING, change.step, "It had been verified. Finishing it")
        if outcome := restorer.finish():
            return outcome
    journal.enter(Phase.UNDOING, change.step, "Undoing it")
    return restorer.undo()


class _Restorer:
    def __init__(self, change: Change, fleet: Fleet, journal: Journal, network: Network) -> None:
        self._change, self._fleet, self._journal, self._network = change, fleet, journal, network
        self._begun = change.steps[: change.step]
        self._routers = {cost.router for step in self._begun for cost in step}
        self._found: dict[Port, int | None] = {}
        self._unread: Failures = fleet.each(self._routers, self._read)

    def partly_kept(self) -> bool:
        return any(self._cost_of(cost.port) == cost.after for cost in self._change.moving)

    def finish(self) -> Outcome | None:
        """None if a router refuses, so that the change has to be undone."""
        failures = self._reach(self._change.final, self._begun)
        if failures.keys() - self._unread.keys():
            self._journal.remark(explained(failures).problem)
            return None
        if failures:
            return self._unknown(failures, "new")
        self._fleet.each(self._routers, lambda name: self._fleet.editors[name].save())
        return Outcome(ChangeStatus.APPLIED, f"Every router has the new costs.{self._strays()}")

    def undo(self) -> Outcome:
        backward = [tuple(cost.reversed() for cost in step) for step in reversed(self._begun)]
        if failures := self._reach(self._change.configured, backward):
            return self._unknown(failures, "old")
        return Outcome(ChangeStatus.ROLLED_BACK, f"Every router has its old costs.{self._strays()}")

    def _unknown(self, failures: Failures, which: str) -> Outcome:
        unsure = f"netmgr cannot vouch for {', '.join(failures)}"
        if len(self._fleet.names) > len(failures):
            unsure = f"The other routers have the {which} costs, but {unsure}"
        return Outcome(ChangeStatus.UNKNOWN, f"{unsure}: {explained(failures).problem}. {_LATER}")

    def _reach(self, goal: ConfiguredCosts, steps: Sequence[Step]) -> Failures:
        last = {cost.port: cost.after for step in steps for cost in step}
        reachable = self._routers - self._unread.keys()
        # Stepping is a courtesy: a router that fails at it is taken straight to the end.
        stepping = set(reachable)
        moved = False
        for step in steps:
            due = [c for c in step if c.router in stepping and self._cost_of(c.port) == c.before]
            if not due:
                continue
            if moved:
                self._settle()
            self._journal.remark(f"Setting {', '.join(map(str, due))}")
            costs = {c.port: goal[c.port] if c.after == last[c.port] else c.after for c in due}
            stepping -= self._write(costs).keys()
            moved = True
        wanted = by_router({port: goal[port] for port in last if self._is_ours(port)})
        failures = self._fleet.each(reachable, lambda name: self._end(name, wanted.get(name, {})))
        self._settle()
        return self._unread | failures

    def _write(self, costs: ConfiguredCosts) -> Failures:
        def write(name: str) -> None:
            editor = self._fleet.editors[name]
            pending = editor.reverts_at is not None
            editor.write(grouped[name], 2 * self._network.patience + 120 if pending else None)
            self._found.update({(name, i): cost for i, cost in grouped[name].items()})

        grouped = by_router(costs)
        return self._fleet.each(grouped, write)

    def _end(self, name: str, wanted: dict[str, int | None]) -> None:
        """Leave the router with these costs and with no timer running."""
        editor = self._fleet.editors[name]
        if editor.reverts_at and editor.can_cancel:
            try:
                editor.cancel()
            except NetmgrError:
                self._fleet.drop(name)  # which cancels too
        self._read(name)
        editor = self._fleet.editors[name]
        wrong = self._wrong(name, wanted)
        if wrong or editor.reverts_at or editor.may_hide_a_timer:
            editor.write(wrong)
            self._read(name)
        if wrong := self._wrong(name, wanted):
            raise NetconfError(f"{name} did not keep the cost of {', '.join(wrong)}")

    def _wrong(self, name: str, wanted: dict[str, int | None]) -> dict[str, int | None]:
        return {i: cost for i, cost in wanted.items() if self._found[name, i] != cost}

    def _read(self, name: str) -> None:
        if self._fleet.alive(name):
            with suppress(NetmgrError):
                self._found.update(self._fleet.read(name))
                return
        self._fleet.take_over(name)
        self._found.update(self._fleet.read(name))

    def _cost_of(self, port: Port) -> int | None:
        """The cost in effect, also where it is a default. None if it is not known."""
        if port not in self._found or self._found[port] is not None:
            return self._found.get(port)
        whole = next(cost for cost in self._change.moving if cost.port == port)
        if self._change.configured[port] is None:
            return whole.before
        return whole.after if port in self._change.to_default else None

    def _is_ours(self, port: Port) -> bool:
        """False for a cost that someone else has set since."""
        steps = self._change.steps
        ours = {x for step in steps for c in step if c.port == port for x in (c.before, c.after)}
        return self._cost_of(port) in ours

    def _strays(self) -> str:
        strays = [" ".join(port) for port in self._found if not self._is_ours(port)]
        return (
            f" Left alone, as someone has changed it since: {', '.join(strays)}." if strays else ""
        )

    def _settle(self) -> None:
        costs = {port: self._cost_of(port) for port in self._found}
        self._network.settle({port: cost for port, cost in costs.items() if cost is not None})
