"""Starting a lab and steering it from another process. Cheap to import, and safe among threads."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from netmgr.errors import NetmgrError, NotFoundError, UnknownError
from netmgr_agents.lab import wire
from netmgr_agents.lab.directory import LabDirectory
from netmgr_agents.lab.wire import Json

SETTLE_TIMEOUT = 300.0
_ANSWER_TIMEOUT = 60.0
_STOP_TIMEOUT = 15.0


@dataclass(frozen=True)
class Orders:
    topology: str
    directory: str
    changes: Sequence[str] = ()
    seed: int = 0
    pcap: str | None = None
    tun: bool = False
    tun_router: str | None = None


class Lab:
    """The lab that runs in a folder. A prefix may be given as a router's name."""

    def __init__(self, directory: Path | str) -> None:
        self.directory = LabDirectory(Path(directory))
        self.config = self.directory.config

    @property
    def running(self) -> bool:
        return self.directory.running() is not None

    def status(self) -> Json:
        return self._ask("status")

    def routes(self, router: str) -> Json:
        return self._ask("routes", name=router)

    def settle(self, timeout: float = SETTLE_TIMEOUT) -> Json:
        answer = self._ask("settle", patience=timeout + _ANSWER_TIMEOUT, timeout=timeout)
        if not answer["converged"]:
            cure = "It is still running: `netmgr lab watch` shows what keeps changing."
            raise UnknownError(f"The lab has not converged after {timeout:g} s", cure)
        return answer

    def link(self, one: str, other: str, up: bool, *, silent: bool = False) -> Json:
        return self._ask("link", one=one, other=other, up=up, silent=silent)

    def cost(self, one: str, other: str, cost: int, *, one_way: bool = False) -> Json:
        return self._ask("cost", one=one, other=other, cost=cost, one_way=one_way)

    def impair(
        self, one: str, other: str, *, delay_ms: float | None = None, loss: float | None = None
    ) -> Json:
        return self._ask("impair", one=one, other=other, delay=delay_ms, loss=loss)

    def router(self, name: str, running: bool) -> Json:
        return self._ask("router", name=name, running=running)

    def route(self, router: str, prefix: str, via: str | None) -> Json:
        """With no neighbour, the route discards."""
        return self._ask("route", name=router, prefix=prefix, via=via)

    def remove_route(self, router: str, prefix: str) -> Json:
        return self._ask("remove_route", name=router, prefix=prefix)

    def fault(self, router: str, prefix: str | None = None, via: str | None = None) -> Json:
        """Transit traffic is lost, or sent to `via`, while the route table stays right."""
        return self._ask("fault", name=router, prefix=prefix, via=via)

    def clear_faults(self, router: str) -> Json:
        return self._ask("clear_faults", name=router)

    def watch(self, destination: str | None = None) -> Iterator[Json]:
        """Each change of route from this call on, until the lab stops."""
        answers = self._answers({"command": "watch", "destination": destination}, None)
        next(answers, None)
        return answers

    def down(self) -> bool:
        """Return once its process has gone, with whether there was one."""
        state = self.directory.running()
        if state:
            with suppress(NetmgrError):
                self._ask("down", patience=_STOP_TIMEOUT)
            if not self._gone_within(_STOP_TIMEOUT):
                os.kill(state.pid, signal.SIGKILL)  # the lock shows that the id is still the lab's
                self._gone_within(_STOP_TIMEOUT)
        self.directory.clear()
        return state is not None

    def _gone_within(self, seconds: float) -> bool:
        end = time.monotonic() + seconds
        while self.running and time.monotonic() < end:
            time.sleep(0.02)
        return not self.running

    def _ask(self, command: str, /, patience: float = _ANSWER_TIMEOUT, **arguments: Any) -> Json:
        request = {"command": command, **arguments}
        with closing(self._answers(request, min(patience, 1e6))) as answers:
            answer = next(answers, None)
        if answer is None:
            raise UnknownError("The lab gave no answer", f"See {self.directory.log}.")
        return answer

    def _answers(self, request: Json, timeout: float | None) -> Generator[Json, None, None]:
        state = self.directory.running()
        if state is None:
            cure = "Name its folder with --dir, or start one with `netmgr lab up textbook`."
            raise NotFoundError(f"No lab is running in {self.directory.path}", cure)
        try:
            with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as lines:
                connection.settimeout(timeout)
                connection.connect(str(state.socket))
                connection.sendall(wire.encode(request))
                yield from (wire.decode(line) for line in lines if line.endswith(b"\n"))
        except OSError as error:
            problem = f"The lab in {self.directory.path} does not answer: {error.strerror or error}"
            raise UnknownError(problem, "It may be starting, or belong to another user.") from None


class OwnLab(Lab):
    """A lab that this process started. It stops when this process ends, unless it is detached."""

    def __init__(self, orders: Orders) -> None:
        super().__init__(orders.directory)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "netmgr_agents.lab.process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self._lifeline = self._process.stdin
        try:
            self._lifeline.write(wire.encode(asdict(orders)))
            with self._process.stdout as answers:
                if not (line := answers.readline()):
                    raise UnknownError("The lab ended as it started", f"See {self.directory.log}.")
            wire.decode(line)
        except BaseException:
            self._process.terminate()
            self._lifeline.close()
            self._process.wait()
            raise

    def detach(self) -> None:
        self._lifeline.write(b"stay\n")
        self._lifeline.close()

    def wait(self) -> int:
        return self._process.wait()

    def down(self) -> bool:
        was_running = self._process.poll() is None and super().down()
        self._lifeline.close()
        self._process.wait()
        return was_running

    def __enter__(self) -> "OwnLab":
        return self

    def __exit__(self, *_: object) -> None:
        self.down()


def start_lab(topology: Path | str, directory: Path | str, **options: Any) -> OwnLab:
    """Return once its routers answer; `settle` waits for their routes. See `Orders` for options."""
    return OwnLab(Orders(os.fspath(topology), os.fspath(directory), **options))
