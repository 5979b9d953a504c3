"""Link-state databases written by hand, and routers that hold them."""

import struct
from ipaddress import IPv4Address, IPv4Network

from netmgr.model.ospf import Lsa, Ospf
from netmgr.model.snapshot import RouterState, Snapshot

POINT_TO_POINT, TRANSIT, STUB, VIRTUAL = 1, 2, 3, 4


def number(address):
    return int(IPv4Address(address))


def _lsa(area, kind, link_state_id, router, body, options=2):
    return Lsa(area, kind, number(link_state_id), number(router), 1, 1, False, options, body)


def stub(prefix, cost=0):
    network = IPv4Network(prefix)
    return STUB, network.network_address, network.netmask, cost


def router_lsa(router, *links, area=0, border=False, boundary=False):
    """Each link is (type, id, data, cost)."""
    body = struct.pack("!BxH", border | boundary << 1, len(links))
    for kind, link_id, data, cost in links:
        body += struct.pack("!IIBxH", number(link_id), number(data), kind, cost)
    return _lsa(area, 1, router, router, body)


def network_lsa(address, length, *routers, area=0):
    words = [int(IPv4Network((0, length)).netmask), *map(number, routers)]
    return _lsa(area, 2, address, routers[0], struct.pack(f"!{len(words)}I", *words))


def summary_lsa(router, prefix, cost, area=0):
    network = IPv4Network(prefix)
    body = struct.pack("!II", int(network.netmask), cost)
    return _lsa(area, 3, network.network_address, router, body)


def external_lsa(router, prefix, cost, kind=2, forward_to=0, nssa=None):
    network = IPv4Network(prefix)
    body = struct.pack(
        "!IIII", int(network.netmask), (kind - 1) << 31 | cost, number(forward_to), 0
    )
    return _lsa(nssa, 5 if nssa is None else 7, network.network_address, router, body)


def holding(router, lsdb, **settings):
    """A snapshot of one router, named `root`, with that database."""
    state = RouterState(name="root", ospf=Ospf(number(router), **settings), lsdb=tuple(lsdb))
    return Snapshot({"root": state})
