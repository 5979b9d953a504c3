"""The control socket: a Unix socket that only the lab's owner can open."""

import asyncio
import inspect
import json
import os
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from netmgr.errors import InputError, NetmgrError
from netmgr_agents.lab import wire
from netmgr_agents.lab.commands import Commands

_MOST_UNREAD = 16 << 20  # bytes that a watcher may fall behind


class ControlServer:
    def __init__(self, commands: Commands, stop: Callable[[], None]) -> None:
        self._commands = commands
        self._stop = stop

    async def listen(self, path: Path) -> asyncio.Server:
        mask = os.umask(0o177)
        try:
            return await asyncio.start_unix_server(self._serve, path)
        finally:
            os.umask(mask)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(ConnectionError, asyncio.CancelledError):
            try:
                await self._answer(reader, writer)
            except NetmgrError as error:
                writer.write(wire.encode_error(error))
            await writer.drain()

    async def _answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        unknown = InputError("The lab does not understand that", "Is it of another version?")
        try:
            arguments = dict(json.loads(await reader.readline()))
            name = str(arguments.pop("command"))
        except (ValueError, TypeError, KeyError, RecursionError):
            raise unknown from None
        if name == "down":
            writer.write(wire.encode({}))
            self._stop()
        elif name == "watch":
            await self._watch(arguments.get("destination"), reader, writer)
        else:
            command = getattr(self._commands, name, None)
            if not inspect.iscoroutinefunction(command):
                raise unknown
            try:
                answer = await command(**arguments)
            except TypeError:
                raise unknown from None
            writer.write(wire.encode(answer))

    async def _watch(
        self, destination: str | None, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        def tell(change: wire.Json) -> None:
            if writer.transport.get_write_buffer_size() > _MOST_UNREAD:
                writer.transport.abort()
            elif not writer.is_closing():
                writer.write(wire.encode(change))

        stop_watching = self._commands.watch(destination, tell)
        try:
            tell({})
            await reader.read(1)
        finally:
            stop_watching()
