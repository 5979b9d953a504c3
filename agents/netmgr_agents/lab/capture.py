"""Every frame on every link, in one pcapng file with an interface for each link."""

import logging
import struct
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from netmgr.errors import FileError
from netmgr_agents.lab.segment import Segment

MAX_BYTES = 1 << 30
_SECTION, _INTERFACE, _PACKET = 0x0A0D0D0A, 1, 6
_ETHERNET, _NAME_OPTION = 1, 2

log = logging.getLogger(__name__)


class Capture:
    def __init__(self, path: Path, segments: Sequence[Segment]) -> None:
        try:
            self._file = path.open("wb", buffering=0)  # so that it can be read while it grows
        except OSError as error:
            problem = f"cannot be written ({error.strerror})"
            raise FileError(path, None, problem, "Give --pcap another file.") from None
        self._segments = segments
        self._written = 0
        self._block(_SECTION, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
        for number, segment in enumerate(segments):
            name = segment.link.name[:200].encode()
            option = struct.pack("<HH", _NAME_OPTION, len(name)) + _padded(name) + bytes(4)
            self._block(_INTERFACE, struct.pack("<HHI", _ETHERNET, 0, 0) + option)
            segment.capture = partial(self._frame, number)

    def close(self) -> None:
        for segment in self._segments:
            segment.capture = None
        self._file.close()

    def _frame(self, interface: int, frame: bytes) -> None:
        high, low = divmod(time.time_ns() // 1000, 1 << 32)
        header = struct.pack("<5I", interface, high, low, len(frame), len(frame))
        self._block(_PACKET, header + _padded(frame))

    def _block(self, kind: int, body: bytes) -> None:
        if self._file.closed:
            return
        length = struct.pack("<I", len(body) + 12)
        try:
            self._written += self._file.write(struct.pack("<I", kind) + length + body + length)
        except OSError as error:
            log.warning("The capture stops here: %s.", error.strerror)
            self.close()
        if self._written > MAX_BYTES:
            log.warning("The capture stops here, at its limit of 1 GiB.")
            self.close()


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)
