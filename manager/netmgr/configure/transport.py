"""ncclient's SSH session, with our host-key check, a time limit on each stage, and safe framing."""

import getpass
import logging
import socket
from pathlib import Path
from typing import Any

import paramiko
from ncclient import NCClientError
from ncclient.devices.default import DefaultDeviceHandler
from ncclient.transport import AuthenticationError, SSHSession
from ncclient.transport.session import NetconfBase

from netmgr.config.netconf import NetconfSettings
from netmgr.configure.errors import LoginError, SessionLostError
from netmgr.configure.framing import Deframer, FramingError, frame
from netmgr.configure.host_keys import KnownKeys

LONGEST_CONNECT = 15.0
_KEEPALIVE_SECONDS = 20  # a session waits in silence while the network converges
_LOG = f"{__name__}.libraries"

# Both libraries log whole configurations, passwords included, and tracebacks for what we report.
for _name in ("ncclient", _LOG):
    logging.getLogger(_name).setLevel(logging.CRITICAL)


class AnyDevice(DefaultDeviceHandler):  # type: ignore[misc]
    def perform_qualify_check(self) -> bool:
        return False  # some routers answer outside the NETCONF namespace

    def handle_raw_dispatch(self, raw: str) -> Exception:
        return FramingError("it sent something that is not XML")


class Transport(SSHSession):  # type: ignore[misc]
    def __init__(self, router: str, host: str, settings: NetconfSettings) -> None:
        self.device = AnyDevice()
        super().__init__(self.device)
        self.parser = self
        self._router, self._host, self._settings = router, host, settings
        self._deframer = Deframer()

    def open(self, known_hosts: Path) -> None:
        settings = self._settings
        known = KnownKeys(known_hosts, self._router, self._host, settings.port)
        patience = min(settings.timeout, LONGEST_CONNECT)
        try:
            self._start_ssh(known, patience)
            self._log_in()
            self._channel = self._transport.open_session(timeout=settings.timeout)
            self._channel.settimeout(settings.timeout)
            self._start_subsystem()
            self._connected = True
            self._post_connect(settings.timeout)
        except (OSError, EOFError, paramiko.SSHException, NCClientError, FramingError) as error:
            self.close()
            reason = getattr(error, "strerror", None) or str(error) or "it hung up"
            raise SessionLostError(
                f"{self._router} gave no NETCONF session at {self._host} port {settings.port}: "
                f"{reason}",
                "Check that it is up, that NETCONF is on, and the port under `netconf:`.",
            ) from None
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Without waiting for ncclient's thread, which ends when it sees the channel close."""
        self._closing.set()
        self._connected = False
        if self._transport:
            self._transport.close()

    def send(self, message: str) -> None:
        """At once: ncclient's own queue is looked at ten times a second."""
        self._channel.sendall(frame(message.encode(), chunked=self._chunked))

    def parse(self, data: bytes) -> None:
        for message in self._deframer.feed(data, chunked=self._chunked):
            self._dispatch_message(message.decode(errors="replace").strip())

    @property
    def _chunked(self) -> bool:
        return bool(self._base == NetconfBase.BASE_11)

    def _start_ssh(self, known: KnownKeys, patience: float) -> None:
        connection = socket.create_connection((self._host, self._settings.port), patience)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        ssh = self._transport = paramiko.Transport(connection)
        ssh.set_log_channel(_LOG)
        ssh.banner_timeout = ssh.handshake_timeout = patience
        ssh.auth_timeout = self._settings.timeout
        # Ask first for the kinds of key that we could recognise.
        options = ssh.get_security_options()
        options.key_types = sorted(
            options.key_types,
            key=lambda kind: ("ssh-rsa" if kind.startswith("rsa-") else kind) not in known.kinds,
        )
        ssh.start_client(timeout=patience)
        key = ssh.get_remote_server_key()
        known.verify(key.get_name(), key.asbytes())
        ssh.set_keepalive(_KEEPALIVE_SECONDS)

    def _log_in(self) -> None:
        settings = self._settings
        user = settings.username or getpass.getuser()
        password = settings.password.get_secret_value() if settings.password else None
        try:
            if settings.key_file:
                try:
                    self._transport.auth_publickey(user, self._private_key(settings.key_file))
                except paramiko.AuthenticationException:
                    if password is None:
                        raise
            if not self._transport.is_authenticated():
                search = password is None and not settings.key_file
                self._auth(user, password, [], allow_agent=search, look_for_keys=search)
        except (paramiko.AuthenticationException, AuthenticationError):
            raise LoginError(
                f"{self._router} refused the NETCONF login of '{user}'",
                "Check username, and password or key_file, under `netconf:`.",
            ) from None

    def _private_key(self, path: Path) -> paramiko.PKey:
        secret = self._settings.key_passphrase
        passphrase: Any = secret.get_secret_value().encode() if secret else None  # bytes, in truth
        try:
            return paramiko.PKey.from_path(path, passphrase)
        except OSError as error:
            problem, cure = f"cannot be read: {error.strerror}", "Check `key_file`."
        except (ValueError, TypeError, paramiko.SSHException, paramiko.pkey.UnknownKeyType):
            problem = "is no private key, or does not go with the passphrase"
            cure = "Check `key_file` and `key_passphrase`."
        raise LoginError(f"{self._router}'s key file {path} {problem}", cure)

    def _start_subsystem(self) -> None:
        try:
            self._channel.invoke_subsystem("netconf")
        except paramiko.SSHException:
            raise paramiko.SSHException("SSH answers there, but not NETCONF") from None
