"""The links between switches, from the LLDP that each has heard."""

from collections.abc import Iterator, Mapping

from netmgr.model.flows import Actions, Datapath, Neighbor, SwitchPort
from netmgr.model.links import Link
from netmgr.model.snapshot import Snapshot


def links_of(datapaths: Mapping[str, Datapath]) -> Iterator[Link]:
    """A link is up when each end has carrier and hears the other."""
    hears = {
        (name, port.name, neighbor.switch, neighbor.interface): port.up and neighbor.heard
        for name, datapath in datapaths.items()
        for port in datapath.ports
        for neighbor in port.neighbors
    }
    for name, datapath in datapaths.items():
        for port in datapath.ports:
            for neighbor in port.neighbors:
                near, far = (name, port.name), (neighbor.switch, neighbor.interface)
                if (*far, *near) in hears:
                    yield _link(name, port, neighbor, hears[*near, *far] and hears[*far, *near])


def stored_links(snapshot: Snapshot) -> Iterator[Link]:
    return links_of({name: each.flows for name, each in snapshot.routers.items() if each.flows})


def reached(port: SwitchPort, actions: Actions) -> tuple[Neighbor, ...]:
    """Who takes a frame that leaves by `port` after `actions`. On a LAN, its address decides."""
    macs = [action.value for action in actions if action.field == "eth_dst"]
    addressed = tuple(each for each in port.neighbors if macs and each.mac == macs[-1])
    return addressed or port.neighbors


def _link(name: str, port: SwitchPort, neighbor: Neighbor, up: bool) -> Link:
    return Link(
        name,
        neighbor.switch,
        port.name,
        neighbor.interface,
        port.cost,
        "sdn",
        up,
        subnet=port.address.network if port.address else None,
        neighbor_address=neighbor.address,
        shared=len(port.neighbors) > 1,
        speed=port.speed,
    )
