"""Running and candidate, their locks, and the confirmed commit (RFC 6241 sections 7.5, 8.3, 8.4)."""

import hmac
import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from netmgr_agents.netconf.backend import Backend
from netmgr_agents.netconf.merge import rebase
from netmgr_agents.netconf.messages import RpcError
from netmgr_yang import Tree, YangError, validate

log = logging.getLogger(__name__)

RUNNING, CANDIDATE = "running", "candidate"
_RETRY_UNDO = 5.0  # seconds


@dataclass(frozen=True, slots=True)
class Client:
    session: int  # 0: not a NETCONF session
    user: str

    def __str__(self) -> str:
        return f"{self.user} (session {self.session})" if self.session else self.user


@dataclass(frozen=True, slots=True)
class Lock:
    holder: Client
    since: datetime


@dataclass(slots=True)
class _Unconfirmed:
    fallback: Tree
    owner: Client
    deadline: float
    token: str | None  # with one, it outlives its session


class Datastores:
    def __init__(self, backend: Backend, clock: Callable[[], float]) -> None:
        self.locks: dict[str, Lock] = {}
        self._backend = backend
        self._clock = clock
        self._seen: Tree = {}  # running, as last read
        self._valid: Tree | None = None
        self._candidate: Tree | None = None  # None: the same as running
        self._unconfirmed: _Unconfirmed | None = None

    def read(self, name: str) -> Tree:
        running = self._follow(by_us=False)
        return self._candidate if name == CANDIDATE and self._candidate is not None else running

    def check(self, config: Tree) -> None:
        if config != self._valid:  # a commit mostly follows a <validate> of the same
            validate(config)
            self._valid = config
        self._backend.check(config)

    def require_writable(self, name: str, client: Client) -> None:
        self._require_unlocked(name, client)
        pending = self._unconfirmed
        if name == RUNNING and pending and pending.owner != client:
            raise RpcError("in-use", f"A commit by {pending.owner} awaits confirmation.")

    def write(self, name: str, config: Tree, client: Client) -> None:
        """`config` must come of a `read` in the same request."""
        self.require_writable(name, client)
        if name == CANDIDATE:
            self._candidate = None if config == self._seen else config
            return
        self.check(config)
        self._change(config, client)
        log.info("%s changed the running configuration", client)
        if self._unconfirmed is None:
            self._backend.remember(None)
        self._follow(by_us=True)

    def discard_changes(self, client: Client) -> None:
        self._require_unlocked(CANDIDATE, client)
        self._candidate = None

    def lock(self, name: str, client: Client) -> None:
        pending = self._unconfirmed
        if held := self.locks.get(name):
            raise _denied(f"The {name} datastore is locked by {held.holder}.", held.holder.session)
        if name == RUNNING and pending and pending.owner != client:
            message = f"A commit by {pending.owner} awaits confirmation."
            raise _denied(message, pending.owner.session)
        if name == CANDIDATE and self._candidate is not None:
            raise _denied("The candidate has changes. Commit or discard them first.", 0)
        self.locks[name] = Lock(client, datetime.now(UTC))

    def unlock(self, name: str, client: Client) -> None:
        held = self.locks.get(name)
        if held is None:
            raise RpcError("operation-failed", f"The {name} datastore is not locked.")
        if held.holder != client:
            raise _denied(f"The {name} datastore is locked by {held.holder}.", held.holder.session)
        del self.locks[name]
        if name == CANDIDATE:  # section 8.3.5.2
            self._candidate = None

    def commit(
        self, client: Client, timeout: float | None, persist: str | None, persist_id: str | None
    ) -> None:
        """With a timeout it is a confirmed commit; without, it confirms any that is under way."""
        self._require_unlocked(RUNNING, client)
        self._require_unlocked(CANDIDATE, client)
        self._require_say(client, persist_id)
        config = self.read(CANDIDATE)
        earlier = self._unconfirmed
        fallback = earlier.fallback if earlier else self._seen
        if self._candidate is not None:
            self.check(config)
        if timeout is not None:
            self._backend.remember(fallback)
        if self._candidate is not None:
            self._change(config, client)
            self._candidate = None
        if timeout is None:
            self._backend.remember(None)
            self._unconfirmed = None
            log.info("%s committed", client)
            return
        token = persist_id if persist is None else persist
        self._unconfirmed = _Unconfirmed(fallback, client, self._clock() + timeout, token)
        self._seen = config  # stands if the next read fails
        self._follow(by_us=True)
        log.info("%s committed, to be confirmed within %g s", client, timeout)

    def cancel_commit(self, client: Client, persist_id: str | None) -> None:
        self._require_say(client, persist_id)
        if self._unconfirmed is None:
            raise RpcError("operation-failed", "No commit awaits confirmation.")
        self._undo(f"{client} cancelled it")

    def release(self, client: Client) -> None:
        """The session has ended."""
        for name in [name for name, held in self.locks.items() if held.holder == client]:
            self.unlock(name, client)
        pending = self._unconfirmed
        if pending and pending.owner == client and pending.token is None:
            self._undo_or_retry("its session ended")

    def reset(self) -> None:
        """As after a reboot."""
        self.locks.clear()
        self._candidate = None
        if self._unconfirmed:
            self._undo_or_retry("the server stopped")

    def deadline(self) -> float | None:
        pending = self._unconfirmed
        return pending.deadline if pending else None

    def tick(self) -> None:
        if self._unconfirmed and self._unconfirmed.deadline <= self._clock():
            self._undo_or_retry("its time ran out")

    def _undo_or_retry(self, why: str) -> None:
        try:
            self._undo(why)
        except YangError as error:
            log.error("could not undo an unconfirmed commit, and will try again: %s", error)
            if self._unconfirmed:
                self._unconfirmed.deadline = self._clock() + _RETRY_UNDO

    def _undo(self, why: str) -> None:
        assert self._unconfirmed is not None
        self._follow(by_us=False)
        self._backend.write(self._unconfirmed.fallback)
        self._backend.remember(None)
        self._unconfirmed = None
        log.warning("undid an unconfirmed commit: %s", why)

    def _change(self, config: Tree, client: Client) -> None:
        try:
            self._backend.write(config)
        except YangError:
            if not self._is_intact():
                # Some of it may have landed. Treat it as a commit whose time has run out.
                failed = _Unconfirmed(self._seen, client, self._clock(), None)
                self._unconfirmed = self._unconfirmed or failed
                self._seen = config
            elif self._unconfirmed is None:
                self._backend.remember(None)
            raise

    def _is_intact(self) -> bool:
        try:
            return self._backend.read() == self._seen
        except YangError:
            return False

    def _follow(self, *, by_us: bool) -> Tree:
        """Read running, and carry what has changed there into the trees that came of it."""
        before, now = self._seen, self._backend.read()
        self._seen = now
        if now is before or now == before:
            return now
        if self._candidate is not None:
            rebased = rebase(before, self._candidate, now)
            self._candidate = None if rebased == now else rebased
        if self._unconfirmed and not by_us:
            fallback = rebase(before, self._unconfirmed.fallback, now)
            try:
                self.check(fallback)
            except YangError:
                return now  # the two changes do not fit together, and the undo must not fail
            self._unconfirmed.fallback = fallback
            self._backend.remember(fallback)
        return now

    def _require_unlocked(self, name: str, client: Client) -> None:
        held = self.locks.get(name)
        if held and held.holder != client:
            message = f"The {name} datastore is locked by {held.holder}."
            raise RpcError("in-use", message, {"session-id": str(held.holder.session)})

    def _require_say(self, client: Client, persist_id: str | None) -> None:
        """Only its own session, or whoever has its token, may settle an unconfirmed commit."""
        pending = self._unconfirmed
        if persist_id is not None:
            token = pending.token if pending else None
            if token is None or not hmac.compare_digest(token.encode(), persist_id.encode()):
                message = "No commit with that persist-id awaits confirmation."
                raise RpcError("invalid-value", message, {"bad-element": "persist-id"})
        elif pending and (pending.token is not None or pending.owner != client):
            cure = "" if pending.token is None else " Give its persist-id."
            raise RpcError("in-use", f"A commit by {pending.owner} awaits confirmation.{cure}")


def _denied(message: str, session: int) -> RpcError:
    return RpcError("lock-denied", message, {"session-id": str(session)})
