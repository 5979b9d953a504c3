"""YAML in which every scalar is text and every value remembers its line.

The schema gives values their types, so a router called `no` or `010` keeps its name.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from netmgr.errors import FileError
from netmgr.files.text import MEBIBYTE, read_text

MAX_BYTES = 32 * MEBIBYTE
MAX_DEPTH = 32
MAX_VALUES = 2_000_000  # counted as if every alias were written out

Place = tuple[str | int, ...]
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TYPOGRAPHIC_QUOTES = re.compile("[\u201c\u201e\u2018](.*)[\u201d\u201c\u2019]")


@dataclass(slots=True)
class _Node:
    line: int
    text: str | None = None
    children: "dict[str | int, _Node] | None" = None
    is_list: bool = False
    size: int = 1
    depth: int = 0

    def plain(self) -> Any:
        if self.children is None:
            return self.text
        if self.is_list:
            return [child.plain() for child in self.children.values()]
        return {key: child.plain() for key, child in self.children.items()}


@dataclass
class Document:
    """`data` is made of dict, list, str and None."""

    path: Path
    data: Any
    _root: _Node = field(default_factory=lambda: _Node(1), repr=False)

    def line(self, place: Sequence[str | int]) -> int:
        """The line of the value at `place`, or of the nearest that holds it."""
        node = self._root
        for step in place:
            node = (node.children or {}).get(step, node)
        return node.line

    def error(self, place: Sequence[str | int], problem: str, cure: str = "") -> FileError:
        return FileError(self.path, self.line(place), problem, cure)


def read_document(path: Path) -> Document:
    return parse_document(read_text(path, MAX_BYTES), path)


def parse_document(text: str, path: Path) -> Document:
    # Text copied from a web page or a word processor has no-break spaces, or a code fence.
    text = re.sub("[\u00a0\u202f]", " ", text)
    text = re.sub(r"(?m)^[ \t]+(?=#|$)|^```\w*$", "", text)
    try:
        root = _Builder(yaml.parse(text, Loader=_Loader), path).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, path) from None
    except yaml.YAMLError:
        control = re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, control.start()) + 1 if control else None
        raise FileError(path, line, "a control character", "Remove it.") from None
    return Document(path, root.plain(), root)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, path: Path) -> FileError:
    """The line itself is not quoted, since it may hold a secret."""
    lines = text.split("\n")
    line = min(error.problem_mark.line + 1, len(lines)) if error.problem_mark else 1
    if re.match(r" *\t", lines[line - 1]):
        return FileError(path, line, "indented with a tab", "YAML is indented with spaces.")
    problem = f"not valid YAML: {error.problem}"
    if error.context_mark and error.context_mark.line + 1 != line:
        problem += f", {error.context} from line {error.context_mark.line + 1}"
    cure = "Check the indentation and brackets, and quote text that holds any of : # { } [ ] * &."
    return FileError(path, line, problem, cure)


class _Builder:
    def __init__(self, events: Iterator[Any], path: Path) -> None:
        self._events = events
        self._path = path
        self._anchors: dict[str, _Node] = {}

    def document(self) -> _Node:
        root = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self._node(next(self._events), 0)
                if node.text is None and node.children is None:
                    continue
                if root:
                    raise self._error(node, "a second YAML document", "Remove the '---' line.")
                root = node
        return root or _Node(1)

    def _node(self, event: Any, depth: int) -> _Node:
        node = _Node(event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(node, "an alias with no anchor", "Quote text that starts with *.")
            return self._anchors[event.anchor]
        if event.tag and not event.tag.endswith(":str"):
            raise self._error(node, "a YAML tag", "Quote text that starts with !.")
        if isinstance(event, yaml.ScalarEvent):
            node.text = event.value if event.style else _unquoted(event.value)
        else:
            self._fill(node, isinstance(event, yaml.SequenceStartEvent), depth)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _fill(self, node: _Node, is_list: bool, depth: int) -> None:
        children: dict[str | int, _Node] = {}
        merged: dict[str | int, _Node] = {}
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            self._check_limits(node, depth)
            child = self._node(event, depth + 1)
            if is_list:
                children[len(children)] = child
            else:
                key, child = child, self._node(next(self._events), depth + 1)
                self._add_entry(key, child, children, merged)
            node.size += child.size
            node.depth = max(node.depth, child.depth + 1)
        self._check_limits(node, depth)
        node.children, node.is_list = merged | children, is_list

    def _add_entry(
        self,
        key: _Node,
        value: _Node,
        entries: dict[str | int, _Node],
        merged: dict[str | int, _Node],
    ) -> None:
        if key.text is None:
            raise self._error(key, "a key that is not text", "Quote it, or check the brackets.")
        if key.text == "<<" and value.children is not None:
            for source in value.children.values() if value.is_list else [value]:
                if source.children is None or source.is_list:
                    raise self._error(key, "'<<' takes mappings only", "Name a mapping's anchor.")
                merged.update(source.children | merged)
        elif key.text in entries:
            problem = f"'{key.text}' is also on line {entries[key.text].line}"
            raise self._error(key, problem, "Keep one of the two.")
        else:
            entries[key.text] = _Node(key.line, value.text, value.children, value.is_list)

    def _check_limits(self, node: _Node, depth: int) -> None:
        if depth + node.depth > MAX_DEPTH:
            raise self._error(node, f"nested more than {MAX_DEPTH} deep", "Flatten it.")
        if node.size > MAX_VALUES:
            problem = f"more than {MAX_VALUES:,} values once aliases are written out"
            raise self._error(node, problem, "Use fewer aliases, or split the file.")

    def _error(self, node: _Node, problem: str, cure: str) -> FileError:
        return FileError(self._path, node.line, problem, cure)


def _unquoted(text: str) -> str | None:
    if quoted := _TYPOGRAPHIC_QUOTES.fullmatch(text):
        return quoted[1]
    return None if text in ("", "~") else text
