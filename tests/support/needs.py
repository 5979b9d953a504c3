"""What a test needs from the machine. Where it is missing, the test skips; in CI it fails."""

import os
import shutil
from pathlib import Path

import pytest

_DAEMON_FOLDERS = ["/usr/sbin", "/sbin", "/usr/lib/frr"]


def missing(what):
    if os.environ.get("NETMGR_TEST_STRICT"):
        pytest.fail(f"this test needs {what}")
    pytest.skip(f"needs {what}")


def program(name):
    """The full path of an outside program."""
    folders = [os.environ.get("PATH", ""), *_DAEMON_FOLDERS]
    folders += map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))
    return shutil.which(name, path=os.pathsep.join(folders)) or missing(f"the program {name}")


def root():
    if os.geteuid() != 0:
        missing("root, to make network namespaces")


def data(name):
    """A recording of a real network, from the folder that NETMGR_TEST_DATA names."""
    folder = os.environ.get("NETMGR_TEST_DATA")
    if not folder or not (Path(folder) / name).exists():
        missing(f"{name} in the folder that NETMGR_TEST_DATA names")
    return Path(folder) / name
