"""The lab's BGP and its TCP beside FRR's and BIRD's, which run on the TCP of Linux."""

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

THEIRS, OUTER, INNER = "203.0.113.0/24", "198.18.64.0/24", "198.18.65.0/24"
MANY = [f"172.{16 + n // 256}.{n % 256}.0/24" for n in range(900)]
WIDE = 4_200_000_000

# The real router is in AS 65000 with `inner`. It waits for `outer`, and calls the others too.
TOPOLOGY = {
    "protocol": "static",
    "bgp": {"hold_time": 9},
    "links": [
        tap_link(0, ["outer"]),
        tap_link(1, ["inner"]),
        tap_link(2, ["third"]),
        {"ends": ["outer", "origin"]},
    ],
    "routers": {
        "origin": {"as": 65003, "bgp": {"announce": [OUTER, *MANY]}},
        "outer": {
            "as": WIDE,
            "bgp": {"neighbors": {"10.9.0.1": {"as": 65000, "prepend": 1, "med": 7}}},
        },
        "inner": {
            "as": 65000,
            "bgp": {"announce": [INNER], "neighbors": {"10.9.1.1": {"as": 65000}}},
        },
        "third": {"as": 65002, "bgp": {"neighbors": {"10.9.2.1": {"as": 65000}}}},
    },
}


def exchange_routes(lab, space, withdraw):
    until_equal(lambda: kernel_gateway(space, OUTER), "10.9.0.2")
    until_equal(lambda: kernel_gateway(space, INNER), "10.9.1.2")
    for name, prefix, gateway in [
        ("outer", THEIRS, "10.9.0.1"),
        ("outer", INNER, "10.9.0.1"),
        ("inner", THEIRS, "10.9.1.1"),
        ("inner", MANY[-1], "10.9.1.1"),
        ("third", MANY[-1], "10.9.2.1"),
    ]:
        until_equal(lambda n=name, p=prefix: (lab_route(lab, n, p) or ())[::2], ("bgp", [gateway]))
    assert {route["prefix"] for route in lab.routes("third")["routes"]} >= set(MANY)

    withdraw()
    lab.link("outer", "origin", False)
    until_equal(lambda: kernel_gateway(space, OUTER), None)
    until_equal(lambda: [lab_route(lab, "inner", p) for p in (THEIRS, MANY[-1])], [None, None])
    lab.link("outer", "origin", True)
    until_equal(lambda: kernel_gateway(space, OUTER), "10.9.0.2")


def restart(lab):
    """After a power cut the real router still believes in the old connection."""
    lab.router("outer", False)
    lab.router("outer", True)
    until_equal(lambda: (lab_route(lab, "outer", INNER) or ())[::2], ("bgp", ["10.9.0.1"]))


def assert_clean(pcap):
    kinds = ",".join(dissect(pcap, "bgp && ip.src == 10.9.0.2", "bgp.type")).split(",")
    assert set(kinds) >= set("124")
    assert faulty_packets(pcap) == []


def test_frr(tmp_path):
    config = f"""
        router bgp 65000
        no bgp ebgp-requires-policy
        no bgp network import-check
        coalesce-time 0
        neighbor 10.9.0.2 remote-as {WIDE}
        neighbor 10.9.0.2 passive
        neighbor 10.9.1.2 remote-as 65000
        neighbor 10.9.2.2 remote-as 65002
        address-family ipv4 unicast
        network {THEIRS}
        neighbor 10.9.1.2 next-hop-self
        exit
        exit
    """
    with FrrNetwork(route_cache=None) as network:
        frr = network.router("frr", protocols=("bgp",), config=config)
        add_taps(frr.space, 3)
        network.start()
        with lab_inside(frr.space, TOPOLOGY, tmp_path / "pcap") as lab:
            family = ("router bgp 65000", "address-family ipv4 unicast")
            exchange_routes(lab, frr.space, lambda: frr.configure(*family, f"no network {THEIRS}"))
            (path,) = frr.json(f"show ip bgp {OUTER} json")["paths"]
            assert (path["aspath"]["string"], path["metric"]) == (f"{WIDE} {WIDE} 65003", 7)
            (path,) = frr.json(f"show ip bgp {INNER} json")["paths"]
            assert (path["peer"]["type"], path["locPrf"]) == ("internal", 100)
            peers = frr.json("show ip bgp summary json")["ipv4Unicast"]["peers"]
            assert [peers[f"10.9.{n}.2"]["connectionsDropped"] for n in (0, 1)] == [0, 0]
            restart(lab)
    assert_clean(tmp_path / "pcap")


def test_bird_with_two_byte_numbers_toward_one_neighbour(tmp_path):
    config = f"""
        protocol direct {{ ipv4; }}
        protocol static outside {{ ipv4; route {THEIRS} blackhole; }}
        template bgp lab {{
            local as 65000; direct; connect delay time 1; error wait time 1, 2;
            ipv4 {{ import all; export where source != RTS_DEVICE; next hop self; }};
        }}
        protocol bgp outer from lab {{ neighbor 10.9.0.2 as {WIDE}; passive; }}
        protocol bgp inner from lab {{ neighbor 10.9.1.2 as 65000; }}
        protocol bgp third from lab {{ neighbor 10.9.2.2 as 65002; enable as4 off; }}
    """
    with Namespaces() as spaces:
        bird = Bird(spaces, config)
        add_taps(bird.space, 3)
        bird.start()
        with lab_inside(bird.space, TOPOLOGY, tmp_path / "pcap") as lab:
            exchange_routes(lab, bird.space, lambda: bird.ask("disable outside"))
            assert f"as_path: {WIDE} {WIDE} 65003" in bird.ask(f"show route {OUTER} all")
            restart(lab)
    assert_clean(tmp_path / "pcap")
