"""Who may log in, and the keys and password that a lab makes for itself."""

import os
import secrets
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from netmgr.errors import FileError

DEFAULT_USER = "netmgr"


@dataclass(frozen=True, slots=True)
class Logins:
    """What a server needs. The authorized keys are read anew at each login."""

    username: str
    host_key_file: Path
    authorized_keys_file: Path
    password: str | None = field(default=None, repr=False)


@dataclass(frozen=True, slots=True)
class Credentials:
    """Both sides' secrets, shared by all routers of a lab."""

    folder: Path
    password: str = field(repr=False)
    username: str = DEFAULT_USER

    @property
    def host_key_file(self) -> Path:
        return self.folder / "host_key"

    @property
    def client_key_file(self) -> Path:
        return self.folder / "client_key"

    @property
    def password_file(self) -> Path:
        return self.folder / "password"

    @property
    def known_hosts_file(self) -> Path:
        return self.folder / "known_hosts"

    @property
    def logins(self) -> Logins:
        authorized = _public_file(self.client_key_file)
        return Logins(self.username, self.host_key_file, authorized, self.password)

    def write_known_hosts(self, host: str, ports: Iterable[int]) -> None:
        key = public_key(self.host_key_file)
        lines = "".join(f"{known_hosts_name(host, port)} {key}\n" for port in ports)
        write_private(self.known_hosts_file, lines.encode())


def create_credentials(folder: Path) -> Credentials:
    """Make what is missing in `folder`, and keep what is there."""
    make_private_folder(folder)
    password_file = folder / "password"
    if not password_file.exists():
        write_private(password_file, secrets.token_hex(16).encode() + b"\n")
    password = password_file.read_text(errors="replace").strip()
    if not password:
        raise FileError(password_file, None, "the password is empty", "Delete the file.")
    credentials = Credentials(folder, password)
    ensure_key(credentials.host_key_file)
    ensure_key(credentials.client_key_file)
    public = public_key(credentials.client_key_file) + "\n"
    write_private(_public_file(credentials.client_key_file), public.encode())
    return credentials


def known_hosts_name(host: str, port: int) -> str:
    return host if port == 22 else f"[{host}]:{port}"


def ensure_key(path: Path) -> None:
    """Make an Ed25519 key in OpenSSH's format, unless the file is there."""
    from cryptography.hazmat.primitives import serialization as form
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    if not path.exists():
        key = Ed25519PrivateKey.generate()
        pem = key.private_bytes(form.Encoding.PEM, form.PrivateFormat.OpenSSH, form.NoEncryption())
        write_private(path, pem)


def public_key(private_file: Path) -> str:
    """As in known_hosts and authorized_keys."""
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives import serialization as form

    try:
        key = form.load_ssh_private_key(private_file.read_bytes(), None)
    except (OSError, ValueError, TypeError, UnsupportedAlgorithm):
        problem = "this cannot be read as an OpenSSH private key with no passphrase"
        raise FileError(private_file, None, problem, "Delete it to have a new one made.") from None
    return key.public_key().public_bytes(form.Encoding.OpenSSH, form.PublicFormat.OpenSSH).decode()


def make_private_folder(folder: Path) -> None:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        problem = f"cannot make this folder: {error.strerror}"
        raise FileError(folder, None, problem, "Choose one that you may write to.") from None


def write_private(path: Path, content: bytes) -> None:
    """Write a file whole or not at all, and at no moment readable by others."""
    try:
        descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
        with open(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        os.replace(draft, path)
    except OSError as error:
        raise FileError(path, None, f"cannot write this file: {error.strerror}") from None


def _public_file(private_file: Path) -> Path:
    return private_file.with_suffix(".pub")
