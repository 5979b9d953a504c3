"""Datagrams to one agent and back, with timeouts, retries and a rate limit."""

import asyncio
import socket
from collections.abc import Callable
from typing import Any, TypeVar

from netmgr.collect.snmp.errors import Fault, MalformedError, SnmpError
from netmgr.config.snmp import SnmpSettings

_Answer = TypeVar("_Answer")
_LARGEST_DATAGRAM = 65535
_DATAGRAMS_AT_ONCE = 16


class Channel:
    """One request at a time. The socket is connected, so no other host can answer."""

    def __init__(self, host: str, settings: SnmpSettings) -> None:
        self.place = f"{host} port {settings.port}"
        self._host = host
        self._settings = settings
        self._loop = asyncio.get_running_loop()
        self._socket: socket.socket | None = None
        self._deadline = self._loop.time() + settings.max_seconds
        self._next_send = 0.0
        self._waiting: tuple[asyncio.Future[Any], Callable[[bytes], Any]] | None = None
        self._heard_nonsense = False

    def close(self) -> None:
        if self._socket is not None:
            self._loop.remove_reader(self._socket.fileno())
            self._socket.close()
            self._socket = None

    async def exchange(
        self, message: bytes, understand: Callable[[bytes], _Answer | None]
    ) -> _Answer:
        """`understand` returns None for the answer to some other request."""
        self._heard_nonsense = False
        try:
            connection = self._socket or await self._connect()
            for _ in range(self._settings.retries + 1):
                await self._wait_for_turn()
                connection.send(message)
                answer: asyncio.Future[_Answer | None] = self._loop.create_future()
                self._waiting = answer, understand
                # The loop reads sockets before it runs timers: our own delays are no timeouts.
                timer = self._loop.call_later(self._settings.timeout, _give_up, answer)
                try:
                    if (understood := await answer) is not None:
                        return understood
                finally:
                    timer.cancel()
                    self._waiting = None
        except ConnectionRefusedError:
            cure = "Start its SNMP agent, or correct the port."
            raise SnmpError(Fault.UNREACHABLE, f"nothing listens on {self.place}", cure) from None
        except OSError as error:
            problem = f"cannot reach {self.place} ({error.strerror})"
            raise SnmpError(Fault.UNREACHABLE, problem, "Check this host's routes.") from None
        raise self._silence()

    def _silence(self) -> SnmpError:
        if self._heard_nonsense:
            cure = "Check that this is an SNMP agent, or try another SNMP version."
            return SnmpError(
                Fault.UNDECODABLE, f"the reply of {self.place} cannot be decoded", cure
            )
        cure = "Check that it is up, and that its access list admits this host"
        if self._settings.version != "3":
            cure += "; a wrong community or version also gets no answer"
        return SnmpError(Fault.TIMEOUT, f"no answer from {self.place} (timeout)", f"{cure}.")

    async def _wait_for_turn(self) -> None:
        now = self._loop.time()
        if now > self._deadline:
            problem = f"reading it takes more than {self._settings.max_seconds:g} s"
            raise SnmpError(Fault.TOO_SLOW, problem, "Raise snmp.max_seconds.")
        if rate := self._settings.requests_per_second:
            await asyncio.sleep(self._next_send - now)
            self._next_send = self._loop.time() + 1 / rate

    async def _connect(self) -> socket.socket:
        where, kind = (self._host, self._settings.port), socket.SOCK_DGRAM
        try:
            try:
                found = socket.getaddrinfo(*where, type=kind, flags=socket.AI_NUMERICHOST)
            except socket.gaierror:
                found = await self._loop.getaddrinfo(*where, type=kind)
        except (socket.gaierror, UnicodeError):
            problem = f"the host name {self._host} is not known"
            raise SnmpError(Fault.NO_HOST, problem, "Correct it, or give an address.") from None
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        connection = socket.socket(family, kind)
        try:
            connection.setblocking(False)
            connection.connect(address)
        except OSError:
            connection.close()
            raise
        self._loop.add_reader(connection.fileno(), self._receive, connection)
        self._socket = connection
        return connection

    def _receive(self, connection: socket.socket) -> None:
        answer, understand = self._waiting or (None, bytes)
        for _ in range(_DATAGRAMS_AT_ONCE):
            wanted = answer if answer is not None and not answer.done() else None
            try:
                datagram = connection.recv(_LARGEST_DATAGRAM)
                if wanted is not None and (understood := understand(datagram)) is not None:
                    wanted.set_result(understood)
                    return
            except BlockingIOError:
                return
            except MalformedError:
                self._heard_nonsense = True
            except OSError as error:
                if wanted is not None:
                    wanted.set_exception(error)
                return


def _give_up(answer: "asyncio.Future[Any]") -> None:
    if not answer.done():
        answer.set_result(None)
