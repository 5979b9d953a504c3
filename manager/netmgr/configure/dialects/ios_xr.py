"""IOS XR: the unified model of release 7 and later, and the older one that it replaces."""

from netmgr.configure.dialects.place import Dialect, Node, Place

UNIFIED = "http://cisco.com/ns/yang/Cisco-IOS-XR-um-router-ospf-cfg"
OLDER = "http://cisco.com/ns/yang/Cisco-IOS-XR-ipv4-ospf-cfg"

_UNIFIED = Place(
    UNIFIED,
    [
        Node("router", UNIFIED),
        Node("ospf"),
        Node("processes"),
        Node("process", keys=("process-name",)),
        Node("areas"),
        Node("area", keys=("area-id",)),
        Node("interfaces"),
        Node("interface", keys=("interface-name",)),
    ],
    [Node("cost")],
)


def _older(area: Node) -> Place:
    """An area that was written as a number is in another list than one written with dots."""
    to_interface = [
        Node("ospf", OLDER),
        Node("processes"),
        Node("process", keys=("process-name",)),
        Node("default-vrf"),
        Node("area-addresses"),
        area,
        Node("name-scopes"),
        Node("name-scope", keys=("interface-name",)),
    ]
    return Place(OLDER, to_interface, [Node("cost")])


DIALECT = Dialect(
    "ios-xr",
    [
        _UNIFIED,
        _older(Node("area-area-id", keys=("area-id",))),
        _older(Node("area-address", keys=("address",))),
    ],
)
