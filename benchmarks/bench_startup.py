"""How long `netmgr --help` takes."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, median_seconds


def run() -> Iterator[Row]:
    def seconds(*command: str | Path) -> float:
        return median_seconds(lambda: subprocess.run(command, check=True, capture_output=True), 21)

    ours = seconds(Path(sys.executable).with_name("netmgr"), "--help")
    theirs = seconds(sys.executable, "-c", "import typer, rich")
    yield Row("`netmgr --help`", ours, '`python -c "import typer, rich"`', theirs, 2)
