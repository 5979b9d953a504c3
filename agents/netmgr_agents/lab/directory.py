"""A lab's folder. The lab holds a lock on its state file, so a killed one is known to be gone."""

import fcntl
import json
import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TextIO

from netmgr.errors import FileError, InputError

_LONGEST_SOCKET_PATH = 100
_BORROWED = "netmgr-lab-"


class State(NamedTuple):
    pid: int
    socket: Path


class LabDirectory:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.config = self.path / "netmgr.yaml"
        self.keys = self.path / "netconf"
        self.log = self.path / "lab.log"
        self.state_file = self.path / "lab.state"
        self._held: TextIO | None = None

    def claim(self) -> State:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            held = self.state_file.open("a")
        except OSError as error:
            problem = f"cannot hold a lab ({error.strerror})"
            raise FileError(self.path, None, problem, "Give --dir a folder of yours.") from None
        try:
            fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            held.close()
            cure = f"Stop it with `netmgr lab down --dir {self.path}`, or give another --dir."
            raise InputError(f"A lab is already running in {self.path}", cure) from None
        self._held = held
        self._remove_socket()
        socket = self.path / "lab.sock"
        if len(os.fsencode(socket)) > _LONGEST_SOCKET_PATH:
            socket = Path(tempfile.mkdtemp(prefix=_BORROWED)) / "lab.sock"
        held.truncate(0)
        json.dump({"pid": os.getpid(), "socket": str(socket)}, held)
        held.flush()
        return State(os.getpid(), socket)

    def still_ours(self) -> bool:
        return self._held is not None and os.fstat(self._held.fileno()).st_nlink > 0

    def running(self) -> State | None:
        try:
            with self.state_file.open() as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return self._recorded()
        except OSError:
            pass
        return None

    def release(self, state: State) -> None:
        if self.still_ours():
            self.clear()
        elif state.socket.parent != self.path:  # the folder was deleted, and may have a new lab
            _remove(state.socket)

    def clear(self) -> None:
        """Remove what only a running lab needs. The configuration and the history stay."""
        self._remove_socket()
        with suppress(OSError):
            self.state_file.unlink()
        with suppress(OSError):
            if not self.log.stat().st_size:
                self.log.unlink()

    def _recorded(self) -> State | None:
        try:
            written = json.loads(self.state_file.read_text())
            return State(int(written["pid"]), Path(written["socket"]))
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def _remove_socket(self) -> None:
        if (state := self._recorded()) and state.socket.parent.name.startswith(_BORROWED):
            _remove(state.socket)
        _remove(self.path / "lab.sock")


def _remove(socket: Path) -> None:
    with suppress(OSError):
        if socket.is_socket():
            socket.unlink()
        if socket.parent.name.startswith(_BORROWED):
            socket.parent.rmdir()
