"""Sessions from hello to close, as bytes in and bytes out."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from itertools import count

from lxml import etree

from netmgr_agents.netconf import messages
from netmgr_agents.netconf.backend import Backend
from netmgr_agents.netconf.datastores import Client, Datastores
from netmgr_agents.netconf.framing import (
    MAX_MESSAGE,
    FramingError,
    Oversized,
    frame,
    guess_message_id,
)
from netmgr_agents.netconf.messages import RpcError, base
from netmgr_agents.netconf.monitoring import BASE_1_0, BASE_1_1, capabilities
from netmgr_agents.netconf.operations import Call
from netmgr_agents.netconf.session import Session
from netmgr_yang import YangError
from netmgr_yang.codec import Element, xml_safe

log = logging.getLogger(__name__)


class Server:
    """For one thread at a time. Call `datastores.tick` at `datastores.deadline`."""

    def __init__(self, backend: Backend, clock: Callable[[], float] = time.monotonic) -> None:
        self.backend = backend
        self.datastores = Datastores(backend, clock)
        self.sessions: dict[int, Session] = {}
        self.counters: Counter[str] = Counter()
        self.since = datetime.now(UTC)
        self._numbers = count(1)

    def open(self, user: str, host: str, hang_up: Callable[[], None]) -> tuple[Session, bytes]:
        """A new session, and the hello to send on it."""
        session = Session(Client(next(self._numbers), user), host, hang_up)
        self.sessions[session.client.session] = session
        self.counters["in-sessions"] += 1
        hello = messages.new_message("hello")
        listed = etree.SubElement(hello, base("capabilities"))
        for capability in capabilities():
            etree.SubElement(listed, base("capability")).text = capability
        etree.SubElement(hello, base("session-id")).text = str(session.client.session)
        return session, frame(messages.serialize(hello), chunked=False)

    def respond(self, session: Session) -> bytes | None:
        """Answer the next message fed to the session's deframer; None if none is whole yet.

        Hang up once the answer is sent if the session is then closed.
        """
        if session.closed:
            return None
        try:
            message = session.deframer.next_message()
        except FramingError as error:  # RFC 6242 section 4.2: the session must end
            self.end(session)
            return self._refuse(session, messages.malformed(str(error)), b"")
        if message is None:
            return None
        if not session.greeted:
            return self._greet(session, message)
        if isinstance(message, Oversized):
            return self._refuse(session, _too_big(), message.head)
        try:
            request = messages.parse(message)
            _require_rpc(request)
        except RpcError as error:
            return self._refuse(session, error, message)
        return self._call(session, request)

    def end(self, session: Session, *, dropped: bool = True) -> None:
        if session.closed:
            return
        session.closed = True
        del self.sessions[session.client.session]
        self.counters["dropped-sessions"] += dropped
        self.datastores.release(session.client)

    def reset(self) -> None:
        """Forget all that a reboot would, and undo any unconfirmed commit."""
        for session in list(self.sessions.values()):
            self.end(session)
            session.hang_up()
        self.datastores.reset()
        self.counters.clear()
        self.since = datetime.now(UTC)

    def _greet(self, session: Session, message: bytes | Oversized) -> bytes:
        try:
            if isinstance(message, Oversized):
                raise _too_big()
            offered = _offered(messages.parse(message))
        except RpcError as error:  # RFC 6241 section 8.1: the session must end
            self.counters["in-bad-hellos"] += 1
            self.end(session, dropped=False)
            return self._refuse(session, error, b"")
        session.greeted = True
        session.deframer.chunked = BASE_1_1 in offered
        return b""

    def _call(self, session: Session, request: Element) -> bytes:
        self._count(session, "in-rpcs")
        reply = messages.reply_to(request)
        try:
            self.datastores.tick()  # a confirmation that comes late must find its commit undone
            Call(self, session, request[0], reply).run()
        except YangError as error:
            del reply[:]
            messages.add_errors(reply, [error])
        except Exception:
            log.exception("a request by %s met a fault in the server", session.client)
            del reply[:]
            failed = YangError("operation-failed", "The server met a fault. See its log.")
            messages.add_errors(reply, [failed])
        if reply[0].tag == base("rpc-error"):
            self._count(session, "out-rpc-errors")
        return frame(messages.serialize(reply), session.deframer.chunked)

    def _refuse(self, session: Session, error: RpcError, message: bytes) -> bytes:
        if session.greeted:
            self._count(session, "in-bad-rpcs")
            self._count(session, "out-rpc-errors")
        if error.tag == "malformed-message" and not session.deframer.chunked:
            error.tag = "operation-failed"  # appendix A: that tag is not for a 1.0 client
        reply = messages.new_message("rpc-reply")
        if (message_id := guess_message_id(message)) is not None:
            reply.set("message-id", xml_safe(message_id))
        messages.add_errors(reply, [error])
        return frame(messages.serialize(reply), session.deframer.chunked)

    def _count(self, session: Session, name: str) -> None:
        session.counters[name] += 1
        self.counters[name] += 1


def _too_big() -> RpcError:
    return RpcError("too-big", f"A message holds at most {MAX_MESSAGE} bytes.", layer="rpc")


def _offered(hello: Element) -> set[str]:
    if hello.tag != base("hello") or hello.find(base("session-id")) is not None:
        raise messages.malformed("A session begins with a <hello> that has no session-id.")
    offered = {(each.text or "").strip() for each in hello.iter(base("capability"))}
    if not offered & {BASE_1_0, BASE_1_1}:
        raise messages.malformed(f"The <hello> must offer {BASE_1_0} or {BASE_1_1}.")
    return offered


def _require_rpc(request: Element) -> None:
    if request.tag != base("rpc"):
        name = messages.local_name(request)
        message = f"A request is an <rpc> in the namespace {messages.BASE}."
        raise RpcError("unknown-element", message, {"bad-element": name}, layer="rpc")
    if request.get("message-id") is None:
        info = {"bad-attribute": "message-id", "bad-element": "rpc"}
        raise RpcError("missing-attribute", "An <rpc> needs a message-id.", info, layer="rpc")
    if len(request) != 1:
        raise messages.malformed("An <rpc> holds exactly one operation.")
