"""The parts of a router other than its routes, as JSON that is stored once under its digest."""

import hashlib
import zlib
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, get_type_hints

from pydantic import ConfigDict, TypeAdapter
from sqlalchemy import Connection, select

from netmgr.model.snapshot import Part, RouterFacts
from netmgr.store.sql import batches, insert_if_absent
from netmgr.store.tables.network import document


@cache
def _codec(part: Part) -> TypeAdapter[Any]:
    # Wrapped in a list, since a dataclass on its own takes no configuration.
    kind = get_type_hints(RouterFacts)[part.value]
    config = ConfigDict(ser_json_bytes="hex", val_json_bytes="hex")
    return TypeAdapter(list[kind], config=config)  # type: ignore[valid-type]


def encode(part: Part, value: object) -> tuple[str, bytes]:
    """The digest and the JSON."""
    body = _codec(part).dump_json([value])
    return hashlib.blake2b(part.encode() + body, digest_size=16).hexdigest(), body


def save(connection: Connection, bodies: Mapping[str, bytes]) -> None:
    rows = [{"digest": key, "body": zlib.compress(bodies[key], 1)} for key in sorted(bodies)]
    insert_if_absent(connection, document, rows)


def load(connection: Connection, parts: Mapping[str, Part]) -> Iterable[tuple[str, object]]:
    """The value behind each digest."""
    for digests in batches(list(parts)):
        for key, body in connection.execute(select(document).where(document.c.digest.in_(digests))):
            yield key, _codec(parts[key]).validate_json(zlib.decompress(body))[0]
