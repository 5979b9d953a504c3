"""Reading an operation's parameters."""

import re

from lxml import etree

from netmgr_agents.netconf.datastores import CANDIDATE, RUNNING
from netmgr_agents.netconf.messages import RpcError, local_name
from netmgr_yang.codec import Element


class Parameters:
    """The children of `parent`, each known and given once."""

    def __init__(self, parent: Element, *known: str) -> None:
        self._of = local_name(parent)
        self._given: dict[str, Element] = {}
        for element in parent:
            tag = etree.QName(element)
            info = {"bad-element": tag.localname}
            # Many clients leave <config> or <filter> in no namespace at all.
            if tag.localname not in known or tag.namespace not in (
                None,
                etree.QName(parent).namespace,
            ):
                takes = f"It takes {', '.join(known)}." if known else "It takes none."
                message = f"'{self._of}' has no parameter '{tag.localname}'. {takes}"
                raise RpcError("unknown-element", message, info)
            if tag.localname in self._given:
                raise RpcError("bad-element", f"'{tag.localname}' is given twice.", info)
            self._given[tag.localname] = element

    def get(self, name: str) -> Element | None:
        return self._given.get(name)

    def require(self, name: str) -> Element:
        if name not in self._given:
            message = f"'{self._of}' needs '{name}'."
            raise RpcError("missing-element", message, {"bad-element": name})
        return self._given[name]

    def text(self, name: str) -> str | None:
        element = self.get(name)
        return None if element is None else (element.text or "").strip()

    def choice(self, name: str, default: str, *others: str) -> str:
        text = self.text(name)
        if text is not None and text not in (default, *others):
            raise invalid(name, f"'{name}' is one of {', '.join((default, *others))}.")
        return text or default

    def number(self, name: str, default: int | None = None) -> int:
        if default is not None and name not in self._given:
            return default
        text = (self.require(name).text or "").strip()
        if not re.fullmatch(r"\+?[0-9]{1,10}", text) or not 0 < int(text) < 2**32:
            raise invalid(name, f"'{name}' is a whole number from 1 to {2**32 - 1}.")
        return int(text)

    def datastore(self, name: str) -> str:
        return local_name(self.source(name, RUNNING, CANDIDATE))

    def source(self, name: str, *kinds: str) -> Element:
        """The one element inside the parameter."""
        inside = list(self.require(name))
        if len(inside) != 1 or local_name(inside[0]) not in kinds:
            listed = ", ".join(f"<{kind}>" for kind in kinds)
            raise invalid(name, f"'{name}' holds one of {listed}.")
        return inside[0]

    def subtree_filter(self) -> Element | None:
        element = self.get("filter")
        for name, value in element.attrib.items() if element is not None else ():
            if etree.QName(name).localname == "type" and value != "subtree":
                info = {"bad-attribute": "type", "bad-element": "filter"}
                raise RpcError("bad-attribute", "Only subtree filters are supported.", info)
        return element


def invalid(name: str, message: str) -> RpcError:
    return RpcError("invalid-value", message, {"bad-element": name})
