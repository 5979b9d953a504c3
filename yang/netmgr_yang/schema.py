"""The compiled schema, and a light index of its data nodes for walking trees."""

import json
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

from netmgr_yang.library import modules, search_path

Kind = Literal["container", "list", "leaf", "leaf-list"]

# yangson leaves the reason for a refusal on the type itself, which all threads share.
LOCK = threading.RLock()


@dataclass(eq=False, slots=True)
class Node:
    kind: Kind
    name: str
    module: str
    member: str  # its name in a tree: qualified where the module changes (RFC 7951 section 4)
    namespace: str = ""
    prefix: str = ""
    config: bool = True
    presence: bool = False
    secret: bool = False
    user_ordered: bool = False
    conditional: bool = False  # under a `when` or in a choice
    type: Any = None
    default: Any = None
    cases: dict[str, str] = field(default_factory=dict)  # the case of each choice that it is in
    mandatory_choices: tuple[str, ...] = ()
    keys: tuple["Node", ...] = ()
    children: dict[str, "Node"] = field(default_factory=dict)  # by member; keys come first
    by_tag: dict[str, "Node"] = field(default_factory=dict)

    @property
    def tag(self) -> str:
        return f"{{{self.namespace}}}{self.name}"

    @property
    def is_implied(self) -> bool:
        """Whether its defaults and its rules hold even where a configuration leaves it out."""
        return self.config and not self.conditional and not self.presence

    def excludes(self, other: "Node") -> bool:
        """Whether the two siblings are in different cases of one choice."""
        return any(other.cases.get(choice, case) != case for choice, case in self.cases.items())

    def identity(self, entry: Mapping[str, Any]) -> tuple[Any, ...]:
        return tuple(entry.get(key.member) for key in self.keys)

    def step(self, entry: Mapping[str, Any] | None = None) -> str:
        """This node's part of an XPath; with `entry`, that of one entry of the list."""
        known = [key for key in self.keys if entry and key.member in entry]
        tests = "".join(f"[{k.prefix}:{k.name}={_literal(k, entry or {})}]" for k in known)
        return f"/{self.prefix}:{self.name}{tests}"


def _literal(key: Node, entry: Mapping[str, Any]) -> str:
    text = str(entry[key.member])
    module, _, name = text.partition(":")
    if key.type.yang_type() == "identityref" and module in modules():
        text = f"{modules()[module].prefix}:{name}"
    if "'" not in text:
        return f"'{text}'"
    if '"' not in text:
        return f'"{text}"'
    return "concat('" + text.replace("'", "', \"'\", '") + "')"


def data_model() -> Any:
    """yangson's DataModel."""
    with LOCK:
        return _compile()


@cache
def _compile() -> Any:
    from yangson import DataModel

    listed = [
        {
            "name": module.name,
            "revision": module.revision,
            "namespace": module.namespace,
            "feature": list(module.features),
            "conformance-type": "implement" if module.implemented else "import",
        }
        for module in modules().values()
    ]
    library = {"ietf-yang-library:modules-state": {"module-set-id": "", "module": listed}}
    return DataModel(json.dumps(library), [str(folder) for folder in search_path()])


@cache
def root() -> Node:
    top = Node("container", "", "", "")
    _index_children(top, data_model().schema)
    # yangson orders modules by hash. A reference is easier to read after what it refers to.
    top.children = dict(sorted(top.children.items()))
    return top


def _index_children(node: Node, source: Any) -> None:
    children = [_index(child) for child in source.data_children()]
    by_name = {(child.name, child.module): child for child in children}
    node.keys = tuple(by_name[key] for key in getattr(source, "keys", ()))
    choices = (each for each in source.children if type(each).__name__ == "ChoiceNode")
    node.mandatory_choices = tuple(each.name for each in choices if each.mandatory_config)
    others = sorted(children, key=lambda child: child.module if ":" in child.member else "")
    node.children = {child.member: child for child in (*node.keys, *others)}
    node.by_tag = {child.tag: child for child in children}


def _index(source: Any) -> Node:
    module = modules()[source.ns]
    kinds: dict[str, Kind] = {"ListNode": "list", "LeafNode": "leaf", "LeafListNode": "leaf-list"}
    node = Node(
        kinds.get(type(source).__name__, "container"),
        source.name,
        module.name,
        source.iname(),
        namespace=module.namespace,
        prefix=module.prefix,
        config=source.config,
        presence=getattr(source, "presence", False),
        secret=source.default_deny.name == "all",
        user_ordered=getattr(source, "user_ordered", False),
        type=getattr(source, "type", None),
    )
    while hasattr(node.type, "ref_type"):
        node.type = node.type.ref_type
    if node.kind == "leaf" and source.default is not None:
        node.default = source.type.to_raw(source.default)
    node.conditional = source.when is not None
    above = source.parent
    while above.parent is not None and above is not source.data_parent():
        node.conditional = True
        if type(above).__name__ == "CaseNode":
            node.cases[above.parent.name] = above.name
        above = above.parent
    if node.kind in ("container", "list"):
        _index_children(node, source)
    return node
