"""Switches as plain values, and a packet walk that shares no code with the manager's analysis."""

from dataclasses import replace
from ipaddress import IPv4Address, IPv4Interface

from netmgr.model.flows import Action, Datapath, Field, Flow, Group, Neighbor, Reserved, SwitchPort

HOST_PORT = 99


def fabric(costs, addresses, down=()):
    """`costs` is by (switch, neighbour). Switch sN is reached by port N + 1."""
    switches = {}
    for name in sorted({name for ends in costs for name in ends} | set(addresses)):
        ports = [
            SwitchPort(
                port_to(far),
                f"to-{far}",
                mac=port_to(name),
                up={name, far} not in down,
                cost=cost,
                neighbors=(Neighbor(far, f"to-{name}", port_to(far)),),
            )
            for (near, far), cost in sorted(costs.items())
            if near == name
        ]
        if name in addresses:
            ports.append(SwitchPort(HOST_PORT, "hosts", address=IPv4Interface(addresses[name])))
        switches[name] = Datapath(port_to(name), has_ip_stack=True, ports=tuple(ports))
    return switches


def both_ways(costs):
    return costs | {(b, a): cost for (a, b), cost in costs.items()}


def port_to(name):
    return int(name[1:]) + 1


def changed(switches, changes):
    switches = dict(switches)
    for name, key, rule in changes:
        flows = [flow for flow in switches[name].flows if (flow.priority, flow.match) != key]
        groups = switches[name].groups
        if rule and rule.buckets:
            groups += (Group(len(groups), "select", rule.buckets),)
            rule = rule._replace(actions=(*rule.actions, Action("group", len(groups) - 1)))
        flows += [Flow(*key, rule.actions, rule.cookie)] if rule else []
        switches[name] = replace(switches[name], flows=tuple(flows), groups=groups)
    return switches


def with_flows_of(switches, earlier):
    return {
        name: replace(each, flows=earlier[name].flows, groups=earlier[name].groups)
        for name, each in switches.items()
    }


def flow(priority, output, **fields):
    """A value may be a pair, with its mask."""
    match = [Field(name, *(x if isinstance(x, tuple) else (x,))) for name, x in fields.items()]
    actions = () if output is None else (Action("output", output),)
    return Flow(priority, tuple(sorted([Field("eth_type", 0x800), *match])), actions)


def adding(switches, name, *flows):
    return switches | {name: replace(switches[name], flows=(*flows, *switches[name].flows))}


def packet(destination, protocol=6, port=22, source="192.0.2.1"):
    fields = {"ipv4_dst": int(IPv4Address(destination)), "ipv4_src": int(IPv4Address(source))}
    fields |= {"eth_type": 0x800, "ip_proto": protocol}
    return fields | ({{6: "tcp_dst", 17: "udp_dst"}[protocol]: port} if protocol != 1 else {})


def outputs(switch, fields):
    """Every port that the packet may leave by. Where priorities tie, any of the flows may apply."""
    matching = [
        each
        for each in switch.flows
        if all(
            name in fields and fields[name] & (mask or -1) == value
            for name, value, mask in each.match
        )
    ]
    best = max((each.priority for each in matching), default=None)
    actions = [action for each in matching if each.priority == best for action in each.actions]
    for action in list(actions):
        if action.kind == "group":
            actions += [x for bucket in switch.groups[action.value].buckets for x in bucket]
    ports = {action.value for action in actions if action.kind == "output"}
    return {fields.get("in_port") if port == Reserved.IN_PORT else port for port in ports}


def walks(switches, start, fields):
    """Each path of the packet, with "delivered", "dropped" or "loop"."""
    waiting = [((start, HOST_PORT),)]
    while waiting:
        trail = waiting.pop()
        (name, in_port), path = trail[-1], [name for name, _ in trail]
        if trail[-1] in trail[:-1]:
            yield path, "loop"
            continue
        links = {
            x.number: x.neighbors[0].switch for x in switches[name].ports if x.up and x.neighbors
        }
        for port in outputs(switches[name], fields | {"in_port": in_port}) or [None]:
            if port in links:
                waiting.append((*trail, (links[port], port_to(name))))
            else:
                yield path, "delivered" if port == Reserved.LOCAL else "dropped"


def loops(switches, packets):
    every = (x for fields in packets for name in switches for x in walks(switches, name, fields))
    return [path for path, ending in every if ending == "loop"]
