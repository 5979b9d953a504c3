"""Where one message ends and the next begins (RFC 6242 section 4)."""

import re
from dataclasses import dataclass

MAX_MESSAGE = 4 * 1024 * 1024
END_OF_MESSAGE = b"]]>]]>"

_MAX_CHUNK = 4294967295
_CHUNK_HEADER = re.compile(rb"\n#(#|[1-9][0-9]{0,9})\n")
_PART_OF_HEADER = re.compile(rb"(\n(#(#|[1-9][0-9]{0,9})?)?)?")
_MESSAGE_ID = re.compile(rb"""message-id\s*=\s*(?:"([^"<&]*)"|'([^'<&]*)')""")
_HEAD = 2048  # how far into a message its id is looked for


class FramingError(Exception):
    """The stream cannot be followed any further."""


@dataclass(frozen=True, slots=True)
class Oversized:
    """Stands for a message over the limit, the rest of which is thrown away as it comes."""

    head: bytes


def frame(message: bytes, chunked: bool) -> bytes:
    if chunked:
        return b"\n#%d\n%b\n##\n" % (len(message), message)
    return message + END_OF_MESSAGE


def guess_message_id(message: bytes) -> str | None:
    """The id of a message that cannot be parsed, so that the client can place our error."""
    found = _MESSAGE_ID.search(message, 0, _HEAD)
    return (found[1] or found[2] or b"").decode(errors="replace") if found else None


class Deframer:
    """Works on bytes alone, so a character may straddle two reads or two chunks."""

    def __init__(self, limit: int = MAX_MESSAGE) -> None:
        self.chunked = False  # may change between two messages
        self._limit = limit
        self._unread = bytearray()
        self._message = bytearray()
        self._chunk_left = 0
        self._discarding = False

    def feed(self, data: bytes) -> None:
        self._unread += data

    def next_message(self) -> bytes | Oversized | None:
        """None until more is fed."""
        while True:
            before = len(self._unread)
            ended = self._read_chunk() if self.chunked else self._read_to_mark()
            if self._discarding:
                self._message.clear()
                self._discarding = not ended
            elif self._is_oversized():
                self._discarding = not ended
                return Oversized(self._take()[:_HEAD])
            elif ended:
                return self._take()
            if len(self._unread) == before:
                return None

    def _is_oversized(self) -> bool:
        if len(self._message) + self._chunk_left <= self._limit:
            return False
        enough = len(self._message) >= min(_HEAD, self._limit)
        return enough or guess_message_id(bytes(self._message)) is not None

    def _take(self) -> bytes:
        message = bytes(self._message)
        self._message.clear()
        return message

    def _keep(self, count: int) -> None:
        self._message += self._unread[:count]
        del self._unread[:count]

    def _read_to_mark(self) -> bool:
        end = self._unread.find(END_OF_MESSAGE)
        if end < 0:
            self._keep(max(0, len(self._unread) - len(END_OF_MESSAGE) + 1))
            return False
        self._keep(end)
        del self._unread[: len(END_OF_MESSAGE)]
        return True

    def _read_chunk(self) -> bool:
        if self._chunk_left:
            count = min(self._chunk_left, len(self._unread))
            self._keep(count)
            self._chunk_left -= count
            return False
        started = bool(self._message) or self._discarding
        # Some clients, and anyone typing, end the hello with a line break.
        while not started and self._unread.startswith((b"\n\n", b"\r")):
            del self._unread[:1]
        header = _CHUNK_HEADER.match(bytes(self._unread[:13]))
        if header is None:
            if _PART_OF_HEADER.fullmatch(bytes(self._unread[:13])):
                return False
            raise FramingError("A chunk header was expected. Both sides offered base:1.1.")
        del self._unread[: header.end()]
        if header[1] == b"#":
            if not started:
                raise FramingError("A message has at least one chunk.")
            return True
        self._chunk_left = int(header[1])
        if self._chunk_left > _MAX_CHUNK:
            raise FramingError(f"A chunk holds at most {_MAX_CHUNK} bytes.")
        return False
