"""What the check makes of flow tables, against walking single packets through them."""

from dataclasses import replace
from ipaddress import IPv4Address

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netmgr.analysis.check import check
from netmgr.analysis.flows import loops as loop_search
from netmgr.analysis.flows.behaviour import Behaviour
from netmgr.analysis.flows.exceptions import with_exceptions
from netmgr.analysis.flows.routes import routes_of
from netmgr.analysis.forwarding.trace import trace
from netmgr.config.sdn import Policy
from netmgr.model.flows import Action, Field, Flow, Reserved, SwitchReport
from netmgr.model.snapshot import Reading, RouterFacts, RouterState, Snapshot
from netmgr.service.sdn_polling import with_report
from tests.sdn.fabrics import adding, both_ways, fabric, flow, loops, outputs, packet, port_to
from tests.sdn.test_updates import settled

NAMES = ["s0", "s1", "s2", "s3"]
COSTS = both_ways({("s0", "s1"): 1, ("s1", "s2"): 1, ("s2", "s3"): 1, ("s0", "s2"): 5})
GATEWAYS = {"s0": "10.0.0.1/24", "s3": "10.3.0.1/24"}
NETWORK = settled(fabric(COSTS, GATEWAYS))
FAR = int(IPv4Address("10.3.0.0"))
# One address from each range that the matches below tell apart.
ADDRESSES = [
    "10.0.0.8",
    "10.0.0.9",
    "10.3.0.8",
    "10.3.0.9",
    "10.3.0.200",
    "10.3.0.201",
    "10.3.9.8",
    "10.3.9.9",
    "11.0.0.8",
    "11.0.0.9",
]
PACKETS = [packet(x, *kind) for x in ADDRESSES for kind in ((6, 80), (6, 22), (17, 53), (1, 0))]
PREFIXES = [{}, *({"ipv4_dst": (FAR, 2**32 - 2 ** (32 - length))} for length in (16, 24, 25))]


def snapshot_of(switches):
    states = {}
    for name, datapath in switches.items():
        reading = with_report(
            Reading(name=name, at=1, source="openflow"), SwitchReport(datapath), None, 1
        )
        states[name] = RouterState(
            polled_at=1, **{x: getattr(reading, x) for x in RouterFacts.__dataclass_fields__}
        )
    return Snapshot(states, 1)


def checked(switches):
    return check(snapshot_of(switches))


def kinds(report):
    return sorted((finding.kind, *finding.routers) for finding in report.findings)


@st.composite
def tampered(draw, ordinary=False):
    switches = NETWORK
    for priority in draw(
        st.lists(
            st.integers(900, 1200).map(lambda x: 2 * x + 1) | st.just(1041), unique=True, max_size=5
        )
    ):
        name = draw(st.sampled_from(NAMES))
        ports = [port.number for port in NETWORK[name].ports if port.neighbors]
        fields = draw(st.sampled_from(PREFIXES if ordinary else [*PREFIXES, {"ipv4_dst": (1, 1)}]))
        if not ordinary:
            narrowing = [
                {},
                {"ip_proto": 6},
                {"ip_proto": 6, "tcp_dst": 80},
                *({"in_port": x} for x in ports),
            ]
            fields = fields | draw(st.sampled_from(narrowing))
        output = draw(st.sampled_from([None, *ports, *[Reserved.IN_PORT] * (not ordinary)]))
        switches = adding(switches, name, flow(priority, output, **fields))
    return switches


@settings(max_examples=300, deadline=None, derandomize=True)
@given(tampered())
def test_a_loop_is_found_exactly_when_some_packet_loops(switches):
    found = list(loop_search.find_loops({name: Behaviour(x) for name, x in switches.items()}))
    assert bool(found) == bool(loops(switches, PACKETS))


@settings(max_examples=100, deadline=None, derandomize=True)
@given(tampered(ordinary=True))
def test_routes_go_where_the_flows_send_ordinary_traffic(switches):
    for switch in switches.values():
        routes, links = (
            routes_of(Behaviour(switch)),
            {x.number: x.name for x in switch.ports if x.neighbors},
        )
        for address in ADDRESSES:
            routed = {route.interface for route in routes.longest_match(IPv4Address(address))}
            assert routed - {"", "hosts"} == {
                links[x] for x in outputs(switch, packet(address)) if x in links
            }


def test_the_controllers_own_flows_pass():
    policy = [
        Policy(match={"destination": "10.3.0.0/25"}, drop=True),
        Policy(match={"protocol": "tcp"}, avoid=["s1"]),
    ]
    assert checked(NETWORK).verdict == "ok"
    assert checked(settled(NETWORK, policy)).verdict == "ok"


def test_a_loop_for_one_port_is_told_with_its_flows():
    report = checked(adding(NETWORK, "s2", flow(5000, port_to("s0"), ip_proto=6, tcp_dst=80)))
    assert kinds(report) == [("foreign-flow", "s2"), ("loop", "s0", "s1", "s2")]
    loop = next(finding for finding in report.findings if finding.kind == "loop")
    assert (
        loop.message
        == "TCP traffic to 10.3.0.0/24 with destination port 80 loops: s0 -> s1 -> s2 -> s0"
    )
    assert loop.evidence[2].text == "priority=5000,ip,tcp,tcp_dst=80 actions=output:to-s0"


def test_a_loop_for_all_traffic_is_told_once():
    report = checked(adding(NETWORK, "s2", flow(5000, port_to("s0"), **PREFIXES[2])))
    assert kinds(report) == [("foreign-flow", "s2"), ("loop", "s0", "s1", "s2")]


def test_a_loop_that_higher_flows_hide_between_them_is_none():
    halves = (flow(6000, None, ipv4_dst=(FAR + x, 2**32 - 128)) for x in (0, 128))
    report = checked(
        adding(NETWORK, "s2", flow(5000, port_to("s0"), ip_proto=6, **PREFIXES[2]), *halves)
    )
    assert "loop" not in [finding.kind for finding in report.findings]


@pytest.mark.parametrize(
    ("fields", "outcome"), [({"ip_proto": 6}, "delivered"), ({"in_port": port_to("s0")}, "unknown")]
)
def test_a_path_tells_of_flows_that_routes_cannot_show(fields, outcome):
    snapshot, address = (
        snapshot_of(adding(NETWORK, "s1", flow(5000, None, **fields))),
        IPv4Address("10.3.0.9"),
    )
    traced = with_exceptions(snapshot, trace(snapshot, "s0", address), address)
    assert (traced.outcome, "priority=5000" in traced.hops["s1"].note) == (outcome, True)


def test_a_cut_network_is_a_black_hole():
    report = checked(settled(fabric(COSTS, GATEWAYS, down=[{"s2", "s3"}])))
    assert {finding.kind for finding in report.findings} == {"black-hole", "link-down"}


@pytest.mark.parametrize(
    ("flows", "reason"),
    [
        ([flow(5000, 1, vlan_vid=7)], "matches on vlan_vid"),
        ([flow(5000, Reserved.NORMAL)], "outputs to NORMAL"),
        ([Flow(5000, (), (Action("goto_table"),))], "uses goto_table"),
        ([Flow(5000, (), (Action("set_field", 1, "ipv4_dst"),))], "rewrites ipv4_dst"),
        ([Flow(5000, (), (Action("output", 1), Action("output", 3)))], "copies"),
        (
            [Flow(5000, (Field("eth_type", 0x86DD),), (Action("output", 1),))],
            "other traffic than IPv4",
        ),
        ([flow(5000, 1, ip_proto=6), flow(5000, 3, ip_dscp=1)], "either may apply"),
    ],
)
def test_a_flow_that_cannot_be_followed_leaves_its_switch_unchecked(flows, reason):
    switches = adding(NETWORK, "s1", *flows)
    switches["s1"] = replace(switches["s1"], accepted_cookies=(0,))
    report = checked(switches)
    assert report.verdict == "unknown"
    assert [(each.router, reason in each.reason) for each in report.unchecked] == [("s1", True)]


def test_too_many_classes_of_traffic_give_no_verdict(monkeypatch):
    monkeypatch.setattr(loop_search, "MOST_COMPARISONS", 1000)
    bits = (flow(5000 + bit, None, ipv4_src=(1 << bit, 1 << bit)) for bit in range(12))
    assert len(checked(adding(NETWORK, "s1", *bits)).unchecked) == len(NAMES)
