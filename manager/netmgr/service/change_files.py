"""A file of new costs: `links:` as in a topology."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from netmgr.files.document import read_document
from netmgr.files.schema import Settings, invalid, validate
from netmgr.model.changes import HIGHEST_COST, LinkRequest
from netmgr.topology.schema import MAX_LINKS, Name

_KEEP = "keep"


def _costs(value: Any) -> tuple[int | None, int | None]:
    written = value if isinstance(value, list) else [value, value]
    cure = f"Write a whole number from 1 to {HIGHEST_COST}, or [there, back]; either may be keep."
    if len(written) != 2:
        raise invalid(f"{len(written)} costs for two directions", cure)
    costs = []
    for text in (str(each).strip().lower().removesuffix(".0") for each in written):
        if text != _KEEP and not (
            text.isdecimal() and len(text) < 10 and 0 < int(text) <= HIGHEST_COST
        ):
            raise invalid(f"a cost cannot be '{text[:60]}'", cure)
        costs.append(None if text == _KEEP else int(text))
    if costs == [None, None]:
        raise invalid("both costs are kept", "Give one of them, or take the link out.")
    return costs[0], costs[1]


class LinkEntry(Settings):
    ends: tuple[Name, ...]
    cost: Annotated[tuple[int | None, int | None], BeforeValidator(_costs)]
    interface: str = ""  # of the first end

    @field_validator("ends")
    @classmethod
    def _two_routers(cls, ends: tuple[str, ...]) -> tuple[str, ...]:
        if len(ends) != 2 or ends[0] == ends[1]:
            raise invalid("a link has two different ends", "Write ends: [a, b].")
        return ends


class ChangeFile(Settings):
    # These let the file of a simple topology serve as it is. They change nothing.
    name: str = ""
    description: str = ""
    protocol: str = ""
    links: tuple[LinkEntry, ...] = Field(max_length=MAX_LINKS)


def read_change_file(path: Path) -> list[LinkRequest]:
    document = read_document(path)
    return [
        LinkRequest(
            link.ends[0],
            link.ends[1],
            *link.cost,
            link.interface.strip(),
            origin=f"{path}, line {document.line(('links', place))}",
        )
        for place, link in enumerate(validate(document, ChangeFile).links)
    ]
