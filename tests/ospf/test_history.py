"""Whatever befell a network, and however fast, it ends with the routes of a fresh start."""

from dataclasses import replace
from random import Random

import pytest

from netmgr.topology.load import topology_from
from netmgr_agents.lab.network import Network
from tests.support.ospf_designs import random_design
from tests.support.protocols import change, change_port

SEEDS = [pytest.param(n, marks=() if n < 5 else pytest.mark.exhaustive) for n in range(60)]


def disturb(network, chance):
    link = chance.choice(network.topology.links)
    name, other = chance.sample([end.router for end in link.ends], 2)
    router = network.routers[name]
    match chance.randrange(8):
        case 0:
            network.set_running(name, False)
            network.run_for(chance.choice((0, 1, 9)))
            network.set_running(name, True)
        case 1 | 2:
            enabled = chance.random() < 0.6
            router.apply(router.settings.with_interface(link.end(name).interface, enabled=enabled))
        case 3:
            network.set_cost(name, other, chance.randint(1, 5), one_way=True)
        case 4:
            change_port(network, name, other, priority=chance.randint(1, 3))
        case 5:
            area = chance.choice((0, 1))
            for end in link.ends:
                ports = network.routers[end.router].settings.ospf.interfaces
                moved = (replace(p, area=area) if p.name == end.interface else p for p in ports)
                change(network, end.router, "ospf", interfaces=tuple(moved))
        case 6:
            change(network, name, "ospf", externals=router.settings.ospf.externals[1:])
        case 7:
            router.apply(replace(router.settings, router_id=chance.getrandbits(31) + 1))


def routes(network):
    return {name: dict(router.table.best) for name, router in network.routers.items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_routes_do_not_depend_on_history(seed):
    chance, topology = Random(seed), topology_from(random_design(seed).topology())
    lived = Network(topology, seed=seed).start()
    for _ in range(25):
        lived.run_for(chance.choice((0, 0.002, 0.03, 0.3, 6)))
        disturb(lived, chance)
    fresh = Network(topology)
    for name, router in fresh.routers.items():
        router.apply(lived.routers[name].settings)
    assert routes(lived.settle()) == routes(fresh.start().settle())
