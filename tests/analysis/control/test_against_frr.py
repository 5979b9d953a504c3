"""The recomputed OSPF routes equal FRR's own, on random networks of several areas."""

import numpy as np
import pytest

from netmgr.analysis.computed import NO_ROUTE
from netmgr.analysis.control_plane import check_control_plane
from netmgr.analysis.interior import Interior
from netmgr.analysis.scenario import Scenario
from netmgr.model.findings import Verdict
from netmgr.service.polling import poll
from tests.support.frr import FrrNetwork
from tests.support.ospf_designs import random_design
from tests.support.waiting import wait_for

KINDS = {"N": "intra-area", "N IA": "inter-area", "N E1": "external-1", "N E2": "external-2"}
QUICK = [(2, True)]
DESIGNS = [
    pytest.param(seed, beyond, marks=() if (seed, beyond) in QUICK else pytest.mark.exhaustive)
    for beyond in (False, True)
    for seed in range(10)
]


def frr_routes(router):
    """{prefix: (kind, cost, metric, next hops)}, without the discard routes of area ranges."""
    routes = {}
    for prefix, route in router.json("show ip ospf route json").items():
        if "/" in prefix and route["routeType"].strip() in KINDS:
            hops = {hop["ip"] for hop in route["nexthops"] if hop["ip"].strip()}
            metric = route.get("type2cost", route["cost"])
            routes[prefix] = KINDS[route["routeType"].strip()], route["cost"], metric, hops
    return routes


def our_routes(interior, name):
    (table,) = interior.tables(name)
    routes = {}
    for place in np.flatnonzero(table.kinds != NO_ROUTE):
        route = table.route_at(place)
        hops = {str(hop.address) for hop in route.hops}
        routes[str(route.prefix)] = route.kind, int(table.costs[place]), route.cost, hops
    return routes


def disagreements(network, interior):
    found = {}
    for name, router in network.routers.items():
        ours, theirs = our_routes(interior, name), frr_routes(router)
        assert theirs
        for prefix in ours.keys() | theirs.keys():
            if ours.get(prefix) != theirs.get(prefix):
                found[name, prefix] = {"ours": ours.get(prefix), "FRR": theirs.get(prefix)}
    return found


def eventually_empty(look):
    """FRR holds some LSAs back for seconds at a time, and looks converged meanwhile."""
    last = []
    try:
        wait_for(lambda: last.append(look()) or not last[-1], timeout=80, interval=1)
    except AssertionError as error:
        if "gave up" not in str(error):
            raise
        pytest.fail("\n".join(map(str, sorted(last[-1].items()))))


def problems(network, manager):
    for name, router in network.routers.items():
        for daemon, process in router.processes.items():
            assert process.poll() is None, f"{daemon} on {name} died:\n{router.log(daemon)[-2000:]}"
    if unread := [each for each in poll(manager)["routers"] if each["status"] != "ok"]:
        return {"poll": unread}
    snapshot = manager.snapshot()
    # Not the whole check: a random choice of forwarding addresses can make a true loop.
    interior, report = Interior(snapshot), check_control_plane(snapshot)
    if interior.holdings.unusable:
        return interior.holdings.unusable
    if report.verdict is not Verdict.OK:
        faults = [each.message for each in report.findings if each.severity != "info"]
        return {"check": (faults, report.unchecked)}
    # Every router must reach every other, which rules out a network that is still coming up.
    unreachable = {
        (name, other.name): "unreachable"
        for name in network.routers
        for known in [our_routes(interior, name).keys()]
        for other in network.routers.values()
        if not {f"{other.loopback}/32", "0.0.0.0/0"} & known
    }
    return unreachable or disagreements(network, interior)


@pytest.mark.parametrize(("seed", "beyond_lab"), DESIGNS)
def test_costs_and_next_hops_equal_frrs_now_and_after_a_predicted_change(seed, beyond_lab):
    with FrrNetwork() as network:
        design = random_design(seed, beyond_lab).with_two_offers()
        ports = design.build(network)
        design.finish(network.start().settle())
        with network.manager() as manager:
            eventually_empty(lambda: problems(network, manager))
            before = Interior(manager.snapshot())

        costs = {(name, port.name): 7 for each in ports[::3] for name, port in each.items()}
        predicted = before.under(Scenario(costs))
        assert disagreements(network, predicted)
        for name, interface in costs:
            network[name].configure(f"interface {interface}", "ip ospf cost 7")
        eventually_empty(lambda: disagreements(network, predicted))
