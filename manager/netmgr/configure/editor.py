"""Changing the costs of one router, as safely as its capabilities allow."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from netmgr.config.routers import RouterConfig
from netmgr.configure.dialects import junos, own
from netmgr.configure.dialects.choice import choose_dialect, find_entry
from netmgr.configure.dialects.place import Entry
from netmgr.configure.errors import LockHeldError, NetconfError, RequestRefusedError
from netmgr.configure.session import Session
from netmgr.configure.xml import BASE, find_all, text_of

InterfaceCosts = Mapping[str, int | None]  # None: left to the default

_MONITORING = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"
_BASE_1_1 = "urn:ietf:params:netconf:base:1.1"
_LOCK_RETRY_SECONDS = 0.2


def weakness(session: Session) -> str:
    """Why a change is less safe on this router than it could be; empty if it is not."""
    if not session.supports("candidate"):
        lack = "no candidate datastore, so its running configuration is edited directly"
    elif not session.supports("confirmed-commit"):
        lack = "no confirmed commit"
    else:
        return ""
    return (
        f"{session.name} has {lack}. That is weaker: it cannot undo a change by itself, "
        "and depends on netmgr to send the inverse edit"
    )


class Editor:
    """One session, with its locks. `protocols` names the interfaces, each with its protocol."""

    def __init__(
        self,
        router: RouterConfig,
        known_hosts: Path,
        protocols: Mapping[str, str],
        on_warning: Callable[[str], None],
    ) -> None:
        self.name = router.name
        self.session = Session(router, known_hosts, on_warning)
        self.reverts_at: float | None = None  # monotonic; set while a commit awaits confirmation
        self._protocols = protocols
        self._on_warning = on_warning
        self._locked: list[str] = []
        self._entries: dict[str, Entry] = {}
        self._set: set[str] = set()  # interfaces whose cost is in the running configuration
        self._has_candidate = self.session.supports("candidate")
        self.can_revert = self._has_candidate and self.session.supports("confirmed-commit")
        self.can_cancel = self.can_revert and self.session.supports("confirmed-commit:1.1")
        self.may_hide_a_timer = False  # of an earlier session's commit; the next commit stops it
        try:
            self.dialect = choose_dialect(self.session)
            if not self._has_candidate and not self.session.supports("writable-running"):
                raise NetconfError(f"{self.name} offers no datastore that can be written")
        except BaseException:
            self.session.close()
            raise

    def lock(self, patience: float = 0) -> None:
        targets = ["candidate"] if self._has_candidate else []
        if not targets or self.dialect.name != junos.DIALECT.name:  # its one lock covers both
            targets.insert(0, "running")
        deadline = time.monotonic() + patience
        for target in targets:
            while not self._try_lock(target, last_try=time.monotonic() >= deadline):
                time.sleep(_LOCK_RETRY_SECONDS)
        self._discard()
        # netconfd cannot revert a commit while running is locked. The candidate's lock suffices.
        if self.session.is_netconfd and self.can_revert and "running" in self._locked:
            self._unlock("running")

    def read(self) -> dict[str, int | None]:
        costs: dict[str, int | None] = {}
        for interface, protocol in self._protocols.items():
            entry = find_entry(self.session, self.dialect, protocol, interface)
            if entry.cost and not (entry.cost.isdecimal() and len(entry.cost) < 10):
                raise NetconfError(f"{self.name} gives '{entry.cost[:40]}' as {interface}'s cost")
            self._entries[interface] = entry
            costs[interface] = int(entry.cost) if entry.cost else None
        self._set = {interface for interface, cost in costs.items() if cost is not None}
        return costs

    def validate(self, costs: InterfaceCosts) -> None:
        """Changes nothing."""
        if self.dialect.name == own.DIALECT.name:
            for edit in self._edits(costs):
                own.check_against_schema(self.name, edit)
        if self._has_candidate:
            try:
                self._edit(costs, "candidate")
                if self.session.supports("validate"):
                    validate = "<validate><source><candidate/></source></validate>"
                    self.session.do(validate, "the new costs")
            finally:
                self._discard()
        elif self.session.supports("validate:1.1"):
            self._edit(costs, "running", "<test-option>test-only</test-option>")

    def write(self, costs: InterfaceCosts, revert_after: float | None = None) -> None:
        """With `revert_after`, a router that can will undo this unless it is confirmed in time.

        Without, it also confirms what went before. With no costs, it does only that.
        """
        if not self._has_candidate:
            self._edit(costs, "running")
        else:
            seconds = int(revert_after) + 1 if revert_after and self.can_revert else 0
            terms = f"<confirmed/><confirm-timeout>{seconds}</confirm-timeout>" if seconds else ""
            sent_at = time.monotonic()
            try:
                self._edit(costs, "candidate")
                self.session.do(f"<commit>{terms}</commit>", "the commit")
            except NetconfError:
                self._discard()
                raise
            self.reverts_at = sent_at + seconds if seconds else None
            self.may_hide_a_timer = False
        self._set = (self._set | costs.keys()) - {i for i, cost in costs.items() if cost is None}

    def cancel(self) -> None:
        """Back to before the first of the commits that await confirmation."""
        self.session.do("<cancel-commit/>", "cancel-commit")
        self.reverts_at = None
        self._discard()

    def save(self) -> None:
        """Where a router keeps a startup configuration apart, a reboot would undo the change."""
        if self.session.supports("startup"):
            ends = "<target><startup/></target><source><running/></source>"
            try:
                self.session.do(f"<copy-config>{ends}</copy-config>", "saving to startup")
            except NetconfError as error:
                self._on_warning(f"{error.problem}. A reboot may bring back the cost it had")

    def close(self) -> None:
        """Some routers keep a dirty candidate, or its lock, after the session has gone."""
        with suppress(NetconfError):
            if "candidate" in self._locked:
                self._discard()
        while self._locked and self.session.connected:
            with suppress(NetconfError):
                self._unlock(self._locked[-1])
        self.session.close()

    def _unlock(self, target: str) -> None:
        self._locked.remove(target)
        self.session.do(f"<unlock><target><{target}/></target></unlock>", "unlock")

    def _try_lock(self, target: str, *, last_try: bool) -> bool:
        try:
            self.session.do(f"<lock><target><{target}/></target></lock>", f"a lock on {target}")
        except RequestRefusedError as refusal:
            tags = {error.tag for error in refusal.errors}
            if target == "running" and self._has_candidate and "operation-not-supported" in tags:
                return True
            if not tags & {"lock-denied", "in-use", "resource-denied"}:
                raise
            if last_try:
                raise self._held(target, refusal) from None
            return False
        self._locked.append(target)
        return True

    def _held(self, target: str, refusal: RequestRefusedError) -> LockHeldError:
        said = "; ".join(map(str, refusal.errors))
        holder = next((error.session_id for error in refusal.errors if error.session_id), "0")
        if holder == "0":  # RFC 6241, section 7.5: not a NETCONF session
            problem = f"{self.name}'s {target} configuration is in use: {said}"
            return LockHeldError(problem, "Have that work committed or discarded, and try again.")
        who = f"session {holder}"
        with suppress(NetconfError):
            state = self.session.get(
                f'<netconf-state xmlns="{_MONITORING}"><sessions/></netconf-state>'
            )
            for each in find_all(state, "netconf-state/sessions/session"):
                if text_of(each, "session-id") == holder:
                    where = text_of(each, "source-host")
                    who += f" of {text_of(each, 'username')}" + (f" at {where}" if where else "")
        problem = f"{self.name}'s {target} configuration is locked by {who} ({said})"
        return LockHeldError(problem, "Try again when that session has ended.")

    def _edits(self, costs: InterfaceCosts) -> list[str]:
        removal = "remove" if _BASE_1_1 in self.session.capabilities else "delete"
        return [
            self._entries[interface].edit(cost, removal)
            for interface, cost in costs.items()
            if cost is not None or interface in self._set
        ]

    def _edit(self, costs: InterfaceCosts, target: str, options: str = "") -> None:
        if target == "running" and self.session.supports("rollback-on-error"):
            options += "<error-option>rollback-on-error</error-option>"
        for edit in self._edits(costs):
            where = f"<target><{target}/></target>{options}"
            config = f'<config xmlns="{BASE}">{edit}</config>'
            self.session.do(f"<edit-config>{where}{config}</edit-config>", "the edit")

    def _discard(self) -> None:
        if self._has_candidate and self.session.connected:
            self.session.do("<discard-changes/>", "discard-changes")
