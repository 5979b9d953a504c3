"""Real routers, through the command line and the services: Linux, FRR and net-snmp."""

import json
from ipaddress import IPv4Network

import pytest

from netmgr.analysis.links import derive_links
from netmgr.analysis.prediction import predict
from netmgr.analysis.scenario import Scenario
from netmgr.service.checking import poll_and_check
from tests.support.frr import FrrNetwork
from tests.support.waiting import wait_for


def describe(network):
    """Two equal paths from a to d, one of them unnumbered, and a LAN beyond."""
    network.link("a", "c", unnumbered=True)
    for ends in ("ab", "bd", "cd"):
        ports = network.link(*ends)
    network.lan(["d", "e", "f"], cost=2)
    return ports


def kinds(result):
    return [(each["kind"], each["routers"]) for each in result["findings"]]


def check_until(manager, wanted):
    results = []

    def arrived():
        results.append(poll_and_check(manager))
        return wanted(results[-1])

    try:
        wait_for(arrived, timeout=75, interval=1)
    except AssertionError:
        pytest.fail(json.dumps(results[-1], indent=1))
    return results


@pytest.mark.parametrize("cache", [1, pytest.param(None, marks=pytest.mark.exhaustive)])
def test_no_fault_and_then_exactly_the_planted_loop(tmp_path, cache):
    with FrrNetwork(route_cache=cache) as network:
        c_to_d = describe(network)
        network.start().settle()
        config, goal = network.write_config(tmp_path), f"{network['f'].loopback}/32"
        assert len(network["a"].kernel_routes()[goal]) == 2

        def netmgr(*arguments):
            done = network.management.netmgr("--config", config, *arguments, "--json")
            assert done.stdout, done.stderr
            return done.returncode, json.loads(done.stdout)

        status, result = netmgr("check", "--poll")
        assert (status, result["findings"], result["unchecked"]) == (0, [], [])
        _, path = netmgr("path", "a", "f")
        assert path["link_state"]["paths"] == [list("abdf"), list("acdf")]
        assert path["link_state"]["cost"] == path["distance_vector"]["cost"] == 4
        assert path["observed"][0] in path["link_state"]["paths"]

        network["d"].configure(f"ip route {goal} {c_to_d['c'].address}")
        network.settle()

        def faults():
            status, result = netmgr("check", "--poll")
            return status == 1 and result

        result = wait_for(faults, "the loop", timeout=120, interval=5)
        assert kinds(result) == [("loop", ["c", "d"])]
        assert (result["findings"][0]["prefixes"], result["unchecked"]) == ([goal], [])


@pytest.mark.exhaustive
def test_unnumbered_links_a_failure_a_detour_and_a_misconfigured_neighbour():
    with FrrNetwork() as network:
        network.link("a", "c", cost=(3, 4), unnumbered=True)
        a_to_b = network.link("a", "b", cost=9)
        b_to_c = network.link("b", "c")
        network.start().settle()
        with network.manager() as manager:
            check_until(manager, lambda result: result["verdict"] == "ok")
            before = manager.snapshot()
            links = {
                (x.router, x.neighbor): (x.interface, x.cost, x.up) for x in derive_links(before)
            }
            assert len(links) == 6
            assert (links["a", "c"], links["c", "a"]) == (("eth0", 3, True), ("eth0", 4, True))

            goal = f"{network['b'].loopback}/32"
            network["a"].configure(f"ip route {goal} {a_to_b['b'].address}")
            results = check_until(manager, lambda result: result["findings"])
            assert kinds(results[-1]) == [("off-path", ["a"])]

            network["a"].configure(f"no ip route {goal} {a_to_b['b'].address}")
            network["a"].space.ip(f"link set {a_to_b['a'].name} down")
            down = [("link-down", ["a", "b"])]
            check_until(manager, lambda x: kinds(x) == down and not x["unchecked"])
            failed = Scenario(failed_interfaces=frozenset({("a", "eth0")}))
            route = predict(before, failed).routes("a")[IPv4Network(network["c"].loopback)]
            assert (route.cost, [hop.router for hop in route.hops]) == (10, ["b"])

            network["c"].configure(f"interface {b_to_c['c'].name}", "ip ospf hello-interval 2")
            cause = "the hello interval differs (1 on b, 2 on c)"
            check_until(manager, lambda x: any(cause in f["message"] for f in x["findings"]))


def test_rip_and_bgp():
    with FrrNetwork() as network:
        for name in "abc":
            network.router(name, protocols=("rip", "bgp"))
        network.router("x", protocols=("bgp",))
        network.link("a", "b")
        network.link("b", "c")
        borders = {name: network.link(name, "x") for name in "ac"}
        common = "no bgp ebgp-requires-policy\nno bgp network import-check\ntimers bgp 3 30"
        outside = [
            "ip route 203.0.113.0/24 blackhole",
            "router bgp 65002",
            common,
            "network 203.0.113.0/24",
        ]
        for name in "abc":
            own = network[name].loopback
            lines = ["router bgp 65001", f"bgp router-id {own}", common]
            for other in {*"abc"} - {name}:
                peer = f"neighbor {network[other].loopback}"
                lines += [f"{peer} remote-as 65001", f"{peer} update-source {own}"]
                lines += [f"{peer} timers connect 1", f"{peer} next-hop-self"]
            if name in borders:
                lines += [f"neighbor {borders[name]['x'].address} remote-as 65002"]
                outside += [f"neighbor {borders[name][name].address} remote-as 65001"]
            network.router(name, config="\n".join([*lines, "exit"]))
        network.router("x", config="\n".join([*outside, "exit"]))
        network.start()

        def paths_at_b():
            return network["b"].json("show bgp ipv4 203.0.113.0/24 json").get("paths", [])

        def sessions_up(name):
            peers = network[name].json("show bgp ipv4 unicast summary json").get("peers", {})
            return [peer["state"] for peer in peers.values()] == ["Established"] * 3

        wait_for(lambda: len(paths_at_b()) == 2, "both exits", timeout=120, interval=0.5)
        # The session between a and c needs RIP to have crossed b both ways.
        wait_for(lambda: all(map(sessions_up, "ac")), "all sessions", timeout=120, interval=0.5)
        network.settle()
        with network.manager() as manager:
            check_until(manager, lambda result: not result["unchecked"])
            assert poll_and_check(manager)["findings"] == []
            snapshot = manager.snapshot()
            routes = predict(snapshot).routes("a")
            assert routes[IPv4Network(network["c"].loopback)].cost == 2
            assert routes[IPv4Network("203.0.113.0/24")].as_path == (65002,)
            assert (
                len([x for x in snapshot.routers["b"].bgp.paths if x.prefix.prefixlen == 24]) == 2
            )

            peer = f"neighbor {borders['a']['a'].address}"
            network["x"].configure("router bgp 65002", f"{peer} remote-as 65009")
            results = check_until(manager, lambda result: result["findings"])
            assert kinds(results[-1]) == [("bgp-session-down", ["a", "x"])]
