"""Members and identities that the back ends share, as they are spelt in a tree."""

from collections.abc import Sequence

from netmgr_yang import Tree

SYSTEM = "ietf-system:system"
INTERFACES = "ietf-interfaces:interfaces"
ROUTING = "ietf-routing:routing"
IPV4 = "ietf-ip:ipv4"
UNICAST = "ietf-ipv4-unicast-routing:"

LOOPBACK = "iana-if-type:softwareLoopback"
ETHERNET = "iana-if-type:ethernetCsmacd"

# Each protocol's identity, and the member of its instance that holds its settings.
PROTOCOLS = {
    "static": ("ietf-routing:static", "static-routes"),
    "ospf": ("netmgr-ospf:ospfv2", "netmgr-ospf:ospf"),
    "rip": ("netmgr-rip:ripv2", "netmgr-rip:rip"),
    "bgp": ("netmgr-bgp:bgp", "netmgr-bgp:bgp"),
}
DEFAULT_INSTANCE = "main"

# By ospfNbrState's number, less one.
OSPF_NEIGHBOR_STATES = (
    "down",
    "attempt",
    "init",
    "2-way",
    "exstart",
    "exchange",
    "loading",
    "full",
)


def entries(tree: Tree, *members: str) -> list[Tree]:
    """The list at the end of a chain of containers, any of which may be absent."""
    for member in members[:-1]:
        tree = tree.get(member, {})
    found: list[Tree] = tree.get(members[-1], [])
    return found


def holding(container: str, name: str, listed: Sequence[object]) -> Tree:
    """A container with one list in it; nothing at all if that is empty."""
    return {container: {name: list(listed)}} if listed else {}


def instance(protocol: str, content: Tree, name: str = DEFAULT_INSTANCE) -> Tree:
    identity, member = PROTOCOLS[protocol]
    return {"type": identity, "name": name} | ({member: content} if content else {})


def instances(listed: Sequence[Tree]) -> Tree:
    return holding("control-plane-protocols", "control-plane-protocol", listed)


def find_instance(config: Tree, protocol: str) -> Tree | None:
    listed = entries(config, ROUTING, "control-plane-protocols", "control-plane-protocol")
    return next((each for each in listed if each["type"] == PROTOCOLS[protocol][0]), None)


def ospf_interfaces(config: Tree) -> dict[str, Tree]:
    """The entries themselves, by name, of every area."""
    areas = entries(find_instance(config, "ospf") or {}, PROTOCOLS["ospf"][1], "areas", "area")
    return {e["name"]: e for area in areas for e in entries(area, "interfaces", "interface")}


def rib_route(
    prefix: str, protocol: str, distance: int, hops: Sequence[tuple[str | None, str | None]]
) -> Tree:
    """A route in use. A hop is an address and an interface; with no hops the route discards."""
    sources = {name: identity for name, (identity, _) in PROTOCOLS.items()}
    # Whatever else put a route there did so by hand, as far as these modules can say.
    source = (sources | {"connected": "ietf-routing:direct"}).get(protocol, sources["static"])
    address_member = UNICAST + ("address" if len(hops) > 1 else "next-hop-address")
    listed = [
        ({"outgoing-interface": interface} if interface else {})
        | ({address_member: address} if address else {})
        for address, interface in hops
    ]
    next_hop: Tree = holding("next-hop-list", "next-hop", listed)
    if len(hops) < 2:
        next_hop = listed[0] if listed else {"special-next-hop": "blackhole"}
    return {
        UNICAST + "destination-prefix": prefix,
        "route-preference": distance,
        "next-hop": next_hop,
        "source-protocol": source,
        "active": [None],
    }
