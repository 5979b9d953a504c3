"""IOS XE 17: `ip ospf cost` on the interface, in the native model."""

from netmgr.configure.dialects.place import ANY_NAME, Dialect, Node, Place
from netmgr.configure.xml import Element, local_name, text_of

NATIVE = "http://cisco.com/ns/yang/Cisco-IOS-XE-native"
OSPF = "http://cisco.com/ns/yang/Cisco-IOS-XE-ospf"


def _names(entry: Element) -> list[str]:
    """Each kind of interface has its own list, keyed by the number alone."""
    return [local_name(entry) + text_of(entry, "name")]


def _place(*within: Node) -> Place:
    return Place(
        OSPF,
        [Node("native", NATIVE), Node("interface"), *within, Node(ANY_NAME, keys=("name",))],
        [Node("ip"), Node("router-ospf", OSPF), Node("ospf"), Node("cost")],
        names=_names,
    )


DIALECT = Dialect("ios-xe", [_place(), _place(Node("Port-channel-subinterface"))])
