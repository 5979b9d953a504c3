"""`netmgr agent frr` on a router of an FrrNetwork."""

import subprocess

from tests.support.cli import COMMAND, environment
from tests.support.netconf import connect

PORT = 830


class FrrAgent:
    """It lets in the client key of `credentials`, and ends with the router's namespace."""

    def __init__(self, network, name, credentials, *options):
        self.router = network[name]
        self.state = self.router.folder / "agent"
        self.log = self.router.folder / "agent.log"
        self.credentials = credentials
        self._management = network.management
        self.argv = [*COMMAND, "agent", "frr", "--listen", f"{self.router.host}:{PORT}"]
        self.argv += ["--authorized-keys", credentials.logins.authorized_keys_file]
        self.argv += ["--state-dir", self.state, "--vty-socket", self.router.folder]
        self.argv += ["--config-dir", self.router.folder, *options]

    def start(self):
        with self.log.open("a") as log:
            self.process = self.router.space.start(
                self.argv, stdout=subprocess.PIPE, stderr=log, text=True, env=environment()
            )
        return self

    def ready(self):
        """Wait until it listens, and return its line for known_hosts."""
        with self.process.stdout as output:
            line = output.readline()
        assert line, self.log.read_text()
        return line

    def connect(self, **options):
        with self._management.entered():
            return connect(PORT, self.credentials, host=self.router.host, **options)
