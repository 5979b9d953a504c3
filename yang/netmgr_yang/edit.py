"""What <edit-config> does to a tree (RFC 6241 section 7.2; RFC 7950 sections 7.5 to 7.9)."""

import re
from copy import deepcopy

from lxml import etree

from netmgr_yang.codec import (
    Element,
    Tree,
    bad_element,
    children_of,
    keys_of,
    parse_value,
    value_of,
)
from netmgr_yang.errors import YangError
from netmgr_yang.schema import Node, root

_OPERATION = "{urn:ietf:params:xml:ns:netconf:base:1.0}operation"
_INSERT = "{urn:ietf:params:xml:ns:yang:1}insert"
_KEY = "{urn:ietf:params:xml:ns:yang:1}key"
_OPERATIONS = ("merge", "replace", "create", "delete", "remove")
_REMOVALS = ("delete", "remove")
_PREDICATE = re.compile(r"""\[\s*(?:[\w.-]+:)?([\w.-]+)\s*=\s*(?:'([^']*)'|"([^"]*)")\s*\]""")
MAX_ENTRIES = 10_000  # in one list


def edit(
    tree: Tree,
    config: Element,
    default_operation: str = "merge",
    errors: list[YangError] | None = None,
) -> Tree:
    """The tree after the edit in `config`. Constraints between nodes are left to `validate`.

    Given `errors`, a part that fails is noted there and skipped, as continue-on-error asks.
    """
    result = {} if default_operation == "replace" else deepcopy(tree)
    _Editor(errors).children(root(), result, config, default_operation, "")
    return result


class _Editor:
    def __init__(self, errors: list[YangError] | None) -> None:
        self._errors = errors

    def children(self, node: Node, tree: Tree, element: Element, inherited: str, path: str) -> None:
        written: set[Node] = set()
        lists: dict[Node, dict[object, Tree]] = {}
        for child, item in children_of(node, element, path):
            try:
                operation = _operation(child, item, path) or inherited
                if child in node.keys:
                    if operation in _REMOVALS:
                        raise bad_element(child, path, "A key goes only with its whole entry.")
                    continue
                if operation not in _REMOVALS and any(map(child.excludes, written)):
                    raise bad_element(child, path, f"'{child.name}' excludes a node beside it.")
                if child.kind == "list":
                    if child not in lists:
                        lists[child] = {child.identity(e): e for e in tree.get(child.member, ())}
                    self._entry(child, lists[child], item, operation, path)
                elif child.kind == "container":
                    self._container(child, tree, item, operation, path)
                elif child.kind == "leaf-list":
                    _leaf_list(child, tree, item, operation, path)
                else:
                    _leaf(child, tree, item, operation, path)
                if operation not in _REMOVALS and (child.member in tree or lists.get(child)):
                    written.add(child)
            except YangError as error:
                if self._errors is None:
                    raise
                self._errors.append(error)
        for child, entries in lists.items():
            _store(tree, child, list(entries.values()))
        # RFC 7950 section 7.9: a node of one case drives out those of the others.
        for member in list(tree):
            if any(map(node.children[member].excludes, written)):
                del tree[member]

    def _container(
        self, node: Node, parent: Tree, item: Element, operation: str, path: str
    ) -> None:
        path += node.step()
        if node.presence or operation != "none":
            _check_existence(node, node.member in parent, operation, path)
        if operation in _REMOVALS:
            parent.pop(node.member, None)
            return
        inside = {} if operation == "replace" else parent.get(node.member, {})
        self.children(node, inside, item, _handed_down(operation), path)
        if node.presence:
            parent[node.member] = inside
        else:
            _store(parent, node, inside)

    def _entry(
        self, node: Node, entries: dict[object, Tree], item: Element, operation: str, path: str
    ) -> None:
        keys = keys_of(node, item, path)
        identity = node.identity(keys)
        here = path + node.step(keys)
        _check_existence(node, identity in entries, operation, here)
        if operation in _REMOVALS:
            entries.pop(identity, None)
            return
        if identity not in entries and len(entries) >= MAX_ENTRIES:
            message = f"A list holds at most {MAX_ENTRIES} entries."
            raise YangError("too-big", message, path + node.step())
        entry = keys if operation == "replace" else entries.get(identity, keys)
        place = _place(node, entries, identity, item, here)
        self.children(node, entry, item, _handed_down(operation), here)
        if place is None:
            entries[identity] = entry
            return
        ordered = [pair for pair in entries.items() if pair[0] != identity]
        ordered.insert(place, (identity, entry))
        entries.clear()
        entries.update(ordered)


def _handed_down(operation: str) -> str:
    # What is created or replaced starts empty, so merging into it is all that is left to do.
    return "none" if operation == "none" else "merge"


def _leaf(node: Node, parent: Tree, item: Element, operation: str, path: str) -> None:
    if operation in _REMOVALS:
        _check_existence(node, node.member in parent, operation, path + node.step())
        parent.pop(node.member, None)
        return
    value = value_of(node, item, path)
    if operation != "none":
        _check_existence(node, node.member in parent, operation, path + node.step())
        parent[node.member] = value


def _leaf_list(node: Node, parent: Tree, item: Element, operation: str, path: str) -> None:
    value = value_of(node, item, path)
    values = parent.get(node.member, [])
    _check_existence(node, value in values, operation, path + node.step())
    if operation in _REMOVALS:
        _store(parent, node, [each for each in values if each != value])
    elif value not in values:
        if len(values) >= MAX_ENTRIES:
            message = f"A list holds at most {MAX_ENTRIES} entries."
            raise YangError("too-big", message, path + node.step())
        parent[node.member] = [*values, value]


def _store(parent: Tree, node: Node, value: object) -> None:
    if value:
        parent[node.member] = value
    else:
        parent.pop(node.member, None)


def _check_existence(node: Node, exists: bool, operation: str, path: str) -> None:
    if exists and operation == "create":
        raise YangError("data-exists", f"That '{node.name}' exists already.", path)
    if not exists and operation in ("delete", "none"):
        raise YangError("data-missing", f"There is no such '{node.name}'.", path)


def _operation(node: Node, item: Element, path: str) -> str | None:
    allowed = (_OPERATION, _INSERT, _KEY) if node.user_ordered else (_OPERATION,)
    for attribute in map(str, item.attrib):
        if attribute not in allowed:
            name = etree.QName(attribute).localname
            message = f"'{node.name}' takes no attribute '{name}'."
            if name == "operation":
                message = f"'operation' belongs in the namespace {_OPERATION[1:].split('}')[0]}."
            info = {"bad-attribute": name, "bad-element": node.name}
            raise YangError("unknown-attribute", message, path + node.step(), info=info)
    operation = item.get(_OPERATION)
    if operation is not None and operation not in _OPERATIONS:
        message = f"The operation must be one of {', '.join(_OPERATIONS)}."
        raise _bad_attribute(node, "operation", message, path + node.step())
    return operation


def _place(
    node: Node, entries: dict[object, Tree], identity: object, item: Element, path: str
) -> int | None:
    """Where among the other entries this one is to go, if the edit says (RFC 7950, 7.8.6)."""
    insert = item.get(_INSERT)
    if insert is None:
        return None
    others = [each for each in entries if each != identity]
    if insert in ("first", "last"):
        return 0 if insert == "first" else len(others)
    if insert not in ("before", "after"):
        raise _bad_attribute(node, "insert", "Insert first, last, before or after.", path)
    named = {name: one or other for name, one, other in _PREDICATE.findall(item.get(_KEY) or "")}
    if named.keys() != {key.name for key in node.keys}:
        raise _bad_attribute(node, "key", "'key' must give every key of another entry.", path)
    anchor = tuple(parse_value(key, named[key.name], item, path) for key in node.keys)
    if anchor not in others:
        raise _bad_attribute(node, "key", "'key' names no other entry.", path, "missing-instance")
    return others.index(anchor) + (insert == "after")


def _bad_attribute(node: Node, name: str, message: str, path: str, app_tag: str = "") -> YangError:
    info = {"bad-attribute": name, "bad-element": node.name}
    return YangError("bad-attribute", message, path, app_tag=app_tag, info=info)
