"""netmgr's own modules, which the lab's routers and `netmgr agent frr` serve."""

from lxml import etree

from netmgr.configure.dialects.ietf import ospf_place, protocol_instance
from netmgr.configure.dialects.place import Dialect, Node, Place
from netmgr.configure.errors import NetconfError
from netmgr.configure.xml import BASE

RIP = "urn:netmgr:yang:rip"
INTERFACES = "urn:netmgr:yang:interfaces"

_RIP = Place(
    RIP,
    [
        *protocol_instance("ripv2"),
        Node("rip", RIP),
        Node("interfaces"),
        Node("interface", keys=("interface",)),
    ],
    [Node("cost")],
    protocol="rip",
)
_UNDER_A_CONTROLLER = Place(
    INTERFACES,
    [
        Node("interfaces", "urn:ietf:params:xml:ns:yang:ietf-interfaces"),
        Node("interface", keys=("name",)),
    ],
    [Node("cost", INTERFACES)],
    protocol="sdn",
)

DIALECT = Dialect("netmgr", [ospf_place("urn:netmgr:yang:ospf"), _RIP, _UNDER_A_CONTROLLER])


def check_against_schema(router: str, edit: str) -> None:
    import netmgr_yang

    try:
        netmgr_yang.edit({}, etree.fromstring(f'<config xmlns="{BASE}">{edit}</config>'))
    except netmgr_yang.YangError as error:
        raise NetconfError(f"The change to {router} breaks the schema: {error.message}") from None
