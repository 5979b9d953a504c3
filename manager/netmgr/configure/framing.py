"""NETCONF's two framings (RFC 6242, section 4), on bytes.

ncclient decodes each read and each chunk as text, and so fails on a character that lies across two.
"""

import re
from collections.abc import Iterator

LONGEST_MESSAGE = 128 << 20
_END_OF_MESSAGE = b"]]>]]>"
_CHUNK_HEADER = re.compile(rb"\s{0,8}\n#(#|[1-9][0-9]{0,9})\n")
_UNFINISHED_HEADER = re.compile(rb"\s{0,9}(?:\n#(?:#|[1-9][0-9]{0,9})?)?")


class FramingError(Exception):
    pass


def frame(message: bytes, *, chunked: bool) -> bytes:
    return b"\n#%d\n%b\n##\n" % (len(message), message) if chunked else message + _END_OF_MESSAGE


class Deframer:
    def __init__(self, limit: int = LONGEST_MESSAGE) -> None:
        self._limit = limit
        self._unread = bytearray()
        self._chunks = bytearray()

    def feed(self, data: bytes, *, chunked: bool) -> Iterator[bytes]:
        searched = max(len(self._unread) - len(_END_OF_MESSAGE), 0)
        self._unread += data
        yield from self._chunked() if chunked else self._delimited(searched)

    def _delimited(self, searched: int) -> Iterator[bytes]:
        while (end := self._unread.find(_END_OF_MESSAGE, searched)) >= 0:
            message, searched = bytes(self._unread[:end]), 0
            del self._unread[: end + len(_END_OF_MESSAGE)]
            yield message
        self._within_limit(len(self._unread))

    def _chunked(self) -> Iterator[bytes]:
        while header := _CHUNK_HEADER.match(self._unread):
            start = header.end()
            if header[1] == b"#":
                message, self._chunks = bytes(self._chunks), bytearray()
                del self._unread[:start]
                yield message
                continue
            size = int(header[1])
            self._within_limit(len(self._chunks) + size)
            if len(self._unread) < start + size:
                return
            self._chunks += self._unread[start : start + size]
            del self._unread[: start + size]
        if not _UNFINISHED_HEADER.fullmatch(self._unread):
            raise FramingError("it sent a malformed chunk")

    def _within_limit(self, size: int) -> None:
        if size > self._limit:
            raise FramingError(f"it sent a message of more than {self._limit:,} bytes")
