"""Changing costs on all routers or on none.

Every step is a confirmed commit, and none is confirmed until the last has been verified. So if this
process or its connection dies, the routers themselves go back to where they began.
"""

import time
from contextlib import suppress
from dataclasses import replace

from netmgr.configure.editor import InterfaceCosts, weakness
from netmgr.configure.errors import NetconfError, SessionLostError
from netmgr.configure.fleet import Fleet, by_router
from netmgr.configure.parties import Journal, Network
from netmgr.configure.restoring import undo
from netmgr.errors import NetmgrError
from netmgr.model.changes import Change, ChangeStatus, Outcome, Phase, Port, Step

_SPARE_SECONDS = 60


class Transaction:
    def __init__(self, change: Change, fleet: Fleet, journal: Journal, network: Network) -> None:
        self._change = change
        self._fleet = fleet
        self._journal = journal
        self._network = network

    def run(self) -> Outcome:
        try:
            self._prepare()
            costs = {cost.port: cost.before for cost in self._change.moving}
            for number, step in enumerate(self._change.steps, 1):
                costs.update({cost.port: cost.after for cost in step})
                self._commit(number, step)
                self._verify(number, costs)
            self._confirm()
        except NetmgrError as error:
            return self._give_up(error.problem, error.cure)
        except KeyboardInterrupt:
            return self._give_up("Interrupted")
        except Exception as error:
            self._give_up(f"Unexpected {type(error).__name__}")
            raise
        told = "Every router has the new costs, and the network was verified by polling."
        return Outcome(ChangeStatus.APPLIED, told)

    def _give_up(self, problem: str, cure: str = "") -> Outcome:
        problem = problem.rstrip(".")
        if not self._change.step:
            return Outcome(ChangeStatus.REFUSED, f"{problem}. Nothing was changed. {cure}".strip())
        with suppress(NetmgrError):  # a failing database must not keep the routers half changed
            self._journal.enter(Phase.UNDOING, self._change.step, f"{problem}. Undoing")
        outcome = undo(self._change, self._fleet, self._journal, self._network)
        return replace(outcome, message=f"{problem}. {outcome.message} {cure}".strip())

    def _prepare(self) -> None:
        fleet, names = self._fleet, ", ".join(self._fleet.names)
        self._journal.enter(Phase.CONNECTING, 0, f"Connecting to {names}")
        fleet.require(fleet.names, fleet.connect)
        for name in fleet.names:
            if weaker := weakness(fleet.editors[name].session):
                self._journal.warn(weaker)

        self._journal.enter(Phase.LOCKING, 0, f"Locking {names}")
        fleet.require(fleet.names, lambda name: fleet.editors[name].lock())
        configured = self._read_all()
        for cost in self._change.moving:
            if configured[cost.port] not in (None, cost.before):
                raise NetconfError(
                    f"{cost.router} {cost.interface} is configured with cost "
                    f"{configured[cost.port]}, but the plan starts from {cost.before}",
                    "If it has just been changed, run this again.",
                )
        self._journal.keep_configured(configured)
        self._change = replace(self._change, configured=configured)

        self._journal.enter(Phase.VALIDATING, 0, f"Validating on {names}")
        final = by_router(self._change.final)
        fleet.require(fleet.names, lambda name: fleet.editors[name].validate(final[name]))

    def _commit(self, number: int, step: Step) -> None:
        told = f"Step {number} of {len(self._change.steps)}: {', '.join(map(str, step))}"
        self._journal.enter(Phase.COMMITTING, number, told)
        self._change = replace(self._change, step=number)
        last = {cost.port: cost.after for cost in self._change.moving}
        final = self._change.final
        costs = by_router(
            {c.port: final[c.port] if c.after == last[c.port] else c.after for c in step}
        )
        self._fleet.require(costs, lambda name: self._write(name, costs[name]))

    def _write(self, name: str, costs: InterfaceCosts) -> None:
        editor = self._fleet.editors[name]
        try:
            editor.write(costs, self._revert_after(name))
        except SessionLostError as lost:
            # A router that can revert does so now that its session is gone.
            if editor.can_revert or not self._took_effect(name, costs):
                raise lost from None

    def _took_effect(self, name: str, costs: InterfaceCosts) -> bool:
        """A commit that went unanswered may still have been made."""
        try:
            editor = self._fleet.take_over(name)
            if not costs.items() <= editor.read().items():
                return False
            if editor.may_hide_a_timer:
                editor.write({})
        except NetmgrError:
            return False
        return True

    def _verify(self, number: int, costs: dict[Port, int]) -> None:
        last = number == len(self._change.steps)
        told = "Verifying by polling" if last else "Waiting for the routers to converge"
        self._journal.enter(Phase.VERIFYING, number, told)
        self._network.verify(dict(costs), last=last, between_polls=self._keep_pending)

    def _keep_pending(self) -> None:
        """Notice a lost session, and put off the timers that are half spent."""
        due = []
        for name, editor in self._fleet.editors.items():
            if not editor.session.connected:
                raise SessionLostError(f"The session with {name} ended")
            if (
                editor.reverts_at
                and editor.reverts_at - time.monotonic() < self._revert_after(name) / 2
            ):
                due.append(name)
        self._fleet.require(due, lambda name: self._write(name, {}))

    def _revert_after(self, name: str) -> float:
        timeout = self._fleet.editors[name].session.settings.timeout
        return 2 * (self._network.patience + timeout + _SPARE_SECONDS)

    def _confirm(self) -> None:
        """One router after another, so that a failure finds as few confirmed as it can."""
        fleet, step = self._fleet, self._change.step
        self._require_final_costs()
        for name in fleet.names:
            self._journal.enter(Phase.CONFIRMING, step, f"Confirming on {name}")
            fleet.require([name], self._confirm_on)
        self._require_final_costs()  # confirming after a timer has run out succeeds, and does nothing
        fleet.each(fleet.names, lambda name: fleet.editors[name].save())

    def _confirm_on(self, name: str) -> None:
        try:
            if self._fleet.editors[name].reverts_at:
                self._fleet.editors[name].write({})
        except SessionLostError:
            if not self._took_effect(name, by_router(self._change.final)[name]):
                raise

    def _require_final_costs(self) -> None:
        found = self._read_all()
        for (router, interface), wanted in self._change.final.items():
            if found[router, interface] != wanted:
                raise NetconfError(f"{router} did not keep the new cost of {interface}")

    def _read_all(self) -> dict[Port, int | None]:
        found: dict[Port, int | None] = {}
        self._fleet.require(self._fleet.names, lambda name: found.update(self._fleet.read(name)))
        return found
