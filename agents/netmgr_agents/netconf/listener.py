"""Puts a server on a TCP port, and keeps its timer. SSH is loaded at the first connection."""

import asyncio
import importlib
import logging
import socket
import time
import warnings
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

from netmgr.errors import InputError
from netmgr_agents.netconf.credentials import Logins
from netmgr_agents.netconf.server import Server
from netmgr_yang.schema import root

log = logging.getLogger(__name__)

Result = TypeVar("Result")
MAX_CONNECTIONS = 64


class Listener:
    """Use it on the thread of its event loop."""

    def __init__(self, server: Server, logins: Logins) -> None:
        self.server = server
        self.logins = logins
        self.port = 0
        self._answering = True
        self._socket: socket.socket | None = None
        self._connections: set[asyncio.Task[None]] = set()
        self._chores: set[asyncio.Task[None]] = set()
        self._timer: asyncio.TimerHandle | None = None
        self._worker = ThreadPoolExecutor(1, "netconf") if server.backend.blocks else None

    async def start(self, host: str = "127.0.0.1", port: int = 0) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._socket = socket.create_server((host, port), family=family)
        except OSError as error:
            reason = (error.strerror or str(error)).partition(" (")[0]
            problem = f"Cannot listen for NETCONF on {host} port {port}: {reason}"
            raise InputError(problem, "Choose another address or port.") from None
        self._socket.setblocking(False)
        self.port = self._socket.getsockname()[1]
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._socket, self._accept, self._socket)

    def power_off(self) -> None:
        """Drop everyone, undo any unconfirmed commit, and turn callers away. The port is kept."""
        self._answering = False
        for connection in self._connections:
            connection.cancel()
        if self._worker is None:
            self.server.reset()
        else:
            self.spawn(self.call(self.server.reset))

    def power_on(self) -> None:
        self._answering = True

    def close(self) -> None:
        if self._socket is not None:
            self._loop.remove_reader(self._socket)
            self._socket.close()
            self._socket = None
            self.power_off()

    async def wait_closed(self) -> None:
        while tasks := self._connections | self._chores:
            await asyncio.wait(tasks)
        if self._timer:
            self._timer.cancel()
        if self._worker:
            self._worker.shutdown()

    async def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run something of the server's, after all that was asked before it."""
        if self._worker is None:
            try:
                return function(*arguments)
            finally:
                self._set_timer()
        future = self._loop.run_in_executor(self._worker, function, *arguments)
        future.add_done_callback(lambda _: self._set_timer())
        return await asyncio.shield(future)

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.ensure_future(work)
        self._chores.add(task)
        task.add_done_callback(self._chores.discard)

    def _set_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        deadline = self.server.datastores.deadline()
        if deadline is not None and self._socket is not None:
            self._timer = self._loop.call_later(deadline - time.monotonic(), self._tick)

    def _tick(self) -> None:
        self.spawn(self.call(self.server.datastores.tick))

    def _accept(self, listening: socket.socket) -> None:
        try:
            connected, _ = listening.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError as error:  # out of descriptors: wait, rather than spin
            log.warning("cannot accept a NETCONF connection: %s", error)
            self._loop.remove_reader(listening)
            self._loop.call_later(1, self._accept_again, listening)
            return
        if not self._answering or len(self._connections) >= MAX_CONNECTIONS:
            connected.close()
            return
        task = self._loop.create_task(self._serve(connected))
        self._connections.add(task)
        task.add_done_callback(self._connections.discard)

    def _accept_again(self, listening: socket.socket) -> None:
        if listening is self._socket:
            self._loop.add_reader(listening, self._accept, listening)

    async def _serve(self, connected: socket.socket) -> None:
        try:
            # In a thread: it takes a second, in which a lab's routers must go on talking.
            await asyncio.to_thread(load_ssh)
        except BaseException:
            connected.close()
            raise
        from netmgr_agents.netconf.ssh import serve_connection

        await serve_connection(self, connected)


@cache
def load_ssh() -> None:
    """Import asyncssh and compile the schema."""
    # On import it names ciphers that cryptography has deprecated, which is no user's concern.
    warnings.filterwarnings("ignore", module=r"asyncssh\.crypto")
    importlib.import_module("netmgr_agents.netconf.ssh")
    root()
