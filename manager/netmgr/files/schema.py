"""Validating a document against a pydantic model, with errors that a person can act on."""

import re
from collections.abc import Callable, Collection
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from netmgr.errors import FileError, did_you_mean
from netmgr.files.document import Document, Place

SECRET_KEY = re.compile("community|pass|secret|token|key(?!_file)|notify|database|alertmanager")

_CURES = {
    "int_parsing": "Write a whole number.",
    "int_type": "Write a whole number.",
    "float_parsing": "Write a number, with a point for decimals.",
    "bool_parsing": "Write true or false.",
    "string_type": "Write one value, in quotes if it holds a colon or brackets.",
    "tuple_type": "Write a list: [a, b].",
    "list_type": "Write a list: [a, b].",
    "model_type": "Write 'key: value' entries beneath it.",
    "dict_type": "Write 'key: value' entries beneath it.",
}


def invalid(problem: str, cure: str = "", *within: str | int) -> PydanticCustomError:
    """For a validator to raise. `within` leads from the value validated to the faulty part."""
    context = {"problem": problem, "cure": cure, "within": within}
    return PydanticCustomError("invalid", "{problem}", context)


def _unknown_key(key: Any, value: Any, before: str, known: Collection[str]) -> PydanticCustomError:
    """A slip in writing a secret can make it part of a key, which then is not shown."""
    name, *rest = re.split("[:= ]", str(key), maxsplit=1)
    if rest and (name in known or SECRET_KEY.search(name)):
        return invalid(f"'{name}' needs a colon and a space after it", f"Write {name}: VALUE.", key)
    cure = did_you_mean(str(key), known, or_list=False)
    if value is None and SECRET_KEY.search(before) and not cure:
        return invalid(f"stray text after {before}", "Quote a value that holds a comma.", key)
    return invalid(f"unknown key '{key}'", did_you_mean(str(key), known), key)


class Settings(BaseModel):
    """A mapping in a file. A key with no value takes its default; an unknown key is an error."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        hide_input_in_errors=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = {field.alias or name: field for name, field in cls.model_fields.items()}
        for before, key in pairwise(["", *data]):
            if key not in known:
                raise _unknown_key(key, data[key], str(before), known)
        return {
            key: value
            for key, value in data.items()
            if value is not None and (value != "null" or known[key].is_required())
        }


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    try:
        return folder / path.expanduser()
    except RuntimeError:
        raise invalid("no such home folder", "Write the whole path.") from None


RelativePath = Annotated[Path, AfterValidator(_beside_the_file)]
_Model = TypeVar("_Model", bound=BaseModel)


def validate(
    document: Document, model: type[_Model], written_at: Callable[[Place], Place] | None = None
) -> _Model:
    """`written_at` maps a place in `document.data` to the file, if the data was rearranged."""
    data = {} if document.data is None else document.data
    try:
        return model.model_validate(data, context={"folder": document.path.absolute().parent})
    except ValidationError as failure:
        # Of a union's alternatives, the one that got furthest is what the writer meant.
        errors = failure.errors()
        alike = [error for error in errors if error["loc"][:2] == errors[0]["loc"][:2]]
        error = max(alike, key=lambda error: len(_place(data, error)))
        raise _explained(document, error, written_at or (lambda place: place)) from None


def _place(data: Any, error: ErrorDetails) -> Place:
    """The error's location, less the names that pydantic gives to a union's alternatives."""
    steps = []
    for step in (*error["loc"], *error.get("ctx", {}).get("within", ())):
        in_list = isinstance(data, list) and isinstance(step, int) and step < len(data)
        if in_list or (isinstance(data, dict) and step in data):
            steps.append(step)
            data = data[step]
    return tuple(steps)


def _explained(
    document: Document, error: ErrorDetails, written_at: Callable[[Place], Place]
) -> FileError:
    place = _place(document.data, error)
    key = next((step for step in reversed(place) if isinstance(step, str)), "the file")
    if error["type"] == "invalid":
        problem, cure = error["ctx"]["problem"], error["ctx"]["cure"]
    elif error["type"] == "missing" and isinstance(error["loc"][-1], str):
        problem, cure = f"'{error['loc'][-1]}' is missing", "Add it."
    else:
        value = error["input"]
        # Text where a section belongs may hold any of that section's secrets.
        secret = SECRET_KEY.search(key) or error["type"] in ("model_type", "dict_type")
        shown = isinstance(value, str) and place and not secret
        problem = f"{key} cannot be '{value[:60]}'" if shown else f"{key} is not written rightly"
        message = error["msg"].removeprefix("Value error, ").replace("Input should", "It should")
        cure = _CURES.get(error["type"], f"{message[:1].upper()}{message[1:].rstrip('.')}.")
    return document.error(written_at(place), problem, cure)
