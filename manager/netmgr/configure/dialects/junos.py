"""Junos: protocols ospf area A interface I metric N."""

from netmgr.configure.dialects.place import Dialect, Node, Place
from netmgr.configure.xml import Element

CAPABILITY = "http://xml.juniper.net/netconf/junos/1.0"
CLASSIC = "http://xml.juniper.net/xnm/1.1/xnm"
# With `system services netconf rfc-compliant`, it uses the namespaces of its YANG modules.
YANG_ROOT = "http://yang.juniper.net/junos/conf/root"
YANG_PROTOCOLS = "http://yang.juniper.net/junos/conf/protocols"


def _active(element: Element) -> bool:
    return "inactive" not in element.attrib


def _place(root: str, protocols: str) -> Place:
    to_interface = [
        Node("configuration", root),
        Node("protocols", protocols),
        Node("ospf", accepts=_active),
        Node("area", keys=("name",), accepts=_active),
        Node("interface", keys=("name",), accepts=_active),
    ]
    return Place(CAPABILITY, to_interface, [Node("metric")])


DIALECT = Dialect("junos", [_place(CLASSIC, ""), _place(YANG_ROOT, YANG_PROTOCOLS)])
