"""The OSPF, RIP and BGP parts of a router's first settings."""

from collections.abc import Sequence
from ipaddress import IPv4Network
from typing import NamedTuple

from netmgr.topology import options
from netmgr.topology.model import End, Link, Node, Topology
from netmgr_agents.router.addresses import Prefix, ip
from netmgr_agents.router.settings.bgp import BgpNeighbor, BgpSettings, PrefixRule
from netmgr_agents.router.settings.ospf import (
    OspfArea,
    OspfAuthentication,
    OspfExternal,
    OspfInterface,
    OspfRange,
    OspfRedistribution,
    OspfSettings,
)
from netmgr_agents.router.settings.rip import RipInterfaceSettings, RipKey, RipSettings
from netmgr_agents.router.settings.router import InterfaceSettings

_SMALL_LAB = 50


class Attachment(NamedTuple):
    """An interface and, unless it is a loopback or a stub, the link that it is on."""

    interface: InterfaceSettings
    link: Link | None = None
    end: End | None = None


def as_prefix(network: IPv4Network) -> Prefix:
    return Prefix(int(network.network_address), network.prefixlen)


def ospf(topology: Topology, node: Node, attachments: Sequence[Attachment]) -> OspfSettings | None:
    if not (attachments := _running(topology, "ospf", attachments)):
        return None
    shared, own = topology.ospf, node.options
    areas = {link.options.area for _, link, _ in attachments if link and not link.between_systems}
    home = min(areas, default=0) if own.area is None else own.area
    interfaces = []
    for interface, link, end in attachments:
        if link is None or end is None:
            interfaces.append(OspfInterface(interface.name, home, cost=1, passive=True))
            continue
        hello, dead = shared.timers(link.lan)
        interfaces.append(
            OspfInterface(
                interface.name,
                home if link.between_systems else link.options.area,
                cost=None if end.cost_from_capacity else end.cost,
                network_type="broadcast" if link.lan else "point-to-point",
                passive=link.between_systems,
                priority=own.priority,
                hello_interval=hello,
                dead_interval=dead,
                retransmit_interval=shared.retransmit_interval,
                authentication=_ospf_key(link.options.authentication or shared.authentication),
            )
        )
    # A small lab answers at once. A large one saves work by letting changes gather.
    pace = 0.2 if len(topology.routers) <= _SMALL_LAB else 1.0
    return OspfSettings(
        interfaces=tuple(interfaces),
        areas=tuple(_area(n, area) for n, area in shared.areas.items() if n in {home, *areas}),
        externals=tuple(
            OspfExternal(as_prefix(each.prefix), each.metric, 1 if each.type == 1 else 2)
            for each in own.externals
        ),
        redistribute=tuple(OspfRedistribution(s) for s in own.redistribute if s != "ospf"),
        reference_bandwidth=shared.reference_bandwidth,
        spf_delay=shared.spf_delay,
        spf_jitter=shared.spf_jitter,
        spf_hold=pace if shared.spf_hold is None else shared.spf_hold,
        lsa_interval=pace if shared.lsa_interval is None else shared.lsa_interval,
    )


def rip(topology: Topology, node: Node, attachments: Sequence[Attachment]) -> RipSettings | None:
    if not (attachments := _running(topology, "rip", attachments)):
        return None
    shared = topology.rip
    interfaces = []
    for interface, link, end in attachments:
        if link is None or end is None:
            interfaces.append(RipInterfaceSettings(interface.name, passive=True))
            continue
        given = link.options.authentication or shared.authentication
        key = RipKey(given.algorithm, given.key.get_secret_value(), given.key_id) if given else None
        interfaces.append(RipInterfaceSettings(interface.name, end.cost, link.between_systems, key))
    return RipSettings(
        interfaces=tuple(interfaces),
        infinity=shared.infinity,
        split_horizon=shared.split_horizon,
        update_interval=shared.update_interval,
        timeout=shared.timeout or 6 * shared.update_interval,
        garbage_interval=4 * shared.update_interval,
        triggered_delay=shared.triggered_delay,
        redistribute=tuple(source for source in node.options.redistribute if source != "rip"),
        claimed_metric=node.options.rip.claimed_metric,
    )


def bgp(topology: Topology, node: Node, links: Sequence[Link]) -> BgpSettings | None:
    """eBGP on each link to another system; iBGP between loopbacks, in a full mesh."""
    asn, own = node.options.asn, node.options.bgp
    if asn is None or not own.enabled:
        return None
    neighbors = []

    def add(name: str, address: int, remote_as: int, local_address: int | None) -> None:
        policy = own.neighbors.get(name) or options.BgpNeighborOptions()
        neighbors.append(
            BgpNeighbor(
                address,
                remote_as,
                local_address,
                next_hop_self=policy.next_hop_self and remote_as == asn,
                role=policy.role,
                local_preference=policy.local_preference,
                med=policy.med,
                prepend=policy.prepend,
                import_filter=_filter(policy.import_filter),
                export_filter=_filter(policy.export_filter),
                hold_time=topology.bgp.hold_time,
                connect_retry=1.0,
            )
        )

    for end in (end for link in links for end in link.ends):
        other = topology.routers[end.router].options
        if other.asn is not None and other.asn != asn and other.bgp.enabled:
            add(end.router, int(end.address), other.asn, None)
    for peer in topology.routers.values():
        if peer is not node and peer.options.asn == asn and peer.options.bgp.enabled:
            add(peer.name, int(peer.loopback), asn, int(node.loopback))
    for name, outsider in own.neighbors.items():
        if name not in topology.routers and outsider.asn is not None:
            add(name, ip(name), outsider.asn, None)
    return BgpSettings(
        asn,
        tuple(neighbors),
        networks=tuple(map(as_prefix, own.announce or ())),
        redistribute=("connected",) if own.announce is None else (),
    )


def _running(
    topology: Topology, protocol: str, attachments: Sequence[Attachment]
) -> list[Attachment]:
    """The interfaces that a protocol covers; none if the router does not run it."""
    used = {link.protocol for _, link, _ in attachments if link} or {topology.protocol}
    if protocol not in used:
        return []
    return [each for each in attachments if each.link is None or each.link.protocol == protocol]


def _area(number: int, area: options.AreaOptions) -> OspfArea:
    ranges = tuple(OspfRange(as_prefix(prefix)) for prefix in area.ranges)
    return OspfArea(number, area.stub, area.summaries, area.default_cost, ranges)


def _ospf_key(given: options.Authentication | None) -> OspfAuthentication | None:
    if given is None or given.algorithm == "simple":
        return None
    return OspfAuthentication(given.algorithm, given.key.get_secret_value(), given.key_id)


def _filter(rules: Sequence[options.PrefixRule]) -> tuple[PrefixRule, ...]:
    return tuple(PrefixRule(as_prefix(r.prefix), r.permit is not None, r.max_length) for r in rules)
