"""Whole trees against the schema, by yangson; its complaints as RFC 7950 section 15 words them."""

from typing import Any

from netmgr_yang.codec import Tree, type_complaint
from netmgr_yang.errors import YangError
from netmgr_yang.schema import LOCK, Node, data_model, root


def with_defaults(config: Tree) -> Tree:
    """The configuration with every default in use written out."""
    return _filled(root(), config)


def _filled(node: Node, tree: Tree) -> Tree:
    filled = dict(tree)
    for member, child in node.children.items():
        if child.kind == "list" and member in tree:
            filled[member] = [_filled(child, entry) for entry in tree[member]]
        elif child.kind == "container" and member in tree:
            filled[member] = _filled(child, tree[member])
        elif member in tree or not child.is_implied:
            continue
        elif child.kind == "container" and (inside := _filled(child, {})):
            filled[member] = inside
        elif child.default is not None:
            filled[member] = child.default
    return filled


def validate(config: Tree) -> None:
    """Raise YangError unless `config` is a whole, valid configuration."""
    from yangson.enumerations import ContentType
    from yangson.exceptions import RawMemberError, RawTypeError, ValidationError

    with LOCK:
        try:
            data_model().from_raw(config)
            _require_choices(root(), config, "")
            # A `must` holds for a leaf left at its default too (RFC 7950 section 7.5.3).
            data_model().from_raw(with_defaults(config)).validate(ctype=ContentType.config)
        except RawMemberError as error:
            name = error.path.rpartition("/")[2]
            message = f"The schema has no {error.path}."
            raise YangError("unknown-element", message, info={"bad-element": name}) from None
        except RawTypeError as error:
            raise YangError("invalid-value", f"{error.path}: {error.message}.") from None
        except ValidationError as error:
            raise _translate(error, with_defaults(config)) from None


def _require_choices(node: Node, tree: Tree, path: str) -> None:
    """yangson names no choice, and crashes over a missing one that has a single case."""
    for choice in node.mandatory_choices:
        options = [child for child in node.children.values() if choice in child.cases]
        if not any(child.member in tree for child in options):
            message = f"'{node.name}' needs {' or '.join(child.name for child in options)}."
            info = {"missing-choice": choice}
            raise YangError("data-missing", message, path, app_tag="missing-choice", info=info)
    for member, child in node.children.items():
        if child.kind == "list":
            for entry in tree.get(member, ()):
                _require_choices(child, entry, path + child.step(entry))
        elif child.kind == "container" and (member in tree or child.is_implied):
            _require_choices(child, tree.get(member, {}), path + child.step())


def _translate(error: Any, config: Tree) -> YangError:
    node, value, path = _locate(config, error.instance.path)
    tag, said = error.tag or "", error.message or ""
    if type(error).__name__ == "YangTypeError":
        message = f"That is no valid {node.name}: {type_complaint(node).rstrip('.')}."
        return YangError("invalid-value", message, path, info={"bad-element": node.name})
    if tag == "instance-required":
        message = f"{value!r} refers to something that does not exist."
        return YangError("data-missing", message, path, app_tag=tag)
    if tag in ("missing-data", "list-key-missing"):
        names = [name.strip("'") for name in said.replace(",", " ").split() if "'" in name]
        missing = [node.children[name] for name in names if name in node.children]
        message = f"'{node.name}' is incomplete: {said}."
        name = missing[0].name if missing else said
        return YangError("missing-element", message, path, info={"bad-element": name})
    if tag.endswith("member-not-allowed"):
        name = said.rpartition(":")[2]
        message = f"'{name}' is not allowed in this '{node.name}'."
        return YangError("unknown-element", message, path, info={"bad-element": name})
    if tag in ("non-unique-key", "repeated-leaf-list-value"):
        message = f"The same '{node.name}' is given twice."
        return YangError("bad-element", message, path, info={"bad-element": node.name})
    app_tag = tag.partition(":")[0]
    message = said or f"'{node.name}' breaks a rule of the schema: {app_tag}."
    return YangError("operation-failed", message, path, app_tag=app_tag)


def _locate(config: Tree, route: tuple[str | int, ...]) -> tuple[Node, Any, str]:
    node, steps = root(), []
    value: Any = config
    for key in route:
        value = value[key]
        if isinstance(key, str):
            node = node.children[key]
            steps.append(node.step())
        elif node.kind == "list":
            steps[-1] = node.step(value)
    return node, value, "".join(steps) or "/"
