"""The controller and the check on the `sdn` lab. Each test leaves the network as it found it."""

import logging
import re
import time

import pytest
import yaml

from netmgr.service.checking import poll_and_check
from netmgr.service.paths import path
from netmgr.service.probing import traceroute
from netmgr.service.sdn_flows import flows
from tests.push.support import push
from tests.sdn.controlling import SETTINGS, service_of
from tests.support.cli import netmgr
from tests.support.labs import running_lab, virtual_lab, write_config
from tests.support.ovs import ofctl
from tests.support.waiting import wait_for
from tests.support.watching import alerts, wait_until_firing

Z = "198.18.0.6"


@pytest.fixture(scope="module")
def lab():
    with running_lab("sdn") as lab:
        yield lab


@pytest.fixture(scope="module")
def service(lab, tmp_path_factory):
    with service_of(write_config(lab, tmp_path_factory.mktemp("sdn"), **SETTINGS)) as service:
        service.start()
        service.wait_for_faults()
        yield service


def target(lab, name):
    return f"tcp:127.0.0.1:{next(r for r in lab.status()['routers'] if r['name'] == name)['openflow_port']}"


def measured(service, source, destination, **options):
    result = traceroute(service.manager, destination, source, **options)
    assert result["outcome"] == "delivered", result
    return "".join([source, *(hop["router"] for hop in result["hops"])])


def youngest_flows(lab):
    dumps = (ofctl("dump-flows", target(lab, name)) for name in "uvwxyz")
    return [min(map(float, re.findall(r"duration=([\d.]+)s", dump))) for dump in dumps]


def assert_forwards_like(lab, ospf):
    for name, router in ospf.routers.items():
        expected = {
            str(prefix): sorted(router.interfaces[hop.interface].name for hop in route.next_hops)
            for prefix, route in router.table.best.items()
        }
        routes = lab.routes(name)["routes"]
        assert {
            r["prefix"]: sorted(x["interface"] for x in r["next_hops"]) for r in routes
        } == expected


def test_it_forwards_as_under_ospf_and_reroutes_when_a_link_is_cut(lab, service):
    ospf = virtual_lab("textbook")
    assert_forwards_like(lab, ospf)
    for source, destination in zip("uvwxyz", "wzuvux", strict=True):
        hops = measured(service, source, destination)
        assert hops[1] in ospf.next_routers(source, ospf.loopback(destination).network)
    assert measured(service, "u", "z") == "uxyz"
    assert traceroute(service.manager, "z", "u")["matches_tables"] is True
    shown = path(service.manager, "u", "z")
    assert (shown["observed"], shown["observed_cost"], shown["parts_at"]) == (
        [list("uxyz")],
        4,
        None,
    )

    before = time.time()
    poll_and_check(service.manager)  # so that no poll that began earlier can see the cut
    lab.link("x", "y", False)
    ospf.set_link("x", "y", False)
    service.wait_for_faults(("link-down", "x", "y"))
    lab.settle()
    assert_forwards_like(lab, ospf.settle())
    assert measured(service, "u", "z") == "uxwyz"
    assert path(service.manager, "u", "z", at=before)["observed"] == [list("uxyz")]
    assert flows(service.manager, "x", before)["flows"] != flows(service.manager, "x")["flows"]
    lab.link("x", "y", True)
    service.wait_for_faults()


def test_a_link_that_fails_in_silence_is_found_by_lldp(lab, service):
    lab.link("y", "z", False, silent=True)
    service.wait_for_faults(("adjacency-down", "y", "z"))
    assert measured(service, "u", "z") == "uxywz"
    lab.link("y", "z", True)
    service.wait_for_faults()


def test_a_pushed_cost_moves_traffic_onto_equal_cost_paths(lab, service):
    assert push(service.manager, "x", "y", 4)["status"] == "applied"
    assert sorted(path(service.manager, "u", "z")["observed"]) == [list("uxwyz"), list("uxyz")]
    assert "type=select" in ofctl("dump-groups", target(lab, "x"))
    taken = {measured(service, "u", "z", udp=True, flow=flow) for flow in range(12)}
    assert taken == {"uxwyz", "uxyz"}
    assert push(service.manager, "x", "y", 1)["status"] == "applied"
    service.wait_for_faults()


@pytest.mark.parametrize("traffic", ["ip", "tcp,tp_dst=80"])
def test_a_loop_added_with_ovs_ofctl_fires_an_alert(lab, service, traffic):
    y, w = target(lab, "y"), target(lab, "w")
    assert f"nw_dst={Z} " in ofctl("dump-flows", y)
    ports = {
        link["ends"][0] + link["ends"][1]: link["interfaces"] for link in lab.status()["links"]
    }
    ofctl("add-flow", w, f"{traffic},nw_dst={Z} actions=dec_ttl,output:{ports['xw'][1]}")
    ofctl("add-flow", y, f"{traffic},nw_dst={Z} actions=dec_ttl,output:{ports['wy'][1]}")
    service.wait_for_faults(("foreign-flow", "w"), ("foreign-flow", "y"), ("loop", "w", "x", "y"))
    (alert,) = wait_until_firing(service.manager, "loop")
    assert ("port 80" in alert["message"]) == (traffic != "ip")
    assert traceroute(service.manager, "z", "u")["outcome"] == (
        "loop" if traffic == "ip" else "delivered"
    )
    wait_until_firing(service.manager, "foreign-flow")
    for switch in (y, w):
        ofctl("del-flows", switch, "cookie=0/-1")
    service.wait_for_faults()
    wait_for(
        lambda: not alerts(service.manager, "loop", "firing"), "the alert to end", interval=0.2
    )


def test_a_static_route_of_the_lab_is_a_foreign_flow(lab, service):
    lab.route("y", "z", "x")
    service.wait_for_faults(("foreign-flow", "y"), ("loop", "x", "y"))
    assert (
        "drops it rather than send it back"
        in poll_and_check(service.manager)["findings"][0]["message"]
    )
    lab.remove_route("y", "z")
    service.wait_for_faults()


def test_a_restarted_switch_gets_its_flows_again(lab, service):
    lab.router("x", False)
    wait_for(lambda: ("unchecked", "x") in service.faults(), interval=0.3)
    assert measured(service, "u", "z") == "uwyz"
    lab.router("x", True)
    service.wait_for_faults()
    assert measured(service, "u", "z") == "uxyz"


def test_without_a_controller_it_forwards_on_and_is_never_called_ok(lab, service, caplog):
    ofctl("add-flow", target(lab, "v"), "cookie=0x5,udp,tp_dst=69 actions=drop")
    service.stop()
    stopped = time.monotonic()
    assert measured(service, "u", "z") == "uxyz"
    ran = netmgr("check", "--poll", config=service.config)
    assert (ran.status, "start `netmgr serve`" in ran.out) == (3, True)
    assert netmgr("flows", "v", config=service.config).out.count("STALE") == 1

    ofctl("del-flows", target(lab, "u"), f"ip,nw_dst={Z}")
    with caplog.at_level(logging.INFO):
        service.start()
        service.wait_for_faults(("foreign-flow", "v"))
    assert [line for line in caplog.messages if "Changed" in line] == [
        "Changed 1 flows on u, in 1 rounds"
    ]
    since = time.monotonic() - stopped
    assert [age < since for age in youngest_flows(lab)] == [True, *[False] * 5]
    ofctl("del-flows", target(lab, "v"), "cookie=0x5/-1")
    service.wait_for_faults()


def test_policies_drop_traffic_and_keep_it_away_from_a_router(service):
    original = service.config.read_text()
    config = yaml.safe_load(original)
    config["sdn"]["policy"] = [
        {"match": {"protocol": "udp", "destination": f"{Z}/32"}, "avoid": "x"},
        {"match": {"destination": "198.18.0.2/32"}, "drop": True},
    ]

    def reload(text, purposes):
        service.config.write_text(text)
        service.watch.reload()
        held = lambda: {flow["purpose"] for flow in flows(service.manager, "u")["flows"]}  # noqa: E731
        wait_for(lambda: not service.faults() and held() == purposes, interval=0.3)

    reload(yaml.safe_dump(config), {"discovery", "route", "avoid", "drop"})
    assert measured(service, "u", "z") == "uxyz"
    assert set(measured(service, "u", "z", udp=True)) - {"v"} == set("uwyz")
    assert traceroute(service.manager, "z", "u", udp=True)["matches_tables"] is None
    assert path(service.manager, "u", "v")["outcome"] == "dropped"
    assert traceroute(service.manager, "v", "u", timeout=0.2)["outcome"] != "delivered"
    reload(original, {"discovery", "route"})


def test_a_shared_lan_and_parallel_links(tmp_path):
    links = [{"ends": ends} for ends in (["a", "b", "c"], ["c", "d"], ["c", "d"], ["b", "d"])]
    with (
        running_lab({"protocol": "sdn", "links": links}) as lab,
        service_of(write_config(lab, tmp_path, **SETTINGS)) as service,
    ):
        service.start()
        service.wait_for_faults()
        assert {measured(service, "a", "d", flow=flow) for flow in range(12)} == {"abd", "acd"}
        lab.link("b", "a", False)
        service.wait_for_faults(("link-down", "b"))
        assert measured(service, "a", "b") == "acdb"
