"""Where a data model keeps an interface's cost, and reading and writing it there.

An edit repeats the keys and namespaces of the router's own reply, so it can only ever change an
entry that exists: it never starts a protocol or puts an interface into an area.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from xml.sax.saxutils import escape, quoteattr

from netmgr.configure.xml import BASE, Element, find_all, local_name, namespace_of, text_of

ANY_NAME = "*"


@dataclass(frozen=True)
class Node:
    name: str
    namespace: str = ""  # where it differs from the parent's
    keys: tuple[str, ...] = ()
    accepts: Callable[[Element], bool] = lambda entry: True

    def start_tag(self, attributes: str = "") -> str:
        namespace = f" xmlns={quoteattr(self.namespace)}" if self.namespace else ""
        return f"<{self.name}{namespace}{attributes}>"


@dataclass(frozen=True)
class Place:
    advertised_as: str  # the namespace or capability by which a server says that it has this model
    to_interface: Sequence[Node]  # from the top down to the list of interfaces
    to_cost: Sequence[Node]  # from an entry of that list down to the leaf
    protocol: str = "ospf"
    names: Callable[[Element], list[str]] | None = None  # of an entry, if its key is not enough
    keys_in_config: bool = False  # OpenConfig repeats each key in a `config` container

    def subtree_filter(self) -> str:
        """The whole list of interfaces, with the keys of the lists above it."""
        inside = ""
        for node in reversed(self.to_interface):
            if node.name == ANY_NAME:
                inside = ""
                continue
            keys = "".join(f"<{key}/>" for key in node.keys) if inside else ""
            inside = f"{node.start_tag()}{keys}{inside}</{node.name}>"
        return inside

    def entries(self, data: Element, interface: str) -> list["Entry"]:
        found = [Entry(self, chain) for chain in _descend(data, self.to_interface)]
        exact = [entry for entry in found if interface in entry.names]
        return exact or [e for e in found if any(_abbreviates(interface, n) for n in e.names)]


@dataclass(frozen=True)
class Entry:
    """One interface in a router's configuration."""

    place: Place
    chain: tuple[Element, ...]  # as `place.to_interface`

    @property
    def names(self) -> list[str]:
        if self.place.names:
            return self.place.names(self.chain[-1])
        return [text_of(self.chain[-1], self.place.to_interface[-1].keys[0])]

    @property
    def cost(self) -> str:
        """As written; empty if the configuration leaves it to a default."""
        return text_of(self.chain[-1], "/".join(node.name for node in self.place.to_cost))

    def edit(self, cost: int | None, removal: str = "remove") -> str:
        """The content of an edit-config's <config>. None takes the cost out."""
        *containers, leaf = self.place.to_cost
        operation = f' xmlns:nc="{BASE}" nc:operation="{removal}"' if cost is None else ""
        xml = f"{leaf.start_tag(operation)}{'' if cost is None else cost}</{leaf.name}>"
        for node, element in reversed(list(zip(self.place.to_interface, self.chain, strict=True))):
            keys = "".join(_copy(key) for name in node.keys for key in find_all(element, name)[:1])
            repeated = keys if self.place.keys_in_config else ""
            if element is self.chain[-1]:
                xml = repeated + xml
                for container in reversed(containers):
                    xml = f"{container.start_tag()}{xml}</{container.name}>"
            elif repeated:
                xml = f"<config>{repeated}</config>{xml}"
            name = local_name(element)
            xml = f"<{name} xmlns={quoteattr(namespace_of(element))}>{keys}{xml}</{name}>"
        return xml


@dataclass(frozen=True)
class Dialect:
    name: str
    places: Sequence[Place]  # in order of preference


def identity_is(leaf: str, identity: str) -> Callable[[Element], bool]:
    return lambda entry: text_of(entry, leaf).rpartition(":")[2] == identity


def _descend(element: Element, nodes: Sequence[Node]) -> Iterator[tuple[Element, ...]]:
    if not nodes:
        yield ()
        return
    for child in filter(nodes[0].accepts, find_all(element, nodes[0].name)):
        yield from ((child, *below) for below in _descend(child, nodes[1:]))


def _copy(key: Element) -> str:
    """With the prefix that its value uses, if that is an identity."""
    value = (key.text or "").strip()
    prefix = value.partition(":")[0]
    declared = ""
    if ":" in value and prefix in key.nsmap:
        declared = f" xmlns:{prefix}={quoteattr(key.nsmap[prefix])}"
    return f"<{local_name(key)}{declared}>{escape(value)}</{local_name(key)}>"


def _abbreviates(short: str, full: str) -> bool:
    """SNMP's ifName says Gi0/1 where the configuration says GigabitEthernet0/1."""
    ours, theirs = (re.fullmatch(r"([A-Z][A-Za-z-]+)(\d[\d/.:]*)", name) for name in (short, full))
    return bool(ours and theirs and ours[2] == theirs[2] and theirs[1].startswith(ours[1]))
