"""The life of `netmgr agent frr`."""

import asyncio
import fcntl
import logging
import shutil
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from netmgr.errors import FileError, InputError, UnknownError
from netmgr_agents.frr.backend import FrrBackend
from netmgr_agents.frr.vtysh import Vtysh
from netmgr_agents.netconf.credentials import Logins, ensure_key, make_private_folder, public_key
from netmgr_agents.netconf.listener import Listener, load_ssh
from netmgr_agents.netconf.server import Server
from netmgr_yang import YangError

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Options:
    host: str
    port: int
    user: str
    authorized_keys: Path
    state_folder: Path
    vtysh_options: Sequence[str] = ()
    save: bool = False


def serve(options: Options, on_ready: Callable[[int, str], None]) -> None:
    """Until a signal ends it. `on_ready` is given the port and the public host key."""
    program = shutil.which("vtysh")
    if program is None:
        raise InputError("vtysh is not on the PATH", "Run this on a router that has FRR.")
    _require_keys(options.authorized_keys)
    make_private_folder(options.state_folder)
    with _alone_in(options.state_folder):
        host_key_file = options.state_folder / "host_key"
        ensure_key(host_key_file)
        host_key = public_key(host_key_file)
        vtysh = Vtysh([program, *options.vtysh_options])
        backend = FrrBackend(vtysh, options.state_folder / "unconfirmed.json", save=options.save)
        _recover(backend)
        logins = Logins(options.user, host_key_file, options.authorized_keys)
        listener = Listener(Server(backend), logins)
        asyncio.run(_listen(listener, options, lambda: on_ready(listener.port, host_key)))


async def _listen(listener: Listener, options: Options, on_ready: Callable[[], None]) -> None:
    stopping = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    await listener.start(options.host, options.port)
    try:
        on_ready()
        await stopping.wait()
    finally:
        listener.close()
        await listener.wait_closed()


def _recover(backend: FrrBackend) -> None:
    try:
        undone = backend.recover()
    except YangError as error:
        cure = (
            "Start zebra and ospfd, and run this as root or as a member of the group frrvty. "
            "If FRR's sockets are in an unusual place, give --vty-socket or --pathspace."
        )
        raise UnknownError(f"Cannot use FRR: {error.message}", cure) from None
    for name, cost in undone.items():
        log.warning(
            "undid an unconfirmed commit: the cost of %s is %s again", name, cost or "unset"
        )


def _require_keys(path: Path) -> None:
    load_ssh()
    from netmgr_agents.netconf.ssh import read_authorized_keys

    cure = "Put the manager's public key in it, as in ~/.ssh/authorized_keys."
    try:
        read_authorized_keys(path)
    except OSError as error:
        raise FileError(path, None, f"cannot read this file: {error.strerror}", cure) from None
    except ValueError:
        raise FileError(path, None, "this holds no public key", cure) from None


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """A second agent would undo the first one's commit as if it had crashed."""
    try:
        file = (folder / "lock").open("w")
    except OSError as error:
        problem = f"cannot write in this folder: {error.strerror}"
        raise FileError(folder, None, problem, "Choose another with --state-dir.") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FileError(
                folder, None, "another agent is using this folder", "Stop it."
            ) from None
        yield
