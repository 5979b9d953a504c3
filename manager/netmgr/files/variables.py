"""`${NAME}` and `${file:PATH}` in a document's values. `$${` stands for a plain `${`."""

import os
import re
from typing import Any

from netmgr.errors import FileError
from netmgr.files.document import Document, Place
from netmgr.files.schema import SECRET_KEY
from netmgr.files.text import MEBIBYTE, read_text

_REFERENCE = re.compile(r"\$\$\{|\$\{([^{}]*)\}")
_UNUSED_SECRET = "json://secret-not-read.invalid"  # passes as a key and as a receiver's URL


def expanded(document: Document, value: Any, place: Place, need_secrets: bool = True) -> Any:
    """`value` is at `place`. Without `need_secrets`, a secret that is missing is no error."""
    if isinstance(value, dict):
        return {k: expanded(document, v, (*place, k), need_secrets) for k, v in value.items()}
    if isinstance(value, list):
        return [expanded(document, v, (*place, i), need_secrets) for i, v in enumerate(value)]
    if not isinstance(value, str) or "${" not in value:
        return value
    try:
        return _REFERENCE.sub(lambda found: _looked_up(document, place, found[1]), value)
    except FileError:
        key = next((step for step in reversed(place) if isinstance(step, str)), "database")
        if need_secrets or key == "database" or not SECRET_KEY.search(key):
            raise
        return _UNUSED_SECRET


def _looked_up(document: Document, place: Place, reference: str | None) -> str:
    if reference is None:
        return "${"
    if reference.startswith("file:"):
        path = document.path.parent / os.path.expanduser(reference.removeprefix("file:"))
        try:
            return read_text(path, MEBIBYTE).strip("\n")
        except FileError as error:
            raise document.error(place, error.problem, error.cure) from None
    if not os.environ.get(reference):
        cure = f"Run `export {reference}=...` first, or write ${{file:PATH}} to read a file."
        raise document.error(place, f"the variable {reference} is not set", cure)
    return os.environ[reference]
