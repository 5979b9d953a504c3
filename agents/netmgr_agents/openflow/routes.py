"""Between flows and the router's route table, which SNMP, NETCONF and the lab's commands show."""

from collections.abc import Iterator

from os_ken.ofproto import ofproto_v1_3 as of

from netmgr_agents.openflow.table import Flow, FlowTable
from netmgr_agents.openflow.wire import Action, Actions, exactly
from netmgr_agents.router.addresses import Prefix, mac_of, mask_length
from netmgr_agents.router.router import Router
from netmgr_agents.router.table import NextHop, Route

PROTOCOL = "sdn"
STATIC_COOKIE = 0x57A71C
_DISTANCE = 250
_IP = exactly(eth_type=0x0800)


def routes_from(table: FlowTable, router: Router) -> Iterator[Route]:
    """The flows that match on a destination prefix alone, and lead to other routers."""
    seen = set()
    for flow in table.flows:
        network, mask = flow.match.get("ipv4_dst", (0, 0))
        length = mask_length(mask)
        others = {name: each for name, each in flow.match.items() if name != "ipv4_dst"}
        if others != _IP or length is None or (network, length) in seen:
            continue
        seen.add((network, length))
        branches = [flow.actions]
        for action in flow.actions:
            if action.kind == of.OFPAT_GROUP:
                branches += [bucket.actions for bucket in table.groups[action.value].buckets]
        if hops := {hop for actions in branches for hop in _next_hops(actions, router)}:
            yield Route(Prefix(network, length), PROTOCOL, _DISTANCE, 0, tuple(sorted(hops)))


def static_flows(router: Router, now: float) -> Iterator[Flow]:
    """Each static route as a flow, just above where netmgr's controller puts that prefix."""
    for route in router.settings.static_routes:
        actions: Actions = ()
        if route.next_hop:
            ports = (x for x in router.interfaces.values() if x.prefix.holds(route.next_hop))
            if (port := next(ports, None)) is None:
                continue
            actions = (
                Action(of.OFPAT_DEC_NW_TTL),
                Action(of.OFPAT_SET_FIELD, int.from_bytes(mac_of(route.next_hop)), "eth_dst"),
                Action(of.OFPAT_OUTPUT, port.index),
            )
        elif route.interface:
            continue
        prefix = route.prefix
        match = _IP | ({"ipv4_dst": (prefix.network, prefix.mask)} if prefix.length else {})
        yield Flow(1001 + 2 * prefix.length, match, actions, STATIC_COOKIE, now)


def _next_hops(actions: Actions, router: Router) -> Iterator[NextHop]:
    mac = None
    for action in actions:
        if action.field == "eth_dst":
            mac = action.value.to_bytes(6)
        elif action.kind == of.OFPAT_OUTPUT and action.value in router.interfaces:
            neighbors = router.interfaces[action.value].prefix
            address = int.from_bytes(mac[2:]) if mac else 0
            yield NextHop(address if neighbors.holds(address) else 0, action.value)
