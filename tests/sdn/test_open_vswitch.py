"""Four real bridges in a square, controlled over TLS, with a host at two opposite corners."""

import re
import time

import pytest
import yaml

from netmgr.service.paths import path
from netmgr.service.sdn_flows import flows
from tests.sdn.controlling import SETTINGS, service_of
from tests.support import needs
from tests.support.netns import Namespaces
from tests.support.ovs import Authority, OpenVSwitch
from tests.support.waiting import wait_for

BRIDGES = ["s1", "s2", "s3", "s4"]
FAR = "10.0.4.2"


class Square:
    def __init__(self, spaces):
        self.ovs = ovs = OpenVSwitch(spaces)
        authority = Authority(spaces.folder)
        certificate, key = authority.issue("bridges")
        ovs.vsctl(f"set-ssl {key} {certificate} {authority.certificate}")
        for number, name in enumerate(BRIDGES, 1):
            ovs.add_bridge(name, number)
        for ends in (("s1", "s2"), ("s1", "s3"), ("s2", "s4"), ("s3", "s4")):
            ovs.link(*ends)
        self.host = ovs.add_host("s1", "h1", "10.0.1.2/24", "10.0.1.1")
        ovs.add_host("s4", "h4", f"{FAR}/24", "10.0.4.1")
        ports = {"s1": {"h1": {"address": "10.0.1.1/24"}}, "s4": {"h4": {"address": "10.0.4.1/24"}}}
        routers = [
            {
                "name": name,
                "host": "127.0.0.1",
                "openflow": {
                    "datapath_id": number,
                    "certificate_name": "bridges",
                    "ports": ports.get(name),
                },
            }
            for number, name in enumerate(BRIDGES, 1)
        ]
        self.config = spaces.folder / "netmgr.yaml"
        self.config.write_text(
            yaml.safe_dump({"sdn": {"tls": authority.settings()}, "routers": routers, **SETTINGS})
        )
        for name in BRIDGES:
            ovs.vsctl(
                f"set-controller {name} ssl:127.0.0.1:6653",
                f"set controller {name} max_backoff=1000",
            )

    def start(self):
        with self.ovs.space.entered():
            self.service.start()

    def ping(self, address=FAR, *options):
        return self.host.run([needs.program("ping"), "-n", "-c1", "-W2", *options, address]).stdout

    def wait_for_ping(self, address=FAR):
        wait_for(lambda: " 1 received" in self.ping(address), f"an answer from {address}")

    def paths(self):
        return sorted(path(self.service.manager, "s1", FAR)["observed"])


@pytest.fixture(scope="module")
def square():
    with Namespaces() as spaces:
        square = Square(spaces)
        with service_of(square.config) as square.service:
            square.start()
            square.service.wait_for_faults()
            yield square


def test_hosts_ping_across_before_and_after_a_link_is_cut(square):
    assert square.paths() == [["s1", "s2", "s4"], ["s1", "s3", "s4"]]
    square.wait_for_ping()
    for near, other in (("s2", "s3"), ("s3", "s2")):
        square.ovs.space.ip(f"link set {near}-s4 down")
        wait_for(lambda: not square.service.faults() and square.paths() == [["s1", other, "s4"]])  # noqa: B023
        wait_for(lambda: "group_id" not in square.ovs.ofctl("dump-groups", "s1"))
        assert "ttl=61" in square.ping()
        square.ovs.space.ip(f"link set {near}-s4 up")
        wait_for(lambda: not square.service.faults() and len(square.paths()) == 2)


def test_the_controller_stands_in_for_the_gateways(square):
    square.wait_for_ping("10.0.1.1")
    square.wait_for_ping("10.0.4.1")
    assert "From 10.0.1.1 icmp_seq=1 Time to live exceeded" in square.ping(FAR, "-t1")


def test_a_flow_that_cannot_be_followed_is_reported_and_leaves_no_verdict(square):
    square.ovs.ofctl("add-flow", "s2", "tcp,reg1=5,tp_dst=0x100/0xff00 actions=resubmit(,3)")
    square.service.wait_for_faults(("foreign-flow", "s2"), ("unchecked", "s2"))
    assert flows(square.service.manager, "s2")["flows"][0]["purpose"] == "foreign"
    square.ovs.ofctl("del-flows", "s2", "cookie=0/-1")
    square.service.wait_for_faults()


def test_a_flow_that_a_full_table_refuses_is_reported(square):
    square.ovs.vsctl(
        "-- --id=@t create Flow_Table flow_limit=1 overflow_policy=refuse",
        "set bridge s3 flow_tables=0=@t",
    )
    square.ovs.ofctl("del-flows", "s3", "ip,nw_dst=10.0.4.0/24")
    wait_for(lambda: ("missing-route", "s3") in square.service.faults())
    square.ovs.vsctl("clear bridge s3 flow_tables")
    square.service.wait_for_faults()


def test_a_restart_of_the_controller_changes_no_flow(square):
    square.wait_for_ping()
    square.service.wait_for_faults()
    square.service.stop()
    stopped = time.monotonic()
    assert " 1 received" in square.ping()
    square.start()
    square.service.wait_for_faults()
    since = time.monotonic() - stopped
    dumps = "".join(square.ovs.ofctl("dump-flows", name) for name in BRIDGES)
    assert f"nw_dst={FAR} " in dumps
    assert min(map(float, re.findall(r"duration=([\d.]+)s", dumps))) > since
