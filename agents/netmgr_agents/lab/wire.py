"""The control socket's language: a line of JSON each way, with errors that keep their kind."""

import json
from typing import Any

from netmgr.errors import InputError, NetmgrError, NotFoundError, RefusedError, UnknownError

Json = dict[str, Any]
_KINDS = {kind.__name__: kind for kind in (NotFoundError, InputError, RefusedError, UnknownError)}


def encode(message: Json) -> bytes:
    return json.dumps(message).encode() + b"\n"


def encode_error(error: NetmgrError) -> bytes:
    kind = next((name for name, each in _KINDS.items() if isinstance(error, each)), "InputError")
    return encode({"error": kind, "problem": error.problem, "cure": error.cure})


def decode(line: bytes) -> Json:
    message: Json = json.loads(line)
    if "error" in message:
        raise _KINDS[message["error"]](message["problem"], message["cure"])
    return message
