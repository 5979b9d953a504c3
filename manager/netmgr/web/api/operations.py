"""Declaring an operation once, for routing, validation, access and OpenAPI.

A handler takes the manager, then `number` if its path has {id}, then `asked` if it has arguments.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar, get_type_hints

from flask import request
from pydantic import ValidationError

from netmgr.errors import InputError, did_you_mean
from netmgr.service.manager import Json
from netmgr.service.users import VIEWER
from netmgr.store.sql import LARGEST_ID
from netmgr.web.api.arguments import Arguments
from netmgr.web.site import site

_Handler = TypeVar("_Handler", bound=Callable[..., Any])
_SEE_THE_SPEC = "/api/v1/openapi.json describes the arguments."


@dataclass(frozen=True)
class Operation:
    method: str
    path: str
    role: str
    reply: Json  # a JSON Schema
    handler: Callable[..., Any]

    @property
    def name(self) -> str:
        return self.handler.__name__.rstrip("_")

    @property
    def rule(self) -> str:
        return self.path.replace("{id}", f"<int(max={LARGEST_ID}):number>")

    @property
    def arguments(self) -> type[Arguments] | None:
        return get_type_hints(self.handler).get("asked")

    def view(self) -> Callable[..., Any]:
        model = self.arguments

        def view(**from_path: int) -> Any:
            asked = _parsed(model or Arguments, from_query=self.method == "GET")
            return self.handler(site().manager, **from_path, **({"asked": asked} if model else {}))

        return view


class Operations:
    def __init__(self, title: str) -> None:
        self.title = title
        self._operations: list[Operation] = []

    def __iter__(self) -> Iterator[Operation]:
        return iter(self._operations)

    def get(self, path: str, reply: Json, role: str = VIEWER) -> Callable[[_Handler], _Handler]:
        return self.add("GET", path, reply, role)

    def post(self, path: str, reply: Json, role: str) -> Callable[[_Handler], _Handler]:
        return self.add("POST", path, reply, role)

    def add(self, method: str, path: str, reply: Json, role: str) -> Callable[[_Handler], _Handler]:
        def declare(handler: _Handler) -> _Handler:
            self._operations.append(Operation(method, path, role, reply, handler))
            return handler

        return declare


def _parsed(model: type[Arguments], *, from_query: bool) -> Arguments:
    """A misspelt or misplaced argument is refused: it might be `dry_run`."""
    if repeated := [name for name, values in request.args.lists() if len(values) > 1]:
        raise InputError(f"'{repeated[0][:60]}' is given twice", "Give it once.")
    try:
        if from_query:
            return model.model_validate(request.args.to_dict())
        body = request.get_data()
        if request.args or (body and not request.is_json):
            cure = "Send the arguments as the body, with Content-Type: application/json."
            raise InputError(f"{request.method} takes JSON", cure)
        return model.model_validate_json(body or "{}", strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))[:100]
        if first["type"] == "extra_forbidden":
            cure = did_you_mean(place, model.model_fields) if len(first["loc"]) == 1 else ""
            raise InputError(f"There is no argument '{place}'", cure or _SEE_THE_SPEC) from None
        raise InputError(f"{place or 'The body'}: {first['msg']}", _SEE_THE_SPEC) from None
