"""Raw sockets and TUN, wholly inside namespaces, beside Debian's ping and traceroute."""

import re
from contextlib import closing
from ipaddress import ip_address
from pathlib import Path

import pytest

from netmgr.config.loading import load_config
from netmgr.errors import InputError
from netmgr.service.manager import Manager
from netmgr.service.polling import poll
from netmgr.service.probe_rounds import probe_round
from netmgr.service.probing import ping, traceroute, traceroute_unasked
from tests.support import needs
from tests.support.cli import netmgr
from tests.support.frr import FrrNetwork
from tests.support.labs import running_lab
from tests.support.netns import Namespaces
from tests.support.waiting import wait_for

FAR, FAR6 = "10.255.0.5", "2001:db8:2::2"


def debian_hops(space, *arguments):
    argv = [needs.program("traceroute"), "-n", "-q", "1", "-w", "10", *arguments]
    return re.findall(r"(?m)^ *\d+ +(\S+)", space.run(argv, check=True).stdout)


def addresses(result):
    return [hop["address"] for hop in result["hops"]]


def set_sysctl(space, key, value):
    with space.entered():
        Path("/proc/sys/net", key).write_text(str(value))


@pytest.fixture(scope="module")
def frr():
    """host - r1 - r2 - r3 or r4 - r5"""
    with FrrNetwork() as network:
        network.link("r1", "r2", ipv6=True)
        network.link("r2", "r3", ipv6=True)
        for ends in (("r2", "r4"), ("r3", "r5"), ("r4", "r5")):
            network.link(*ends)
        host, r1 = network.management, network["r1"]
        network.spaces.link(host, "up0", ["10.200.0.2/24", "2001:db8:200::2/64"],
                            r1.space, "down0", ["10.200.0.1/24", "2001:db8:200::1/64"])  # fmt: skip
        r1.config += ["interface down0", "ip ospf area 0", "ip ospf passive", "exit"]
        host.ip("route add default via 10.200.0.1", "route add default via 2001:db8:200::1")
        r1.space.ip("route add 2001:db8:2::/64 via 2001:db8:1::2")
        network["r2"].space.ip("route add 2001:db8:200::/64 via 2001:db8:1::1")
        network["r3"].space.ip("route add default via 2001:db8:2::1")
        set_sysctl(network["r2"].space, "ipv4/fib_multipath_hash_policy", 1)
        yield network.start().settle()


@pytest.fixture
def manager(frr, tmp_path):
    probes = {"router_address": "loopback", "timeout": 0.3, "packets_per_second": 500}
    config = load_config(frr.write_config(tmp_path, probes=probes))
    with frr.management.entered(), closing(Manager(config)) as manager:
        poll(manager)
        yield manager


@pytest.mark.parametrize("udp", [False, True])
@pytest.mark.parametrize("destination", ["10.255.0.3", FAR6])
def test_the_hops_are_those_of_debians_traceroute(frr, manager, destination, udp):
    theirs = debian_hops(frr.management, "-U" if udp else "-I", destination)
    ours = traceroute(manager, destination, udp=udp)
    assert addresses(ours) == theirs
    assert [hop["router"] for hop in ours["hops"]] == ["r1", "r2", "r3"]
    assert (ours["outcome"], ours["matches_tables"]) == ("delivered", True)
    assert ping(manager, destination, count=2, interval=0.01)["received"] == 2


def test_both_branches_match_although_snmpd_lists_one(manager):
    paths = traceroute(manager, "r5", udp=True, all_paths=True)["paths"]
    branches = sorted((path["hops"][2]["router"], path["matches_tables"]) for path in paths)
    assert branches == [("r3", True), ("r4", True)]


def test_a_loop_is_recognised_through_linuxs_rate_limit(frr, manager):
    frr["r2"].space.ip(f"route add {FAR} via 10.0.1.1 metric 1")
    for name in ("r1", "r2"):
        set_sysctl(frr[name].space, "ipv4/icmp_ratelimit", 1000)
    try:
        result = traceroute(manager, "r5")
    finally:
        frr["r2"].space.ip(f"route delete {FAR} via 10.0.1.1 metric 1")
        for name in ("r1", "r2"):
            set_sysctl(frr[name].space, "ipv4/icmp_ratelimit", 0)
    assert (result["outcome"], sorted(result["loop"])) == ("loop", ["r1", "r2"])


def test_rounds_catch_a_drop_that_is_in_no_route_table(frr, manager):
    assert probe_round(manager).findings == ()
    frr["r2"].space.ip(f"rule add to {FAR} blackhole")
    try:
        (finding,) = probe_round(manager).findings
    finally:
        frr["r2"].space.ip(f"rule delete to {FAR} blackhole")
    assert (finding.kind, str(*finding.prefixes)) == ("probe-differs", f"{FAR}/32")


def test_nothing_is_sent_to_lab_addresses_or_unasked_to_strangers(frr, manager):
    def echoes_sent():
        counters = frr.management.run(["cat", "/proc/net/snmp"]).stdout
        names, values = (line.split() for line in counters.splitlines() if line.startswith("Icmp:"))
        return int(values[names.index("OutMsgs")])

    before = echoes_sent()
    for probe in (ping, traceroute):
        with pytest.raises(InputError, match="never leave this host"):
            probe(manager, "198.18.0.6")
        with pytest.raises(InputError, match="only a lab's routers"):
            probe(manager, "r5", "r1")
    assert traceroute_unasked(manager, ip_address("10.77.0.1")) is None
    assert echoes_sent() == before
    assert traceroute_unasked(manager, ip_address(FAR))["outcome"] == "delivered"
    assert echoes_sent() > before


def test_without_the_privilege_it_says_how_and_ping_falls_back(frr, tmp_path):
    prefix = frr.management.command([needs.program("setpriv"), "--bounding-set", "-net_raw"])
    ran = netmgr("ping", FAR, prefix=prefix, cwd=tmp_path)
    assert (ran.status, "CAP_NET_RAW" in ran.err, "ping_group_range" in ran.err) == (3, True, True)
    set_sysctl(frr.management, "ipv4/ping_group_range", "0 0")
    for destination in (FAR, FAR6):
        ran = netmgr("ping", destination, "-c", "1", "--json", prefix=prefix, cwd=tmp_path)
        assert (ran.status, ran.json["received"]) == (0, 1)


def test_debians_tools_work_on_the_lab_through_tun():
    with Namespaces() as spaces:
        host = spaces.add("host")
        with host.entered(), running_lab(tun=True):
            expected = ["198.19.255.253", "198.19.0.6", "198.19.0.26", "198.18.0.6"]
            assert (
                debian_hops(host, "198.18.0.6") == debian_hops(host, "-I", "198.18.0.6") == expected
            )
            host.run([needs.program("ping"), "-c", "1", "-W", "10", "198.18.0.6"], check=True)
        wait_for(lambda: "netmgr0" not in host.ip("link show"), "the device to go")
