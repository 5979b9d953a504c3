"""Checking a router's SSH host key against a known_hosts file, as OpenSSH would."""

import base64
import hashlib
import shlex
import warnings
from pathlib import Path

from netmgr.configure.errors import HostKeyError
from netmgr.files.text import MEBIBYTE, read_text

with warnings.catch_warnings(action="ignore"):  # it names ciphers that cryptography has deprecated
    from asyncssh import import_known_hosts

_SSH_PORT = 22


class KnownKeys:
    """What the file says of one router."""

    def __init__(self, path: Path, router: str, host: str, port: int) -> None:
        self._path, self._router = path, router
        self._pattern = host if port == _SSH_PORT else f"[{host}]:{port}"
        known = import_known_hosts("")
        for line in read_text(path, 64 * MEBIBYTE).splitlines() if path.exists() else ():
            try:
                known.load(line)
            except ValueError:
                continue  # OpenSSH also passes over lines that it cannot read
        trusted, _, revoked, *_ = known.match(host, "", None if port == _SSH_PORT else port)
        self.kinds = {key.get_algorithm() for key in trusted}
        self._trusted = {key.public_data for key in trusted}
        self._revoked = {key.public_data for key in revoked}

    def verify(self, kind: str, key: bytes) -> None:
        digest = base64.b64encode(hashlib.sha256(key).digest()).decode().rstrip("=")
        shown = f"{kind} SHA256:{digest}"
        line = f"{self._pattern} {kind} {base64.b64encode(key).decode()}"
        if key in self._revoked:
            problem = f"{self._router}'s host key ({shown}) is marked as revoked in {self._path}"
            raise HostKeyError(problem, "Give the router a new key.")
        if key in self._trusted:
            return
        if self._trusted:
            forget = shlex.join(["ssh-keygen", "-R", self._pattern, "-f", str(self._path)])
            raise HostKeyError(
                f"{self._router}'s host key has changed: it is now {shown}, which is not the one "
                f"in {self._path}. Someone may be posing as the router",
                f"If you know that it has a new key, run `{forget}` and add this line: {line}",
            )
        raise HostKeyError(
            f"{self._router}'s host key ({shown}) is not in {self._path}",
            f"Compare it with the key on the router's console, then add this line: {line}",
        )
