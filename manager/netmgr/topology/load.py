"""Finding a topology by whatever a person calls it."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from netmgr.errors import FileError, NotFoundError, did_you_mean
from netmgr.files.document import MAX_BYTES, Document, parse_document
from netmgr.files.text import read_text
from netmgr.topology.build import build_topology
from netmgr.topology.model import Topology

_BUILT_IN = Path(__file__).parent / "builtin"
_TOPOHUB = "topohub:"


class _Unlined(Document):
    """Data that came by way of another reader, so that its lines are not known."""

    def error(self, place: Sequence[str | int], problem: str, cure: str = "") -> FileError:
        if len(place) > 1 and place[0] == "links" and isinstance(self.data["links"], list):
            link = self.data["links"][int(place[1])]
            if isinstance(link, dict) and isinstance(link.get("ends"), list | tuple):
                problem = f"link {'-'.join(map(str, link['ends']))}: {problem}"
        return FileError(self.path, None, problem, cure)


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.yaml"))


def built_in_text(name: str) -> str:
    if name not in built_in_names():
        cure = did_you_mean(name, built_in_names())
        raise NotFoundError(f"There is no built-in lab '{name}'", cure)
    return (_BUILT_IN / f"{name}.yaml").read_text(encoding="utf-8")


def load_built_in(name: str) -> Topology:
    return build_topology(parse_document(built_in_text(name), Path(name)))


def load_named(name: str) -> Topology:
    """A built-in lab or `topohub:KEY`, and never a file."""
    return load_topology(name) if name.startswith(_TOPOHUB) else load_built_in(name)


def load_topology(source: str | Path, changes: Sequence[str] = ()) -> Topology:
    """A file, a built-in name or `topohub:KEY`. Each change reads like `rip.infinity=64`."""
    document = _document(os.fspath(source))
    for change in changes:
        _change(document, change)
    if not changes:
        return build_topology(document)
    return build_topology(_Unlined(Path(f"{source} with --set"), document.data))


def topology_from(data: dict[str, Any]) -> Topology:
    """From what a topology file would hold."""
    return build_topology(_Unlined(Path("lab"), dict(data)))


def _document(source: str) -> Document:
    path = Path(source)
    if source.startswith(_TOPOHUB):
        from netmgr.topology.graphs import from_topohub

        return _Unlined(path, from_topohub(source.removeprefix(_TOPOHUB)))
    if source in built_in_names() and not os.path.isfile(source):
        return parse_document(built_in_text(source), path)
    if not os.path.exists(source) and not path.suffix and os.sep not in source:
        cure = did_you_mean(source, built_in_names())
        raise NotFoundError(f"'{source}' is neither a file nor a built-in lab", cure)
    text = read_text(path, MAX_BYTES)
    graph = _graph(text, path)
    return parse_document(text, path) if graph is None else _Unlined(path, graph)


def _graph(text: str, path: Path) -> dict[str, Any] | None:
    """The content tells the format, whatever the file is called."""
    start = text.lstrip()[:1]
    is_gml = re.search(r"(?m)^[ \t]*graph\s*\[", text) or path.suffix.lower() == ".gml"
    if start not in ("<", "{") and not is_gml:
        return None
    from netmgr.topology import graphs

    if start == "<":
        return graphs.from_graphml(text, path)
    if start != "{":
        return graphs.from_gml(text, path)
    if '"nodes"' not in text:
        return None
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        problem = f"not valid JSON: {getattr(error, 'msg', 'too deep, or too long a number')}"
        line = getattr(error, "lineno", None)
        raise FileError(path, line, problem, "Check the commas and brackets.") from None
    return graphs.from_node_link(data, path) if "nodes" in data else None


def _change(document: Document, change: str) -> None:
    keys, found, text = change.partition("=")
    *parents, last = keys.split(".")
    section = document.data
    for key in parents:
        if isinstance(section, dict):
            section[key] = section.get(key) or {}
            section = section[key]
    if not found or not isinstance(section, dict):
        cure = "Write a key of the topology file and its value, as in --set rip.infinity=64."
        raise NotFoundError(f"--set cannot change '{keys}'", cure)
    section[last] = parse_document(text, Path("--set")).data
