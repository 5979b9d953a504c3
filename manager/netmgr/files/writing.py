"""Writing a file so that it is either whole or as it was."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from netmgr.errors import FileError


@contextmanager
def replacing(path: Path, mode: int = 0o666) -> Iterator[TextIO]:
    """UTF-8, with line ends as written. A file that exists keeps its own mode."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
    try:
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            with path.open("w", encoding="utf-8", newline="") as file:
                yield file
            return
        try:
            descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            with open(descriptor, "w", encoding="utf-8", newline="") as file:
                if target.exists():
                    os.fchmod(descriptor, target.stat().st_mode & 0o777)
                yield file
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        problem = f"cannot be written ({error.strerror})"
        raise FileError(path, None, problem, "Name another place.") from None
