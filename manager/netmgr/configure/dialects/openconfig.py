"""openconfig-network-instance with openconfig-ospfv2."""

from netmgr.configure.dialects.place import Dialect, Node, Place, identity_is
from netmgr.configure.xml import Element, text_of

NETWORK_INSTANCE = "http://openconfig.net/yang/network-instance"


def _names(entry: Element) -> list[str]:
    """The key is any text; interface-ref says which interface is meant."""
    interface = text_of(entry, "interface-ref/config/interface")
    unit = text_of(entry, "interface-ref/config/subinterface") or "0"
    if not interface:
        return [text_of(entry, "id")]
    return [f"{interface}.{unit}", *([interface] if unit == "0" else [])]


_OSPF = Place(
    NETWORK_INSTANCE,
    [
        Node("network-instances", NETWORK_INSTANCE),
        Node("network-instance", keys=("name",)),
        Node("protocols"),
        Node("protocol", keys=("identifier", "name"), accepts=identity_is("identifier", "OSPF")),
        Node("ospfv2"),
        Node("areas"),
        Node("area", keys=("identifier",)),
        Node("interfaces"),
        Node("interface", keys=("id",)),
    ],
    [Node("config"), Node("metric")],
    names=_names,
    keys_in_config=True,
)

DIALECT = Dialect("openconfig", [_OSPF])
