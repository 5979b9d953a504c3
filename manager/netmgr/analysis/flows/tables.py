"""The flows that each switch should have: least-cost routes, under the operator's policies.

Every switch gets a flow for every destination, if only to drop it. `ordering` relies on that.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from ipaddress import IPv4Address, IPv4Network
from math import inf

import numpy as np

from netmgr.analysis.flows.links import links_of
from netmgr.analysis.flows.traffic import address_fields
from netmgr.analysis.graph import Graph
from netmgr.config.sdn import MOST_POLICIES, Policy, Traffic
from netmgr.model.flows import (
    ARP,
    IPV4,
    LLDP,
    PROTOCOLS,
    Action,
    Actions,
    Datapath,
    Field,
    Host,
    Key,
    Purpose,
    Reserved,
    Rule,
)
from netmgr.model.links import Link

Table = dict[Key, Rule]

# All below 32768, the priority that ovs-ofctl gives a flow unless told otherwise.
_ROUTES, _AVOIDING, _HOSTS, _DROPS, _DISCOVERY = 1000, 2000, 10_000, 20_000, 30_000
_BAND = 100  # room for every prefix length, at two priorities each
_TO_CONTROLLER = (Action("output", Reserved.CONTROLLER),)
_DECREMENT = Action("dec_nw_ttl")


def discovery_flows(datapath: Datapath) -> Table:
    """What the controller must be shown: LLDP, and ARP if it stands in for the hosts' gateway."""
    is_gateway = not datapath.has_ip_stack and any(port.address for port in datapath.ports)
    rule = Rule(Purpose.DISCOVERY, _TO_CONTROLLER)
    kinds = (LLDP, ARP) if is_gateway else (LLDP,)
    return {Key(_DISCOVERY, (Field("eth_type", kind),)): rule for kind in kinds}


def installed(datapath: Datapath) -> Table:
    """The controller's own flows."""
    groups = {group.id: group.buckets for group in datapath.groups if group.kind == "select"}
    table = {}
    for flow in datapath.flows:
        if flow.is_own:
            last = flow.actions[-1] if flow.actions else Action("")
            buckets = groups.get(last.value, ()) if last.kind == "group" else ()
            actions = flow.actions[:-1] if buckets else flow.actions
            table[Key(flow.priority, flow.match)] = Rule(flow.cookie, actions, buckets)
    return table


def wanted_tables(
    datapaths: Mapping[str, Datapath],
    absent: Collection[str] = (),
    policies: Sequence[Policy] = (),
    hosts: Mapping[str, Mapping[IPv4Address, Host]] | None = None,
) -> dict[str, Table]:
    """For all but the `absent` switches, which still forward but cannot be changed."""
    network = _Network(datapaths, frozenset(absent))
    tables = {name: discovery_flows(datapaths[name]) for name in network.present}
    for key, purpose, prefix, avoided in _destinations(network.attached, policies):
        for name, rule in network.rules(key, purpose, prefix, avoided).items():
            tables[name][key] = rule
    for name, table in tables.items():
        for policy in (policy for policy in policies if policy.drop):
            table[_key(_DROPS, policy.match, policy.match.destination)] = Rule(Purpose.DROP)
        for address, host in (hosts or {}).get(name, {}).items():
            table.update(network.host_flow(name, address, host))
    return tables


def _destinations(
    prefixes: Collection[IPv4Network], policies: Sequence[Policy]
) -> Iterator[tuple[Key, Purpose, IPv4Network, frozenset[str]]]:
    for prefix in prefixes:
        rank = 2 * prefix.prefixlen
        yield _key(_ROUTES + rank, Traffic(), prefix), Purpose.ROUTE, prefix, frozenset()
        for place, policy in enumerate(each for each in policies if each.avoid):
            wanted = policy.match.destination or prefix
            if wanted.overlaps(prefix):
                priority = _AVOIDING + (MOST_POLICIES - place) * _BAND + rank
                key = _key(priority, policy.match, max(wanted, prefix, key=lambda x: x.prefixlen))
                yield key, Purpose.AVOID, prefix, frozenset(policy.avoid)


def _key(priority: int, traffic: Traffic, destination: IPv4Network | None) -> Key:
    fields = [Field("eth_type", IPV4), *address_fields("ipv4_src", traffic.source)]
    fields += address_fields("ipv4_dst", destination)
    if traffic.protocol is not None:
        fields.append(Field("ip_proto", traffic.protocol))
    transport = "tcp" if traffic.protocol == PROTOCOLS["tcp"] else "udp"
    for end, port in (("src", traffic.source_port), ("dst", traffic.destination_port)):
        if port is not None:
            fields.append(Field(f"{transport}_{end}", port))
    return Key(priority, tuple(sorted(fields)))


def _leaving(port: int, own_mac: int, next_mac: int) -> Actions:
    return (
        Action("set_field", own_mac, "eth_src"),
        Action("set_field", next_mac, "eth_dst"),
        Action("output", port),
    )


class _Network:
    def __init__(self, datapaths: Mapping[str, Datapath], absent: frozenset[str]) -> None:
        self.present = [name for name in datapaths if name not in absent]
        self.attached: dict[IPv4Network, dict[str, int]] = defaultdict(dict)  # with its cost there
        self._datapaths = datapaths
        self._absent = absent
        self._ports = {(name, x.name): x for name, each in datapaths.items() for x in each.ports}
        for (name, _), port in self._ports.items():
            if port.up and port.address:
                self.attached[port.address.network][name] = port.cost
        self._graph = Graph(links_of(datapaths), datapaths)
        self._without: dict[frozenset[str], Graph] = {}
        self._installed = {name: installed(datapaths[name]) for name in self.present if absent}

    def rules(
        self, key: Key, purpose: Purpose, prefix: IPv4Network, avoided: frozenset[str]
    ) -> dict[str, Rule]:
        attached = self.attached[prefix]
        onward = self._next_links(attached, avoided | self._absent)
        # A switch whose only way leads through an absent one is best left as it is.
        stranded = self._next_links(attached, avoided) if self._absent else {}
        if not onward and not stranded and self._absent.issuperset(attached):
            return {}
        rules = {}
        for name in self.present:
            if name in attached:
                own = Reserved.LOCAL if self._datapaths[name].has_ip_stack else Reserved.CONTROLLER
                rules[name] = Rule(purpose, (Action("output", own),))
            elif name in onward:
                rules[name] = self._forwarding(purpose, onward[name])
            elif name in stranded and key in self._installed[name]:
                rules[name] = self._installed[name][key]
            else:
                rules[name] = Rule(purpose)
        return rules

    def host_flow(self, name: str, address: IPv4Address, host: Host) -> Table:
        """None for a host that is not where its address belongs."""
        port = self._ports.get((name, host.port))
        longest = max(
            (x for x in self.attached if address in x), key=lambda x: x.prefixlen, default=None
        )
        if not (port and port.up and port.address and port.address.network == longest):
            return {}
        actions = (_DECREMENT, *_leaving(port.number, port.mac, host.mac))
        return {_key(_HOSTS, Traffic(), IPv4Network(address)): Rule(Purpose.HOST, actions)}

    def _next_links(
        self, attached: Mapping[str, int], shunned: frozenset[str]
    ) -> dict[str, list[Link]]:
        """Traffic may begin at a shunned switch, or end there if it must, but not pass through."""
        graph = self._graph
        if shunned not in self._without:
            closed = np.array([link.router in shunned for link in graph.links], dtype=bool)
            self._without[shunned] = graph.with_costs(np.where(closed, inf, graph.costs))
        ends = [name for name in attached if name not in shunned] or list(attached)
        columns = self._without[shunned].distances[:, [graph.index[name] for name in ends]]
        distances = (columns + np.array([attached[name] for name in ends])).min(axis=1)
        through = graph.costs + distances[graph.heads]
        least = np.full(len(graph.routers), inf)
        np.minimum.at(least, graph.tails, through)
        onward = defaultdict(list)
        for number in np.flatnonzero(
            np.isfinite(through) & (through == least[graph.tails])
        ).tolist():
            onward[graph.links[number].router].append(graph.links[number])
        return onward

    def _forwarding(self, purpose: Purpose, links: Sequence[Link]) -> Rule:
        branches = []
        for link in links:
            near = self._ports[link.router, link.interface]
            far = self._ports[link.neighbor, link.neighbor_interface]
            branches.append(_leaving(near.number, near.mac, far.mac))
        if len(branches) == 1:
            return Rule(purpose, (_DECREMENT, *branches[0]))
        return Rule(purpose, (_DECREMENT,), tuple(sorted(branches)))
