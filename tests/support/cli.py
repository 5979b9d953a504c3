"""Running the real `netmgr` command."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass

COMMAND = [sys.executable, "-m", "netmgr"]


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.out, self.err
        return json.loads(self.out)


def environment(**extra):
    """A bug shows as a traceback, and the user's own configuration is out of reach."""
    inherited = {name: value for name, value in os.environ.items() if name != "NETMGR_CONFIG"}
    return inherited | {"NETMGR_DEBUG": "1"} | extra


def netmgr(*arguments, cwd=None, config=None, env=None, prefix=(), timeout=200):
    """`prefix` goes before the command, as in `ip netns exec NAME`."""
    options = ["--config", config] if config else []
    done = subprocess.run(
        [*map(str, (*prefix, *COMMAND, *options, *arguments))],
        cwd=cwd,
        env=environment(**(env or {})),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert "Traceback (most recent call last)" not in done.stderr, done.stderr
    return Ran(done.returncode, done.stdout, done.stderr)
