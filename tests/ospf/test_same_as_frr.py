"""A random network of several areas gives the same routes in the lab as on FRR routers."""

import pytest

from tests.support.frr import FrrNetwork
from tests.support.labs import virtual_lab
from tests.support.ospf_designs import random_design
from tests.support.outsiders import until_equal

KINDS = {"N": "INTRA_AREA", "N IA": "INTER_AREA", "N E1": "EXTERNAL_1", "N E2": "EXTERNAL_2"}
SEEDS = [pytest.param(n, marks=() if n == 5 else pytest.mark.exhaustive) for n in range(10)]


def lab_routes(network, renamed):
    """{(router, prefix): (kind, metric, next hops)}, in the numbering of the FRR network."""
    return {
        (name, renamed.get(str(prefix), str(prefix))): (
            route.detail.type.name,
            route.metric,
            {renamed[hop.address] for hop in route.next_hops if hop.address},
        )
        for name, router in network.routers.items()
        for prefix, route in router.table.offers("ospf").items()
        if route.next_hops
    }


def frr_routes(network):
    return {
        (name, prefix): (
            KINDS[route["routeType"].strip()],
            route.get("type2cost", route["cost"]),
            {hop["ip"] for hop in route["nexthops"] if hop["ip"].strip()},
        )
        for name, router in network.routers.items()
        for prefix, route in router.json("show ip ospf route json").items()
        if "/" in prefix and route["routeType"].strip() in KINDS
    }


def leaked_ranges(design):
    """FRR's border routers send their ranges even into an area that is to get no summaries."""
    borders = [design.areas_of(name) for name in design.homes]
    return {
        (name, prefix)
        for name, home in design.homes.items()
        for area, prefix in design.ranges.items()
        if design.kinds[home] == "totally-stub" and area != home
        if any({area, home} <= areas for areas in borders)
    }


def differences(ours, theirs, excused):
    keys = sorted(ours.keys() | (theirs.keys() - excused))
    pairs = {key: (ours.get(key), theirs.get(key)) for key in keys}
    return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}


@pytest.mark.parametrize("seed", SEEDS)
def test_every_route_has_the_same_kind_cost_and_next_hops(seed):
    design = random_design(seed)
    lab = virtual_lab(design.topology())
    with FrrNetwork(route_cache=None) as real:
        segments = design.build(real)
        renamed = {str(lab.loopback(name)): f"{real[name].loopback}/32" for name in design.homes}
        for link, ports in zip(lab.topology.links, segments, strict=True):
            for end in link.ends:
                renamed[str(link.subnet)] = ports[end.router].subnet
                renamed[int(end.address)] = ports[end.router].address
        expected = lab_routes(lab, renamed)
        assert len({kind for kind, _, _ in expected.values()}) >= 3
        real.start()
        until_equal(lambda: differences(expected, frr_routes(real), leaked_ranges(design)), {})
