"""Subtree filtering (RFC 6241 section 6)."""

from collections.abc import Sequence

from lxml import etree

from netmgr_agents.netconf.messages import BASE, RpcError
from netmgr_yang.codec import Element
from netmgr_yang.schema import Node, root

MAX_COMPARISONS = 500_000  # of a filter's nodes with the data's


def may_select(subtree: Element | None, path: Sequence[str]) -> bool:
    """Whether anything under the path of names could pass, and so is worth gathering."""
    if subtree is None or not path:
        return True
    for criterion in subtree:
        if etree.QName(criterion).localname == path[0]:
            whole = all(map(_is_content_match, criterion))
            if whole or may_select(criterion, path[1:]):
                return True
    return False


def apply_filter(subtree: Element, data: Element) -> None:
    """Remove from `data` what the filter does not select."""
    selection = _Selection()
    if len(subtree):
        selection.visit(subtree, data)
    selection.prune(root(), data)


class _Selection:
    def __init__(self) -> None:
        self._whole: set[Element] = set()
        self._partly: set[Element] = set()
        self._comparisons = 0

    def visit(self, criteria: Element, element: Element) -> bool:
        """Note what one sibling set of the filter selects among the element's children."""
        self._comparisons += len(criteria) * len(element)
        if self._comparisons > MAX_COMPARISONS:
            raise RpcError("too-big", "This filter takes too long. Ask for less at a time.")
        content = [criterion for criterion in criteria if _is_content_match(criterion)]
        chosen: list[Element] = []
        for criterion in content:
            equal = [each for each in _named(criterion, element) if _same_value(criterion, each)]
            if not equal:
                return False
            chosen += equal
        if len(content) == len(criteria):
            chosen = list(element)
        found_within = False
        for criterion in criteria:
            if len(criterion):
                found_within |= any([self.visit(criterion, e) for e in _named(criterion, element)])  # noqa: C419
            elif not _is_content_match(criterion):
                chosen += _named(criterion, element)
        self._whole.update(chosen)
        if chosen or found_within:
            self._partly.add(element)
            return True
        return False

    def prune(self, node: Node, element: Element) -> None:
        for item in list(element):
            child = node.by_tag[item.tag]
            if item in self._whole or child in node.keys:  # an entry is no use without its keys
                continue
            if item in self._partly:
                self.prune(child, item)
            else:
                element.remove(item)


def _is_content_match(criterion: Element) -> bool:
    return not len(criterion) and bool((criterion.text or "").strip())


def _named(criterion: Element, parent: Element) -> list[Element]:
    if criterion.attrib:  # an attribute match, and our data has no attributes
        return []
    name = etree.QName(criterion)
    # No namespace matches any. So does NETCONF's own, which a filter inherits by mishap.
    namespace = "*" if name.namespace in (None, BASE) else name.namespace
    return list(parent.iterchildren(f"{{{namespace}}}{name.localname}"))


def _same_value(criterion: Element, leaf: Element) -> bool:
    wanted, held = (criterion.text or "").strip(), (leaf.text or "").strip()
    if wanted == held:
        return True
    # An identity is the same under any prefix.
    resolved = _as_identity(criterion, wanted)
    return resolved[0] is not None and resolved == _as_identity(leaf, held)


def _as_identity(scope: Element, text: str) -> tuple[str | None, str]:
    prefix, _, name = text.rpartition(":")
    return scope.nsmap.get(prefix or None), name
