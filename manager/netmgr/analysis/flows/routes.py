"""A switch's flows as a route table: the way of all traffic that no flow singles out."""

from collections.abc import Iterator
from ipaddress import IPv4Network

from netmgr.analysis.flows.behaviour import Behaviour, Branch, Entry
from netmgr.model.flows import Purpose, Reserved
from netmgr.model.routes import Route, RouteTable, RouteType

POLICY = "policy"


def routes_of(behaviour: Behaviour) -> RouteTable:
    """A flow that a shorter prefix outranks is left out, so that longest match gives the same."""
    winners: dict[IPv4Network, Entry] = {}
    lengths: set[int] = set()
    for entry in behaviour.entries:
        if entry.is_ordinary:
            prefix = entry.traffic.destinations
            shorter = (length for length in lengths if length <= prefix.prefixlen)
            if not any(prefix.supernet(new_prefix=length) in winners for length in shorter):
                winners[prefix] = entry
                lengths.add(prefix.prefixlen)
    return RouteTable.from_routes(
        route
        for prefix, entry in winners.items()
        for branch in entry.branches
        for route in _routes(behaviour, prefix, entry, branch)
    )


def _routes(
    behaviour: Behaviour, prefix: IPv4Network, entry: Entry, branch: Branch
) -> Iterator[Route]:
    flow, port = entry.flow, behaviour.leaving(branch)
    protocol = "foreign" if not flow.is_own else POLICY if flow.cookie == Purpose.DROP else "sdn"
    if neighbors := behaviour.neighbors(branch):
        assert port
        yield Route(prefix, RouteType.REMOTE, neighbors[0].address, port.name, protocol)
        return
    stays = branch.output in (Reserved.LOCAL, Reserved.CONTROLLER)
    for each in behaviour.ports.values() if stays else filter(None, [port]):
        if each.up and each.address and prefix.subnet_of(each.address.network):
            if prefix == each.address.network:
                kind = RouteType.LOCAL if prefix.prefixlen == 32 else RouteType.CONNECTED
                yield Route(prefix, kind, interface=each.name, protocol="connected")
            return
    if port and not port.neighbors:
        yield Route(prefix, interface=port.name, protocol=protocol)
    else:
        yield Route(prefix, RouteType.DISCARD, protocol=protocol)
