"""Between XML (RFC 7950) and trees (RFC 7951). Names and types are checked on the way in."""

import re
from functools import cache
from ipaddress import IPv4Network
from typing import Any

from lxml import etree

from netmgr_yang.errors import YangError
from netmgr_yang.library import modules
from netmgr_yang.schema import LOCK, Node, root

Tree = dict[str, Any]
Element = etree._Element

_INTEGER = re.compile(r"[+-]?[0-9]{1,30}")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_QUOTED = 60  # characters of a refused value that an error repeats


def from_xml(parent: Element, *, state: bool = False) -> Tree:
    """The tree under a <config> or <data> element. State data is refused unless `state`."""
    return _read(root(), parent, "", state)


def _read(node: Node, element: Element, path: str, state: bool) -> Tree:
    tree: Tree = {}
    for child, item in children_of(node, element, path, state=state):
        if child.kind == "list":
            entry_path = path + child.step(keys_of(child, item, path))
            tree.setdefault(child.member, []).append(_read(child, item, entry_path, state))
        elif child.kind == "leaf-list":
            tree.setdefault(child.member, []).append(value_of(child, item, path))
        elif child.member in tree:
            raise bad_element(child, path, f"'{child.name}' is given twice.")
        elif child.kind == "leaf":
            tree[child.member] = value_of(child, item, path)
        elif (inside := _read(child, item, path + child.step(), state)) or child.presence:
            tree[child.member] = inside
    return tree


def bad_element(node: Node, path: str, message: str) -> YangError:
    return YangError("bad-element", message, path + node.step(), info={"bad-element": node.name})


def children_of(
    node: Node, element: Element, path: str, *, state: bool = False
) -> list[tuple[Node, Element]]:
    """Each child element with the schema node that it stands for."""
    if any(text and text.strip() for text in (element.text, *(item.tail for item in element))):
        name = etree.QName(element).localname
        message = f"'{name}' holds elements, not text."
        raise YangError("bad-element", message, path, info={"bad-element": name})
    found = []
    for item in element.iterchildren("*"):
        child = node.by_tag.get(item.tag)
        if child is None:
            raise _unknown(node, item, path)
        if not (child.config or state):
            message = f"'{child.name}' is state data and cannot be set."
            info = {"bad-element": child.name}
            raise YangError("unknown-element", message, path + child.step(), info=info)
        found.append((child, item))
    return found


def _unknown(node: Node, element: Element, path: str) -> YangError:
    tag = etree.QName(element)
    name, namespace = tag.localname, tag.namespace or ""
    message = f"The schema has no '{name[:_QUOTED]}' here."
    if meant := next((child for child in node.children.values() if child.name == name), None):
        message = f"'{name}' belongs in the namespace {meant.namespace}."
    if namespace in _by_namespace():
        return YangError("unknown-element", message, path or "/", info={"bad-element": name})
    info = {"bad-element": name, "bad-namespace": namespace}
    return YangError("unknown-namespace", message, path or "/", info=info)


@cache
def _by_namespace() -> dict[str, str]:
    return {module.namespace: module.name for module in modules().values()}


def keys_of(node: Node, element: Element, path: str) -> Tree:
    keys = {}
    for key in node.keys:
        items = element.findall(key.tag)
        if not items:
            message = f"Each '{node.name}' needs its '{key.name}'."
            info = {"bad-element": key.name}
            raise YangError("missing-element", message, path + node.step(), info=info)
        if len(items) > 1:
            raise bad_element(key, path + node.step(), f"'{key.name}' is given twice.")
        keys[key.member] = value_of(key, items[0], path + node.step())
    return keys


def value_of(node: Node, element: Element, path: str) -> Any:
    if (inside := next(element.iterchildren("*"), None)) is not None:
        raise _unknown(node, inside, path + node.step())
    text = (element.text or "") + "".join(comment.tail or "" for comment in element)
    return parse_value(node, text, element, path)


def parse_value(node: Node, text: str, scope: Element, path: str) -> Any:
    """`text` as the leaf's value in a tree. Prefixes mean what they do in `scope`."""
    kind = node.type.yang_type()
    written = text = text if kind == "string" else text.strip()
    if kind == "identityref":
        prefix, _, name = text.rpartition(":")
        namespace = scope.nsmap.get(prefix or None)
        if namespace not in _by_namespace():
            reason = "its prefix is not declared as the namespace of a known module"
            raise _invalid(node, written, path, reason)
        text = f"{_by_namespace()[namespace]}:{name}"
    # Python's int() also takes underscores and the digits of other scripts.
    if re.fullmatch(r"u?int\d+", kind) and not _INTEGER.fullmatch(text):
        raise _invalid(node, written, path, "expected a whole number")
    if kind == "decimal64":
        digits = node.type.fraction_digits
        if not re.fullmatch(rf"[+-]?[0-9]{{1,19}}(\.[0-9]{{1,{digits}}}0*)?", text):
            raise _invalid(node, written, path, f"expected a number with up to {digits} decimals")
    with LOCK:
        value = node.type.parse_value(text)
        if value is None:
            raise _invalid(node, written, path, f"expected {kind}")
        if value not in node.type:
            raise _invalid(node, written, path, type_complaint(node))
        raw = node.type.to_raw(value)
    if node.type.name == "ipv4-prefix":  # RFC 6991: in the canonical form, host bits are zero
        return str(IPv4Network(raw, strict=False))
    return raw


def type_complaint(node: Node) -> str:
    """Why the node's type has just refused a value, said so that it can be put right."""
    said = node.type.error_message or ""
    if hasattr(node.type, "enum"):
        return "choose from " + ", ".join(node.type.enum)
    if said.startswith("pattern "):
        return f"expected {node.type.name or 'another form'}"
    if said == "invalid length":
        return f"its length must be {node.type.length}"
    if said == "not in range":
        return f"the range is {node.type.range}"
    return said


def _invalid(node: Node, text: str, path: str, reason: str) -> YangError:
    shown = "That" if node.secret else repr(text[:_QUOTED])
    message = f"{shown} is no valid {node.name}: {reason.rstrip('.')}."
    return YangError("invalid-value", message, path + node.step(), info={"bad-element": node.name})


def to_xml(tree: Tree, parent: Element) -> Element:
    """Write the tree under `parent`, a <config> or <data> element, and return that."""
    _write(root(), tree, parent)
    return parent


def _write(node: Node, tree: Tree, parent: Element) -> None:
    if unknown := tree.keys() - node.children.keys():
        name = min(unknown)
        message = f"The schema has no '{name}' in '{node.name or '/'}'."
        raise YangError("unknown-element", message, info={"bad-element": name})
    for member, child in node.children.items():
        if member not in tree:
            continue
        for value in tree[member] if child.kind in ("list", "leaf-list") else [tree[member]]:
            nsmap: dict[Any, str] = {} if child.module == node.module else {None: child.namespace}
            if child.type is None:
                _write(child, value, etree.SubElement(parent, child.tag, nsmap=nsmap))
                continue
            text = _text(value)
            if child.type.yang_type() == "identityref":
                module, _, text = text.partition(":")
                if module != child.module:
                    owner = modules()[module]
                    nsmap[owner.prefix] = owner.namespace
                    text = f"{owner.prefix}:{text}"
            etree.SubElement(parent, child.tag, nsmap=nsmap).text = text or None


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return "" if value == [None] else xml_safe(str(value))


def xml_safe(text: str) -> str:
    """`text` with a replacement for each character that XML cannot carry."""
    return _NOT_XML.sub("\ufffd", text)


def without_secrets(tree: Tree) -> Tree:
    """The tree less every node that its module marks nacm:default-deny-all."""
    return _public(root(), tree)


def _public(node: Node, tree: Tree) -> Tree:
    public: Tree = {}
    for member, value in tree.items():
        child = node.children[member]
        if child.secret:
            continue
        if child.kind == "list":
            public[member] = [_public(child, entry) for entry in value]
        else:
            public[member] = _public(child, value) if child.kind == "container" else value
    return public
