"""Discovery, doctor, export and IPv6 on FRR routers in network namespaces."""

import socket
from contextlib import closing
from ipaddress import ip_address, ip_network

import pytest

from netmgr.config.loading import load_config
from netmgr.service.checking import check
from netmgr.service.discovery import discover
from netmgr.service.doctor import doctor
from netmgr.service.exporting import export_routes, export_walks
from netmgr.service.importing import import_files
from netmgr.service.manager import Manager
from netmgr.service.polling import poll
from tests.support.cli import netmgr
from tests.support.frr import FrrNetwork
from tests.support.waiting import wait_for

NAMES = ["r1", "r2", "r3", "r4"]
LOOPING = "2001:db8:99::/48"


@pytest.fixture(scope="module")
def net():
    """A triangle and a tail, and a next hop in the management network that is not to be asked."""
    with FrrNetwork() as net:
        for name in NAMES:
            net.router(name, snmpd=f"sysName {name}.example.net").space.ip(
                "address add 10.99.0.1/32 dev lo"
            )
        net.first = net.link("r1", "r2", ipv6=True)
        for ends in (("r2", "r3"), ("r1", "r3"), ("r3", "r4")):
            net.link(*ends)
        net["r4"].space.ip("route add 203.0.113.0/24 via 192.0.2.1")
        yield net.start().settle()


def manager_at(path):
    return closing(Manager(load_config(path)))


def snmp_destinations(capture):
    capture.setblocking(False)
    found = set()
    while True:
        try:
            packet, (_, protocol, direction, *_) = capture.recvfrom(65535)
        except BlockingIOError:
            return found
        is_udp = protocol == 0x800 and packet[9] == 17
        if is_udp and direction == socket.PACKET_OUTGOING and int.from_bytes(packet[22:24]) == 161:
            found.add(ip_address(packet[16:20]))


def captured_discovery(net, tmp_path, *within):
    space = net["r1"].space
    with (
        space.entered(),
        socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(3)) as capture,
    ):
        capture.setsockopt(socket.SOL_SOCKET, 33, 1 << 25)  # SO_RCVBUFFORCE
        ranges = [word for text in within for word in ("--within", text)]
        seed = net.first["r1"].address
        done = netmgr("discover", seed, *ranges, "--json", cwd=tmp_path, prefix=space.command([]))
        asked = snmp_destinations(capture)
    assert done.status == 0, done.err
    assert len(asked) >= len(done.json["routers"])
    assert [a for a in asked if not any(a in ip_network(text) for text in within)] == []
    return done.json


def test_discover_finds_each_router_once_and_stays_within(net, tmp_path):
    result = captured_discovery(net, tmp_path, "10.0.0.0/8")
    expected = [(name, net[name].loopback) for name in NAMES]
    assert [(r["name"], r["host"]) for r in result["routers"]] == expected
    assert [(e["address"], e["neighbor"], e["within"]) for e in result["not_reached"]] == [
        ("192.0.2.1", "r4", False)
    ]
    config = tmp_path / "netmgr.yaml"
    written = config.read_text()
    with net["r1"].space.entered(), manager_at(config) as manager:
        assert [r["status"] for r in poll(manager)["routers"]] == ["ok"] * 4
        again = discover(config, ["r3"], ["10.0.0.0/8"], config)
    assert not any(router["new"] for router in again["routers"])
    assert config.read_text() == written


def test_a_narrow_range_holds_the_search_back(net, tmp_path):
    result = captured_discovery(net, tmp_path, net.first["r1"].subnet)
    assert [router["name"] for router in result["routers"]] == ["r1", "r2"]
    assert net["r3"].loopback in [entry["address"] for entry in result["not_reached"]]


def test_doctor_says_what_can_be_checked(net, tmp_path):
    with net.management.entered(), manager_at(net.write_config(tmp_path)) as manager:
        (router,) = doctor(manager, ["r2"])["routers"]
        assert not manager.store.states()
    assert (router["snmp"]["status"], router["netconf"]) == ("ok", None)
    assert {"IF-MIB", "IP-FORWARD-MIB", "OSPF-MIB"} <= set(router["mibs"])
    possible = [check["name"] for check in router["checks"] if check["possible"]]
    assert possible == ["loops", "black-holes", "ospf-adjacencies", "ospf-paths", "traffic"]
    assert any("equal-cost" in note for note in router["snmp"]["notes"])


def loops(manager):
    findings = check(manager)["findings"]
    return [(sorted(f["routers"]), f["prefixes"]) for f in findings if f["kind"] == "loop"]


def test_an_ipv6_loop_by_link_local_next_hops_is_found_and_survives_export(net, tmp_path):
    with net.management.entered(), manager_at(net.write_config(tmp_path)) as manager:
        poll(manager)
        assert loops(manager) == []
        for here, there in (("r1", "r2"), ("r2", "r1")):
            shown = net[there].space.ip(f"address show {net.first[there].name} scope link")
            link_local = shown.split("inet6 ")[1].split("/")[0]
            net[here].configure(f"ipv6 route {LOOPING} {link_local} {net.first[here].name}")
        wait_for(lambda: poll(manager) and loops(manager), "the loop to show", interval=0.5)
        assert loops(manager) == [(["r1", "r2"], [LOOPING])]
        polled = manager.snapshot().routers
        lists = export_routes(manager, tmp_path / "routes.csv")["files"]
        walks = export_walks(manager, tmp_path / "walks")["files"]
    for kind, files in (("lists", lists), ("walks", walks)):
        (tmp_path / f"{kind}.yaml").write_text(f"database: sqlite:///{kind}.db")
        with manager_at(tmp_path / f"{kind}.yaml") as other:
            import_files(other, [tmp_path / file for file in files])
            imported = other.snapshot().routers
            assert loops(other) == [(["r1", "r2"], [LOOPING])]
        assert [imported[name].routes for name in NAMES] == [polled[name].routes for name in NAMES]
    assert [imported[name].ospf for name in NAMES] == [polled[name].ospf for name in NAMES]
