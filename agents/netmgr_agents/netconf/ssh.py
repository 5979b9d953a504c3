"""SSH for the server: logins, and the netconf subsystem. No shell, command or forwarding."""

from __future__ import annotations

import asyncio
import hmac
import logging
import socket
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import asyncssh

from netmgr.files.text import wide_or_marked_encoding
from netmgr_agents.netconf.credentials import Logins
from netmgr_agents.netconf.session import Session

if TYPE_CHECKING:
    from netmgr_agents.netconf.listener import Listener

log = logging.getLogger(__name__)

LOGIN_TIMEOUT = 60.0  # seconds; the same again for the hello
MAX_SESSIONS = 8  # on one connection
MAX_PASSWORD_TRIES = 3  # likewise
_KEEPALIVE = 20.0  # seconds; after three unanswered, a vanished client's locks are freed


async def serve_connection(listener: Listener, connected: socket.socket) -> None:
    """Until the client leaves or the task is cancelled."""
    gate = _Gate(listener)
    host = "a client"
    try:
        host = connected.getpeername()[0]
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection = await asyncssh.run_server(
            connected,
            config=None,
            server_factory=lambda: gate,
            server_host_keys=[_host_key(listener.logins.host_key_file.read_bytes())],
            encoding=None,
            allow_pty=False,
            agent_forwarding=False,
            gss_host=None,
            login_timeout=LOGIN_TIMEOUT,
            keepalive_interval=_KEEPALIVE,
        )
        await connection.wait_closed()
    except (OSError, asyncssh.Error) as error:
        log.info("%s left without logging in: %s", host, error)
    finally:
        if gate.connection is not None:
            gate.connection.abort()
        else:
            connected.close()


@lru_cache(maxsize=4)
def _host_key(content: bytes) -> asyncssh.SSHKey:
    return asyncssh.import_private_key(content)


def read_authorized_keys(path: Path) -> asyncssh.SSHAuthorizedKeys:
    """Raises OSError or ValueError."""
    content = path.read_bytes()
    text = content.decode(wide_or_marked_encoding(content) or "utf-8", errors="replace")
    # asyncssh skips a key whose comment is not ASCII.
    return asyncssh.import_authorized_keys(
        text.lstrip("\ufeff").encode("ascii", "backslashreplace").decode()
    )


class _Gate(asyncssh.SSHServer):
    def __init__(self, listener: Listener) -> None:
        self.connection: asyncssh.SSHServerConnection | None = None
        self._listener = listener
        self._logins: Logins = listener.logins
        self._tries = 0
        self._channels: set[_Channel] = set()

    def connection_made(self, conn: asyncssh.SSHServerConnection) -> None:
        self.connection = conn

    def begin_auth(self, username: str) -> bool:
        assert self.connection is not None
        keys = None
        if username == self._logins.username:
            try:
                keys = read_authorized_keys(self._logins.authorized_keys_file)
            except (OSError, ValueError) as error:
                log.error("cannot read %s: %s", self._logins.authorized_keys_file, error)
        self.connection.set_authorized_keys(keys)
        return True

    def public_key_auth_supported(self) -> bool:
        return True

    def password_auth_supported(self) -> bool:
        return self._logins.password is not None

    def validate_password(self, username: str, password: str) -> bool:
        self._tries += 1
        if self._logins.password is None or self._tries > MAX_PASSWORD_TRIES:
            return False
        right = hmac.compare_digest(password.encode(), self._logins.password.encode())
        if right and username == self._logins.username:
            return True
        assert self.connection is not None
        host = self.connection.get_extra_info("peername")[0]
        log.warning("a wrong password or user name came from %s", host)
        return False

    def session_requested(self) -> bool | asyncssh.SSHServerSession[bytes]:
        if len(self._channels) >= MAX_SESSIONS:
            return False
        return _Channel(self._listener, self._channels)


class _Channel(asyncssh.SSHServerSession[bytes]):
    """Reads only while no reply is being made or waits to be sent, which bounds its memory."""

    def __init__(self, listener: Listener, siblings: set[_Channel]) -> None:
        self._listener = listener
        self._siblings = siblings
        self._received: asyncio.Queue[bytes] = asyncio.Queue()  # empty bytes end it
        self._may_write = asyncio.Event()
        self._may_write.set()
        self._lost = False
        siblings.add(self)

    def connection_made(self, chan: asyncssh.SSHServerChannel[bytes]) -> None:
        self._channel = chan

    def subsystem_requested(self, subsystem: str) -> bool:
        return subsystem == "netconf"

    def session_started(self) -> None:
        self._listener.spawn(self._converse())

    def data_received(self, data: bytes, datatype: asyncssh.DataType) -> None:
        if data and not self._lost:
            self._channel.pause_reading()
            self._received.put_nowait(data)

    def eof_received(self) -> bool:
        self._received.put_nowait(b"")
        return True  # what came before it is still to be answered

    def connection_lost(self, exc: Exception | None) -> None:
        self._lost = True
        self._siblings.discard(self)
        self._received.put_nowait(b"")
        self._may_write.set()

    def pause_writing(self) -> None:
        self._may_write.clear()

    def resume_writing(self) -> None:
        self._may_write.set()

    async def _converse(self) -> None:
        listener, server, loop = self._listener, self._listener.server, asyncio.get_running_loop()
        user = self._channel.get_extra_info("username")
        host = self._channel.get_extra_info("peername")[0]

        def hang_up() -> None:
            loop.call_soon_threadsafe(self._channel.abort)

        session, hello = await listener.call(server.open, user, host, hang_up)
        patience = loop.call_later(LOGIN_TIMEOUT, lambda: None if session.greeted else hang_up())
        try:
            await self._send(hello)
            while not session.closed and (data := await self._received.get()):
                session.deframer.feed(data)
                await self._answer(session)
                self._channel.resume_reading()
        finally:
            patience.cancel()
            await listener.call(server.end, session)
            self._channel.exit(0)

    async def _answer(self, session: Session) -> None:
        while not self._lost:
            reply = await self._listener.call(self._listener.server.respond, session)
            if reply is None:
                return
            await self._send(reply)
            await asyncio.sleep(0)  # a long pipeline must not starve the rest of the process

    async def _send(self, data: bytes) -> None:
        if data and not self._channel.is_closing():
            self._channel.write(data)
            await self._may_write.wait()
