"""ietf-ospf (RFC 9129)."""

from netmgr.configure.dialects.place import Dialect, Node, Place, identity_is

ROUTING = "urn:ietf:params:xml:ns:yang:ietf-routing"
OSPF = "urn:ietf:params:xml:ns:yang:ietf-ospf"


def protocol_instance(identity: str) -> list[Node]:
    """RFC 8349."""
    return [
        Node("routing", ROUTING),
        Node("control-plane-protocols"),
        Node(
            "control-plane-protocol", keys=("type", "name"), accepts=identity_is("type", identity)
        ),
    ]


def ospf_place(namespace: str) -> Place:
    to_interface = [
        *protocol_instance("ospfv2"),
        Node("ospf", namespace),
        Node("areas"),
        Node("area", keys=("area-id",)),
        Node("interfaces"),
        Node("interface", keys=("name",)),
    ]
    return Place(namespace, to_interface, [Node("cost")])


DIALECT = Dialect("ietf-ospf", [ospf_place(OSPF)])
