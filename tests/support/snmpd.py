"""net-snmp's snmpd as an agent to read."""

import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support import needs
from tests.support.waiting import wait_for


class Snmpd:
    def __init__(self, space, folder, lines):
        self.space, self.folder = space, Path(folder)
        self._lines = [
            "agentaddress udp:127.0.0.1:161,udp6:[::1]:161",
            "rocommunity public",
            "rocommunity6 public",
            *lines,
        ]
        self.process = None

    def start(self, *more_lines):
        """It keeps nothing from its last run, as a router that loses its engine boots."""
        config = self.folder / "agent.conf"
        config.write_text("\n".join([*self._lines, *more_lines, ""]))
        state = tempfile.mkdtemp(dir=self.folder)
        environment = {"MIBS": "", "SNMP_PERSISTENT_DIR": state, "SNMPCONFPATH": state}
        argv = [needs.program("snmpd"), "-f", "-C", "-c", config, "-Lf", self.folder / "log"]
        self.process = self.space.start(argv, env=environment, stderr=subprocess.DEVNULL)
        ask = [
            needs.program("snmpget"),
            "-v2c",
            "-cpublic",
            "-r0",
            "127.0.0.1",
            "1.3.6.1.2.1.1.3.0",
        ]
        wait_for(lambda: self.space.run(ask, env=environment).returncode == 0, "snmpd to answer")

    def stop(self):
        self.process.kill()
        self.process.wait()


@contextmanager
def snmpd_in(space, *lines):
    """On the namespace's loopback, port 161, with the community "public"."""
    with tempfile.TemporaryDirectory() as folder:
        agent = Snmpd(space, folder, lines)
        agent.start()
        try:
            yield agent
        finally:
            agent.stop()
