"""Comparing and merging trees, so that a change made elsewhere survives a commit or its undo."""

from typing import Any

from netmgr_yang import Tree
from netmgr_yang.schema import Node, root


def rebase(old: Tree, ours: Tree, new: Tree) -> Tree:
    """`new`, with the changes that lead from `old` to `ours`. In a conflict, ours win."""
    return _members(root(), old, ours, new)


def overlay(first: Tree, second: Tree) -> Tree:
    """All of both trees."""
    return rebase({}, first, second)


def first_difference(one: Tree, other: Tree) -> str | None:
    """The path of a node in which the trees differ. The order of entries does not count."""
    return _difference(root(), one, other, "")


def _difference(node: Node, one: Tree, other: Tree, path: str) -> str | None:
    for member, child in node.children.items():
        left, right = one.get(member), other.get(member)
        if left == right:
            continue
        if left is None or right is None or child.type is not None:
            return path + child.step()
        if child.kind == "container":
            left, right = [left], [right]
        ours, theirs = ({child.identity(each): each for each in side} for side in (left, right))
        for key, entry in (ours | theirs).items():
            here = path + child.step(entry)
            if key not in ours or key not in theirs:
                return here
            if found := _difference(child, ours[key], theirs[key], here):
                return found
    return None


def _members(node: Node, old: Tree, ours: Tree, new: Tree) -> Tree:
    merged = {}
    for member, child in node.children.items():
        value = _value(child, old.get(member), ours.get(member), new.get(member))
        if value is not None:
            merged[member] = value
    return merged


def _value(node: Node, old: Any, ours: Any, new: Any) -> Any:
    if ours == old:
        return new
    if new == old or node.kind == "leaf" or node.user_ordered:
        return ours
    if node.kind == "leaf-list":
        old, ours = old or [], ours or []
        kept = [value for value in new or [] if value in ours or value not in old]
        return kept + [value for value in ours if value not in old and value not in kept] or None
    if node.kind == "list":
        return _entries(node, old or [], ours or [], new or []) or None
    if node.presence:
        return _whole(node, old, ours, new)
    if any(child.cases for child in node.children.values()) and node.config:
        return ours  # parts of two cases of a choice would not make a valid whole
    return _members(node, old or {}, ours or {}, new or {}) or None


def _entries(node: Node, *versions: list[Tree]) -> list[Tree]:
    old, ours, new = ({node.identity(entry): entry for entry in each} for each in versions)
    merged = (_whole(node, old.get(key), ours.get(key), new.get(key)) for key in {**new, **ours})
    return [entry for entry in merged if entry is not None]


def _whole(node: Node, old: Tree | None, ours: Tree | None, new: Tree | None) -> Tree | None:
    if ours == old:
        return new
    if ours is None or new is None:
        return ours
    return _members(node, old or {}, ours, new)
