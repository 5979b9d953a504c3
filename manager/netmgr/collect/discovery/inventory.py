"""Adding routers to the text of netmgr.yaml, with its comments and variables left as they are."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from netmgr.errors import FileError
from netmgr.files.document import parse_document


def flow(value: Any) -> str:
    """YAML on one line."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow(key)}: {flow(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(flow, value))}]"
    plain = re.fullmatch(r"\w[\w.-]*", str(value), re.ASCII) and str(value).lower() != "null"
    return str(value) if plain else json.dumps(value, ensure_ascii=False)


def with_routers(text: str, path: Path, routers: Sequence[Mapping[str, Any]]) -> str:
    """Raises FileError rather than return text that means anything else."""
    before = parse_document(text, path).data or {}
    try:
        changed = _inserted(text if text.endswith("\n") or not text else f"{text}\n", routers)
        added = parse_document(flow(list(routers)), path).data
        wanted = before | {"routers": [*(before.get("routers") or []), *added]}
        if parse_document(changed, path).data == wanted:
            return changed
    except (FileError, yaml.YAMLError):
        pass
    cure = "Write them to a new file with --output, and copy them over."
    raise FileError(path, None, "routers cannot be added to it as it is laid out", cure)


def _inserted(text: str, routers: Sequence[Mapping[str, Any]]) -> str:
    def items(indent: int) -> str:
        return "".join(f"{' ' * indent}- {flow(router)}\n" for router in routers)

    root = yaml.compose(text, Loader=yaml.SafeLoader)
    entries = root.value if isinstance(root, yaml.MappingNode) else []
    key, listed = next((pair for pair in entries if pair[0].value == "routers"), (None, None))
    if key is None or listed is None:
        return f"{text}routers:\n{items(2)}"
    lines = text.splitlines(keepends=True)
    if not isinstance(listed, yaml.SequenceNode) or not listed.value:
        lines[key.start_mark.line] = re.sub(
            r":\s*?(\[ *\]|null|~)", ":", lines[key.start_mark.line], count=1
        )
        lines.insert(key.start_mark.line + 1, items(key.start_mark.column + 2))
    elif listed.flow_style:
        end = listed.value[-1].end_mark.index
        return text[:end] + "".join(f", {flow(router)}" for router in routers) + text[end:]
    else:
        after = listed.end_mark.line
        while re.match(r"\s*(#|$)", lines[after - 1]):
            after -= 1
        lines.insert(after, items(lines[listed.value[0].start_mark.line].index("-")))
    return "".join(lines)
