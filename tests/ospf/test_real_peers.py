"""The lab's OSPF beside FRR's and BIRD's.

The lab is several islands, each on a TAP of its own, so that all which one island knows of
another has passed through the real router.
"""

import re

from tests.support.frr import FrrNetwork
from tests.support.netns import Namespaces
from tests.support.outsiders import (
    Bird,
    add_taps,
    dissect,
    faulty_packets,
    kernel_gateway,
    lab_inside,
    lab_route,
    tap_link,
    until_equal,
)

THEIRS, OURS, FAR = "203.0.113.0/24", "198.51.100.0/24", "198.18.0.99/32"
KEY = "fifteen-letters"
# Ends, and the real router's priority if it is a LAN: it is elected on one and not on the other.
# `low` has the lower router id, and so follows in the exchange; the others lead.
ISLANDS = [
    (["p"], None),
    (["low"], None),
    (["l1", "l2"], 0),
    (["m1", "m2", "m3"], 200),
    (["s"], None),
]
STUB_TAP, NEIGHBORS = 4, 8


def topology(algorithms):
    links = [
        tap_link(n, ends, lan=priority is not None, area=2 if n == STUB_TAP else 0)
        | ({"authentication": {"algorithm": algorithm, "key": KEY}} if algorithm else {})
        for n, ((ends, priority), algorithm) in enumerate(zip(ISLANDS, algorithms, strict=True))
    ]
    many = [{"prefix": f"172.16.{n}.0/24", "type": 1, "metric": n} for n in range(200)]
    return {
        "ospf": {"hello_interval": 1, "dead_interval": 6, "areas": {2: {"stub": True}}},
        "links": [*links, {"ends": ["l1", "far"], "cost": 3, "area": 1}],
        "routers": {
            "low": {"loopback": "10.1.1.1"},
            "far": {"loopback": FAR[:-3], "externals": many, "redistribute": ["static"]},
        },
    }


def exchange_routes(lab, space, full_neighbors, withdraw):
    until_equal(full_neighbors, NEIGHBORS)
    for name, gateway in {"p": "10.9.0.1", "low": "10.9.1.1", "m1": "10.9.3.1"}.items():
        until_equal(lambda n=name: lab_route(lab, n, FAR), ("ospf", 1 + 10 + 3, [gateway]))
        until_equal(lambda n=name: lab_route(lab, n, "172.16.199.0/24"), ("ospf", 213, [gateway]))
    until_equal(lambda: (lab_route(lab, "far", THEIRS) or ())[:2], ("ospf", 77))
    until_equal(lambda: lab_route(lab, "s", "0.0.0.0/0"), ("ospf", 2, ["10.9.4.1"]))
    assert lab_route(lab, "s", THEIRS) is None
    until_equal(lambda: kernel_gateway(space, FAR), "10.9.2.2")

    lab.route("far", OURS, None)
    until_equal(lambda: kernel_gateway(space, OURS), "10.9.2.2")
    lab.remove_route("far", OURS)
    withdraw()
    until_equal(lambda: kernel_gateway(space, OURS), None)
    until_equal(lambda: lab_route(lab, "far", THEIRS), None)

    lab.router("low", False)
    lab.router("low", True)
    until_equal(lambda: lab_route(lab, "low", FAR), ("ospf", 14, ["10.9.1.1"]))
    lab.settle()  # so every LSA has been acknowledged
    assert full_neighbors() == NEIGHBORS


def assert_clean(pcap):
    assert set(dissect(pcap, "ospf && ip.src == 10.9.2.2", "ospf.msg")) == set("12345")
    assert faulty_packets(pcap) == []


def test_frr(tmp_path):
    algorithms = ["md5", None, "md5", "md5", "md5"]
    lines = [f"ip route {THEIRS} blackhole"]
    for n, ((_, priority), algorithm) in enumerate(zip(ISLANDS, algorithms, strict=True)):
        lines += [f"interface tap{n}", "ip ospf cost 10"]
        lines += ["ip ospf hello-interval 1", "ip ospf dead-interval 6"]
        lines += [
            "ip ospf network point-to-point" if priority is None else f"ip ospf priority {priority}"
        ]
        if algorithm:
            lines += [
                "ip ospf authentication message-digest",
                f"ip ospf message-digest-key 1 md5 {KEY}",
            ]
        lines += [f"ip ospf area {2 if n == STUB_TAP else 0}", "exit"]
    lines += ["router ospf", "area 2 stub", "redistribute static metric 77", "exit"]
    with FrrNetwork(route_cache=None) as network:
        frr = network.router("frr", config="\n".join(lines))
        add_taps(frr.space, len(ISLANDS))
        network.start()

        def full_neighbors():
            return frr.vtysh("show ip ospf neighbor").count("Full/")

        with lab_inside(frr.space, topology(algorithms), tmp_path / "pcap") as lab:
            exchange_routes(
                lab,
                frr.space,
                full_neighbors,
                lambda: frr.configure(f"no ip route {THEIRS} blackhole"),
            )
            roles = re.findall(r"Full/(\w+).*tap2", frr.vtysh("show ip ospf neighbor"))
            assert sorted(roles) == ["Backup", "DR"]
    assert_clean(tmp_path / "pcap")


def test_bird(tmp_path):
    algorithms = ["hmac-sha-256", "md5", "hmac-sha-512", "hmac-sha-1", "hmac-sha-384"]
    interfaces = [
        f'interface "tap{n}" {{ cost 10; hello 1; dead 6; wait 6; retransmit 2;'
        f" {'type ptp' if priority is None else f'type broadcast; priority {priority}'};"
        f' authentication cryptographic; password "{KEY}" {{ id 1; algorithm'
        f" {algorithm.replace('hmac-sha-', 'hmac sha').replace('md5', 'keyed md5')}; }}; }};"
        for n, ((_, priority), algorithm) in enumerate(zip(ISLANDS, algorithms, strict=True))
    ]
    config = f"""
        protocol static outside {{ ipv4; route {THEIRS} blackhole {{ ospf_metric2 = 77; }}; }}
        protocol ospf v2 {{
            ipv4 {{ export where source = RTS_STATIC; }};
            area 0 {{ {" ".join(interfaces[:STUB_TAP])} }};
            area 2 {{ stub; default cost 1; {interfaces[STUB_TAP]} }};
        }}
    """
    with Namespaces() as spaces:
        bird = Bird(spaces, config)
        add_taps(bird.space, len(ISLANDS))
        bird.start()
        with lab_inside(bird.space, topology(algorithms), tmp_path / "pcap") as lab:
            exchange_routes(
                lab,
                bird.space,
                lambda: bird.ask("show ospf neighbors").count("Full/"),
                lambda: bird.ask("disable outside"),
            )
    assert_clean(tmp_path / "pcap")
