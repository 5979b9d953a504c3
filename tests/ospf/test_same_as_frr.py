"""A random network of several areas gives the same routes in the lab as on FRR routers.

FRR 8.4 departs from the standard in four ways, where the lab does not. Each has a function here.
"""

from itertools import groupby, islice

import pytest

from tests.support.frr import FrrNetwork
from tests.support.labs import virtual_lab
from tests.support.ospf_designs import random_design
from tests.support.outsiders import until_equal

KINDS = {"N": "INTRA_AREA", "N IA": "INTER_AREA", "N E1": "EXTERNAL_1", "N E2": "EXTERNAL_2"}
SEEDS = [pytest.param(n, marks=() if n == 1 else pytest.mark.exhaustive) for n in range(10)]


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


def without_what_frr_loses(design):
    """Of two routers that border one stub area, FRR on one may seek the other's external routes
    through that area, and then finds none."""
    for area, kind in design.kinds.items():
        borders = [name for name in design.homes if design.areas_of(name) > {area}]
        if kind != "normal" and len(borders) > 1:
            design.externals = [x for x in design.externals if x.router not in borders]
    return design


def without_third_offers(design):
    """The best external route so far takes on, in FRR, the rank under RFC 2328 16.4.1 of one that
    it has just beaten. A third can then win wrongly."""
    groups = groupby(design.externals, key=lambda external: external.prefix)
    design.externals = [external for _, offers in groups for external in islice(offers, 2)]
    return design


def detours(network):
    """Where a way round onto a router's own LAN ties with the direct one, FRR drops that hop."""
    found = {}
    for name, router in network.routers.items():
        for route in router.table.offers("ospf").values():
            if any(not hop.address for hop in route.next_hops):
                found.setdefault(name, set()).update(hop.address for hop in route.next_hops)
    return {name: hops - {0} for name, hops in found.items()}


def differences(ours, theirs, leaked, spare_hops):
    found = {}
    for key in sorted(ours.keys() | (theirs.keys() - leaked)):
        one, other = ours.get(key), theirs.get(key)
        alike = one and other and one[:2] == other[:2]
        if not (alike and one[2] - spare_hops[key[0]] <= other[2] <= one[2]):
            found[key] = one, other
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_every_route_has_the_same_kind_cost_and_next_hops(seed):
    design = without_third_offers(without_what_frr_loses(random_design(seed)))
    lab = virtual_lab(design.topology())
    with FrrNetwork(route_cache=None) as real:
        segments = design.build(real)
        renamed = {str(lab.loopback(name)): f"{real[name].loopback}/32" for name in design.homes}
        for link, ports in zip(lab.topology.links, segments, strict=True):
            for end in link.ends:
                renamed[str(link.subnet)] = ports[end.router].subnet
                renamed[int(end.address)] = ports[end.router].address
        expected = lab_routes(lab, renamed)
        assert len({kind for kind, _, _ in expected.values()}) >= 2 + bool(design.externals)
        leaked = leaked_ranges(design)
        spare = {name: {renamed[hop] for hop in hops} for name, hops in detours(lab).items()}
        real.start()
        until_equal(lambda: differences(expected, frr_routes(real), leaked, spare), {})
