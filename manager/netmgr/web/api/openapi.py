"""The OpenAPI 3.1 description of the operations."""

import inspect
from collections.abc import Sequence

from pydantic.json_schema import models_json_schema

from netmgr import __version__
from netmgr.service.manager import Json
from netmgr.service.users import VIEWER
from netmgr.store.sql import LARGEST_ID
from netmgr.web.api.operations import Operation, Operations
from netmgr.web.api.replies import ERROR

_ID = {"type": "integer", "minimum": 0, "maximum": LARGEST_ID}


def openapi_document(groups: Sequence[Operations], prefix: str) -> Json:
    tagged = [(group.title, operation) for group in groups for operation in group]
    models = {each.arguments: None for _, each in tagged if each.method != "GET"}
    references, definitions = models_json_schema(
        [(model, "validation") for model in models if model],
        ref_template="#/components/schemas/{model}",
    )
    paths: dict[str, Json] = {}
    for tag, operation in tagged:
        described = _described(operation) | {"tags": [tag]}
        if (model := operation.arguments) and operation.method != "GET":
            content = {"application/json": {"schema": references[model, "validation"]}}
            needed = any(field.is_required() for field in model.model_fields.values())
            described["requestBody"] = {"required": needed, "content": content}
        paths.setdefault(prefix + operation.path, {})[operation.method.lower()] = described
    return {
        "openapi": "3.1.0",
        "info": {"title": "netmgr", "version": __version__},
        "paths": paths,
        "components": {
            "schemas": definitions["$defs"] | {"Error": ERROR},
            "securitySchemes": {
                "token": {"type": "http", "scheme": "bearer"},
                "password": {"type": "http", "scheme": "basic"},
            },
        },
    }


def _described(operation: Operation) -> Json:
    summary, _, more = (inspect.getdoc(operation.handler) or "").partition("\n\n")
    media = operation.reply.get("contentMediaType", "application/json")
    failure = {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}
    open_on_loopback: list[Json] = [{}] if operation.role == VIEWER else []
    return {
        "operationId": operation.name,
        "summary": summary,
        "description": f"{more} Role: {operation.role}.".strip(),
        "security": [{"token": []}, {"password": []}, *open_on_loopback],
        "parameters": _parameters(operation),
        "responses": {
            "200": {"description": "The answer.", "content": {media: {"schema": operation.reply}}},
            "default": {"description": "A failure, with its cure.", "content": failure},
        },
    }


def _parameters(operation: Operation) -> list[Json]:
    found: list[Json] = []
    if "{id}" in operation.path:
        found.append({"name": "id", "in": "path", "required": True, "schema": _ID})
    if operation.method == "GET" and operation.arguments:
        whole = operation.arguments.model_json_schema()
        for name, schema in whole["properties"].items():
            needed = name in whole.get("required", ())
            # In a query, None is written by leaving the argument out.
            plain = schema.pop("anyOf", [{}])[0] | {
                key: value for key, value in schema.items() if value is not None
            }
            found.append({"name": name, "in": "query", "required": needed, "schema": plain})
    return found
