"""A switch's TCP connections: one out to its controller, and a loopback port for tools."""

import asyncio
import logging
from contextlib import suppress

from netmgr_agents.openflow.channel import Channel
from netmgr_agents.openflow.core import SwitchCore
from netmgr_agents.openflow.wire import HEADER, Malformed
from netmgr_agents.router import events
from netmgr_agents.router.router import Router

_HOST = "127.0.0.1"
_RETRY_SECONDS = 0.5
_MOST_CONNECTIONS = 32
_MOST_UNREAD_BYTES = 16 << 20

log = logging.getLogger(__name__)


class ControlAgent:
    def __init__(self, router: Router, controller_port: int) -> None:
        self.datapath_id = router.interfaces[1].address
        self.port = 0
        self.connected = False
        self._router = router
        self._controller_port = controller_port
        self._writers: set[asyncio.StreamWriter] = set()

    async def start(self) -> None:
        self._server = await asyncio.start_server(self._converse, _HOST, 0)
        self.port = self._server.sockets[0].getsockname()[1]
        self._calling = asyncio.create_task(self._call_controller())
        self._router.listeners.append(self._heard)

    def close(self) -> None:
        self._calling.cancel()
        self._server.close()
        self._hang_up()

    def _heard(self, event: events.Event) -> None:
        if isinstance(event, events.Stopped):
            self._hang_up()

    def _hang_up(self) -> None:
        for writer in self._writers:
            writer.transport.abort()

    async def _call_controller(self) -> None:
        while True:
            if self._router.running:
                with suppress(OSError):
                    streams = await asyncio.open_connection(_HOST, self._controller_port)
                    self.connected = True
                    await self._converse(*streams, controls=True)
                self.connected = False
            await asyncio.sleep(_RETRY_SECONDS)

    async def _converse(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, controls: bool = False
    ) -> None:
        def send(message: bytes) -> None:
            if writer.transport.get_write_buffer_size() > _MOST_UNREAD_BYTES:
                self._log("it has stopped reading")
                writer.transport.abort()
            elif not writer.is_closing():
                writer.write(message)

        core = self._router.core(SwitchCore)
        if core is None or (len(self._writers) >= _MOST_CONNECTIONS and not controls):
            writer.close()
            return
        self._writers.add(writer)
        channel = Channel(core, send, controls=controls)
        try:
            while True:
                header = await reader.readexactly(HEADER.size)
                if (length := HEADER.unpack(header)[2]) < HEADER.size:
                    raise Malformed(f"a message claims a length of {length}")
                body = await reader.readexactly(length - HEADER.size)
                if core is not self._router.core(SwitchCore):
                    break
                channel.receive(header + body)
                await writer.drain()
        except Malformed as reason:
            self._log(str(reason))
        except (OSError, EOFError, asyncio.CancelledError):
            if (task := asyncio.current_task()) is self._calling and task.cancelling():
                raise
        finally:
            channel.close()
            self._writers.discard(writer)
            writer.close()

    def _log(self, reason: str) -> None:
        log.warning("%s closed an OpenFlow connection: %s", self._router.name, reason)
