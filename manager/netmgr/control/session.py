"""One connection to a switch: requests, their replies, and what the switch says unasked."""

import asyncio
import struct
from collections.abc import Callable, Sequence
from itertools import count

from os_ken.ofproto import ofproto_v1_3 as of

from netmgr.control import replies, requests
from netmgr.control.replies import ProtocolError

PATIENCE_SECONDS = 10.0
_HEADER = struct.Struct(of.OFP_HEADER_PACK_STR)
_LONGEST_REPLY = 16 << 20  # some 100,000 flows
_MOST_UNSENT_BYTES = 16 << 20


class Refused(ProtocolError):
    """The switch answered a request with an error."""


class Session:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.on_message: Callable[[int, bytes], None] = lambda kind, body: None
        self.ended = ""  # why
        self._reader = reader
        self._writer = writer
        self._xids = count(1)
        self._awaited: dict[int, tuple[asyncio.Future[bytes | ProtocolError], bytearray]] = {}
        self._errors: dict[int, str] = {}  # of the changes that are under way

    async def greet(self) -> None:
        self.send(requests.hello())
        version, kind, _, body = await self._next_message()
        if kind != of.OFPT_HELLO:
            raise ProtocolError("its first message is not an OpenFlow hello")
        if not replies.speaks_our_version(version, body):
            self.send(bytes([min(version, of.OFP_VERSION)]) + requests.incompatible()[1:])
            raise ProtocolError(f"it offers wire version {version}, and not 4 (OpenFlow 1.3)")

    def start(self) -> None:
        """After the greeting. `listening` is done when the connection has ended."""
        self.listening = asyncio.create_task(self._listen())

    async def _listen(self) -> None:
        try:
            while True:
                self._dispatch(*await self._next_message())
                await asyncio.sleep(0)  # or a flood from one switch would starve the others
        except ProtocolError as reason:
            self.close(str(reason))
        finally:
            self.close("the controller stopped listening")

    def close(self, reason: str) -> None:
        self.ended = self.ended or reason
        if self._writer.transport.get_write_buffer_size():
            self._writer.transport.abort()
        self._writer.close()
        self._reader.set_exception(EOFError())
        for xid in list(self._awaited):
            self._resolve(xid, ProtocolError(self.ended))

    def send(self, request: bytes, xid: int | None = None) -> int:
        xid = next(self._xids) % 2**32 if xid is None else xid
        if self._writer.transport.get_write_buffer_size() > _MOST_UNSENT_BYTES:
            self.close("it has stopped reading")
        if not self._writer.is_closing():
            self._writer.write(requests.numbered(request, xid))
        return xid

    async def ask(self, request: bytes) -> bytes:
        """The reply's body, or all the entries of a multipart reply."""
        xid = self.send(request)
        if self.ended:
            raise ProtocolError(self.ended)
        answer = asyncio.get_running_loop().create_future()
        self._awaited[xid] = answer, bytearray()
        await asyncio.wait([answer], timeout=PATIENCE_SECONDS)
        if not answer.done():
            self.close(f"it did not answer within {PATIENCE_SECONDS:g} s")
        reply: bytes | ProtocolError = answer.result()
        if isinstance(reply, ProtocolError):
            raise reply
        return reply

    async def change(self, changes: Sequence[bytes]) -> list[str]:
        """Returns after a barrier, with the switch's objection to each change, if any."""
        xids = [self.send(change) for change in changes]
        self._errors.update(dict.fromkeys(xids, ""))
        await self.ask(requests.barrier())
        return [self._errors.pop(xid) for xid in xids]

    async def _next_message(self) -> tuple[int, int, int, bytes]:
        try:
            version, kind, length, xid = _HEADER.unpack(
                await self._reader.readexactly(_HEADER.size)
            )
            if length < _HEADER.size:
                raise ProtocolError(f"a message claims a length of {length}")
            return version, kind, xid, await self._reader.readexactly(length - _HEADER.size)
        except (OSError, EOFError):
            raise ProtocolError("it closed the connection") from None

    def _dispatch(self, version: int, kind: int, xid: int, body: bytes) -> None:
        if version != of.OFP_VERSION:
            raise ProtocolError(f"a message has version {version}, after 1.3 was agreed")
        if kind == of.OFPT_ECHO_REQUEST:
            self.send(requests.echo_reply(body), xid)
        elif kind == of.OFPT_ERROR:
            if xid in self._errors:
                self._errors[xid] = replies.error(body)
            self._resolve(xid, Refused(f"it refused a request ({replies.error(body)})"))
        elif kind in (of.OFPT_BARRIER_REPLY, of.OFPT_FEATURES_REPLY):
            self._resolve(xid, body)
        elif kind != of.OFPT_MULTIPART_REPLY:
            self.on_message(kind, body)
        elif xid in self._awaited:
            (_, flags), entries = replies.split(of.OFP_MULTIPART_REPLY_PACK_STR, body)
            gathered = self._awaited[xid][1]
            gathered += entries
            if len(gathered) > _LONGEST_REPLY:
                raise ProtocolError(f"a reply is longer than {_LONGEST_REPLY >> 20} MiB")
            if not flags & of.OFPMPF_REPLY_MORE:
                self._resolve(xid, bytes(gathered))

    def _resolve(self, xid: int, reply: bytes | ProtocolError) -> None:
        if xid in self._awaited:
            self._awaited.pop(xid)[0].set_result(reply)
