import pytest

from netmgr.analysis.forwarding.checker import check_forwarding
from netmgr.model.ospf import Ospf
from netmgr.model.snapshot import Problem
from tests.support.tables import snapshot_of, with_router

LAN = "20.1.0.0/24"


def chain(a="", b="", c=""):
    """a - b - c, with the LAN on c."""
    return snapshot_of(
        a=f"10.0.0.1/30 has eth0; {a}",
        b=f"10.0.0.2/30 has eth0; 10.0.1.1/30 has eth1; {b}",
        c=f"10.0.1.2/30 has eth0; 20.1.0.1/24 has eth1; {c}",
    )


def holes(snapshot):
    return [
        (*finding.routers, finding.subject, finding.severity, *map(str, finding.prefixes))
        for finding in check_forwarding(snapshot).findings
    ]


TO_B, TO_C = f"{LAN} via 10.0.0.2", f"{LAN} via 10.0.1.2"


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        (TO_B, "", ("b", "dead-end", "critical", LAN)),
        (TO_B, "0.0.0.0/0 discard", ("b", "dead-end", "critical", LAN)),
        (TO_B, f"{LAN} discard", ("b", "discarded", "critical", LAN)),
        (TO_B, f"{LAN} connected Null0", ("b", "discarded", "critical", LAN)),
        (TO_B, f"{TO_C}; 20.1.0.1/32 discard", ("b", "discarded", "critical", "20.1.0.1/32")),
        (TO_B, "20.0.0.0/8 discard", ("b", "aggregated", "critical", LAN)),
        ("20.0.0.0/8 via 10.0.0.2", "20.0.0.0/8 discard", ("b", "unadvertised", "warning", LAN)),
        ("0.0.0.0/0 via 10.0.0.2", "", ("b", "unrouted", "warning", LAN)),
        ("", TO_C, ("a", "left-out", "warning", LAN)),
    ],
)
def test_a_drop_of_an_attached_subnet_is_a_black_hole(a, b, expected):
    assert holes(chain(a, b)) == [expected]


def test_the_evidence_shows_who_drops_who_sends_and_who_is_attached():
    (finding,) = check_forwarding(chain(TO_B)).findings
    assert finding.kind == "black-hole"
    assert finding.message.startswith("b drops traffic to 20.1.0.0/24 (attached to c)")
    assert [(evidence.router, evidence.text) for evidence in finding.evidence] == [
        ("b", "no route to 20.1.0.0/24"),
        ("a", "20.1.0.0/24 via 10.0.0.2"),
        ("c", "20.1.0.0/24 connected on eth1"),
    ]


def test_dropping_the_unused_part_of_an_aggregate_is_normal():
    assert holes(chain("20.0.0.0/8 via 10.0.0.2", f"20.0.0.0/8 discard; {TO_C}")) == []


def test_a_subnet_that_nobody_routes_to_is_private():
    assert holes(chain()) == []


def test_a_default_route_toward_a_subnet_that_the_protocol_withholds_is_normal():
    assert holes(with_router(chain("0.0.0.0/0 via 10.0.0.2"), "b", ospf=Ospf(2))) == []


def test_the_same_private_bridge_on_several_hosts_is_not_expected_to_be_reachable():
    bridge = "172.17.0.1/16 has docker0"
    assert holes(chain(bridge, "172.16.0.0/12 discard", bridge)) == []


def test_loopback_link_local_and_multicast_ranges_are_nobodys():
    own = "127.0.0.1/8 has lo; 169.254.0.1/16 has eth2; 224.0.0.0/4 connected eth1"
    martians = "127.0.0.0/8 discard; 169.254.0.0/16 discard; 224.0.0.0/4 discard"
    assert holes(chain(b=martians, c=own)) == []


@pytest.mark.parametrize("router", "abc")
def test_no_black_hole_rests_on_a_stale_router(router):
    assert holes(with_router(chain(TO_B), router, problems=(Problem("no answer"),))) == []


def test_a_shared_next_hop_is_a_dead_end_only_if_all_its_holders_are():
    def pair(b):
        return snapshot_of(
            a=f"10.0.0.1/24 has eth0; {LAN} via 10.0.0.254 eth0 ospf",
            b=f"10.0.0.2/24 has eth0; 10.0.0.254/32 local eth0; 9.0.0.0/8 discard - ospf; {b}",
            c="10.0.0.3/24 has eth0; 10.0.0.254/32 local eth0; 9.0.0.0/8 discard - ospf",
            d="10.0.0.4/24 has eth0; 20.1.0.1/24 has eth1",
        )

    assert holes(pair(f"{LAN} via 10.0.0.4")) == []
    assert [hole[0] for hole in holes(pair(""))] == ["b", "c"]


@pytest.mark.parametrize(
    ("a", "expected"),
    [
        (TO_B, ("b", "aggregated", "critical", LAN)),
        ("20.0.0.0/8 via 10.0.0.2", ("b", "withheld", "info", LAN)),
    ],
)
def test_where_routes_are_learnt_an_aggregate_may_hide_what_few_routers_know(a, expected):
    assert holes(chain(a, "20.0.0.0/8 discard - ospf")) == [expected]


def test_a_host_that_its_own_gateway_blocks_is_only_noted():
    snapshot = chain(TO_B, TO_C, "20.1.0.66/32 discard")
    assert holes(snapshot) == [("c", "blocked", "info", "20.1.0.66/32")]
