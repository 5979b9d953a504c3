"""OSPF, RIP and BGP: each setting, made over NETCONF, changes what the running routers do."""

import logging

import pytest

from netmgr_agents.ospf.core import OspfCore
from tests.support.netconf import (
    area_xml,
    cost_xml,
    interface_xml,
    ospf_interface_xml,
    protocol_xml,
)

ROW = {"links": [{"ends": ["a", "b"]}, {"ends": ["b", "c"]}]}
TWO_AREAS = {
    "routers": {"c": {"networks": ["198.18.64.0/24", "198.18.65.0/24"]}},
    "links": [{"ends": ["a", "b"]}, {"ends": ["b", "c"], "area": 1}],
}
SYSTEMS = ROW | {
    "routers": {"a": {"as": 1, "networks": ["198.18.64.0/24"]}, "b": {"as": 2}, "c": {"as": 3}}
}
RIP_ROW = ROW | {"protocol": "rip"}
ONE, OUTSIDE, ORIGIN = "0.0.0.1", "10.0.0.0/8", "198.18.64.0/24"
SECRET = "s3cret-wörd"
DISCARD = protocol_xml(
    "static",
    f"<route><destination-prefix>{OUTSIDE}</destination-prefix>"
    "<next-hop><special-next-hop>blackhole</special-next-hop></next-hop></route>",
)


def authentication(algorithm, key=SECRET):
    key = f"<key>{key}</key>" if key else ""
    return f"<authentication>{key}<crypto-algorithm>{algorithm}</crypto-algorithm></authentication>"


def external(inside=""):
    entry = f"<external><prefix>{OUTSIDE}</prefix>{inside}</external>"
    return protocol_xml("ospf", f"<externals>{entry}</externals>")


def rip_interface(name, inside):
    entry = f"<interface><interface>{name}</interface>{inside}</interface>"
    return protocol_xml("rip", f"<interfaces>{entry}</interfaces>")


def neighbor(lab, name, toward, inside):
    entry = f"<remote-address>{lab.address(toward, name)}</remote-address>{inside}"
    return protocol_xml("bgp", f"<neighbors><neighbor>{entry}</neighbor></neighbors>")


def set_policy(lab, name, toward, inside):
    lab.configure(name, neighbor(lab, name, toward, f"<policy>{inside}</policy>"), wait=10)


def test_ospf_cost(managed):
    lab = managed("textbook")
    lab.configure("x", cost_xml(lab.port("x", "y"), 10))
    assert (lab.via("x", "z"), lab.route("x", "z").metric) == ({"w"}, 6)
    assert lab.via("y", "x") == {"x"}


def test_ospf_cost_from_bandwidth(managed):
    lab = managed(ROW)
    bandwidth = '<bandwidth xmlns="urn:netmgr:yang:interfaces">4000000000</bandwidth>'
    unset = ospf_interface_xml("eth0", '<cost nc:operation="delete"/>')
    lab.configure("a", unset + interface_xml("eth0", bandwidth))
    assert lab.route("a", "b").metric == 25
    reference = "<auto-cost><reference-bandwidth>400000</reference-bandwidth></auto-cost>"
    lab.configure("a", protocol_xml("ospf", reference))
    assert lab.route("a", "b").metric == 100
    state = lab["a"].do(f"<get><filter>{ospf_interface_xml('eth0', '')}</filter></get>")
    assert [state.text(n) for n in ("cost", "effective-cost", "state")] == [None, "100", "full"]


def test_ospf_moving_a_link_to_another_area(managed):
    lab = managed(ROW)

    def move(name, toward):
        port = lab.port(name, toward)
        leave = ospf_interface_xml(port, "", attributes='nc:operation="delete"')
        timers = "<hello-interval>1</hello-interval><dead-interval>4</dead-interval>"
        lab.configure(name, leave + ospf_interface_xml(port, timers, ONE), wait=60)

    move("a", "b")
    assert lab.route("a", "c") is None
    move("b", "a")
    assert lab.via("a", "c") == {"b"}
    assert lab.network.routers["b"].core(OspfCore).is_border


def test_ospf_ranges(managed):
    lab, summary = managed(TWO_AREAS), "198.18.64.0/23"

    def with_range(inside):
        entry = f"<ranges><range><prefix>{summary}</prefix>{inside}</range></ranges>"
        lab.configure("b", area_xml(entry, ONE))

    assert lab.route("a", ORIGIN)
    with_range("<cost>70</cost>")
    assert (lab.route("a", ORIGIN), lab.route("a", summary).metric) == (None, 71)
    with_range("<advertise>false</advertise>")
    assert (lab.route("a", ORIGIN), lab.route("a", summary)) == (None, None)


def test_ospf_stub_area(managed):
    lab = managed(TWO_AREAS)
    lab.configure("a", external())
    assert lab.route("c", OUTSIDE) and not lab.route("c", "0.0.0.0/0")
    for name in "bc":
        stub = "<area-type>stub</area-type><default-cost>30</default-cost>"
        lab.configure(name, area_xml(stub, ONE), wait=60)
    assert (lab.route("c", OUTSIDE), lab.route("c", "0.0.0.0/0").metric) == (None, 31)
    assert lab.route("c", "a")
    lab.configure("b", area_xml("<summary>false</summary>", ONE))
    assert lab.route("c", "a") is None


def test_ospf_externals_and_redistribution(managed):
    lab = managed(ROW)
    lab.configure("a", external("<metric>50</metric>"))
    assert lab.route("c", OUTSIDE).metric == 50
    lab.configure("a", external("<metric-type>1</metric-type>"))
    assert lab.route("c", OUTSIDE).metric == 52
    lab.configure("a", protocol_xml("ospf", '<externals nc:operation="delete"/>') + DISCARD)
    assert lab.route("c", OUTSIDE) is None
    source = "<redistribute><source>static</source><metric>7</metric></redistribute>"
    lab.configure("a", protocol_xml("ospf", source))
    assert lab.route("c", OUTSIDE).metric == 7


def test_ospf_network_type_and_priority(managed):
    lab = managed(ROW)
    for name, priority in [("b", 0), ("a", 9)]:
        lan = f"<interface-type>broadcast</interface-type><priority>{priority}</priority>"
        lab.configure(name, ospf_interface_xml("eth0", lan), wait=60)
    port = lab.network.routers["b"].core(OspfCore).ports[2]
    assert port.designated == int(lab.end("a", "b").address)
    assert lab.via("a", "c") == {"b"}


@pytest.mark.parametrize(
    "setting",
    [
        "<passive>true</passive>",
        "<hello-interval>7</hello-interval><dead-interval>9</dead-interval>",
    ],
)
def test_ospf_settings_that_end_an_adjacency(managed, setting):
    lab = managed(ROW)
    lab.configure("a", ospf_interface_xml("eth0", setting), wait=60)
    assert lab.route("a", "c") is None


def test_ospf_spf_delay(managed):
    lab = managed(ROW)
    lab.configure("a", protocol_xml("ospf", "<timers><spf-delay>9000</spf-delay></timers>"))
    lab["b"].edit(cost_xml("eth1", 5))
    lab.network.run_for(8)
    assert lab.route("a", "c").metric == 2
    lab.network.run_for(3)
    assert lab.route("a", "c").metric == 6


@pytest.mark.parametrize(
    ("topology", "on_interface", "algorithm"),
    [
        (ROW, ospf_interface_xml, "md5"),
        (ROW, ospf_interface_xml, "hmac-sha-512"),
        (RIP_ROW, rip_interface, "cleartext"),
        (RIP_ROW, rip_interface, "hmac-sha-256"),
    ],
)
def test_authentication_needs_the_same_key_at_both_ends(managed, topology, on_interface, algorithm):
    lab = managed(topology)
    lab.configure("a", on_interface("eth0", authentication(algorithm)), wait=400)
    assert lab.route("a", "c") is None
    lab.configure("b", on_interface("eth0", authentication(algorithm, "other")), wait=60)
    assert lab.route("a", "c") is None
    lab.configure("b", on_interface("eth0", authentication(algorithm)), wait=60)
    assert lab.via("a", "c") == {"b"}


@pytest.mark.parametrize(
    ("topology", "on_interface"), [(ROW, ospf_interface_xml), (RIP_ROW, rip_interface)]
)
def test_a_key_never_comes_back_and_is_not_lost(managed, caplog, topology, on_interface):
    caplog.set_level(logging.DEBUG)
    lab = managed(topology)
    client, router = lab["a"], lab.network.routers["a"]
    assert "no key" in client.edit(on_interface("eth0", authentication("md5", ""))).raw.decode()
    lab.configure("a", on_interface("eth0", authentication("md5")))
    keyed = router.settings

    def guess(key):
        return client.get_config(subtree=on_interface("eth0", authentication("md5", key)))

    assert list(guess(SECRET).data.itertext()) == list(guess("wrong").data.itertext())
    refused = [SECRET * 2, SECRET * 99, f"&{SECRET};", f"<{SECRET}"]
    replies = [client.edit(on_interface("eth0", authentication("md5", key))) for key in refused]
    assert all(reply.error for reply in replies)
    replies += [client.do("<get/>"), client.get_config("candidate"), client.get_config()]
    assert "s3cret" not in str(replies) + caplog.text

    saved = replies[-1].raw.decode().partition("<data>")[2].partition("</data>")[0]
    assert client.edit(saved, options="<default-operation>replace</default-operation>").ok
    assert router.settings == keyed
    client.edit(on_interface("eth0", '<authentication nc:operation="delete"/>'), "candidate")
    client.do("<commit><confirmed/></commit>")
    assert router.settings != keyed
    client.do("<cancel-commit/>")
    assert router.settings == keyed


def test_rip_cost_infinity_and_a_lie(managed):
    lab = managed(RIP_ROW)
    before = lab.route("a", "c").metric
    lab.configure("a", rip_interface("eth0", "<cost>5</cost>"), wait=40)
    assert lab.route("a", "c").metric == before + 4
    lab.configure("a", rip_interface("eth0", "<cost>15</cost>"), wait=40)
    assert lab.route("a", "c") is None
    lab.configure("a", protocol_xml("rip", "<infinity>99</infinity>"), wait=40)
    assert lab.route("a", "c").metric == before + 14
    lab.configure("b", protocol_xml("rip", "<claimed-metric>0</claimed-metric>"), wait=40)
    assert lab.route("a", "c").metric == 15


def test_rip_redistribution_timers_and_passive(managed):
    lab = managed(RIP_ROW)
    lab.configure(
        "a", DISCARD + protocol_xml("rip", "<redistribute>static</redistribute>"), wait=40
    )
    assert lab.via("c", OUTSIDE) == {"b"}
    timers = "<update-interval>0.5</update-interval><invalid-interval>3</invalid-interval>"
    for name in "abc":
        lab.configure(name, protocol_xml("rip", f"<timers>{timers}</timers>"), wait=40)
    assert lab.route("b", OUTSIDE)
    lab.configure("a", rip_interface("eth0", "<passive>true</passive>"), wait=4)
    assert lab.route("b", OUTSIDE) is None


def test_one_protocol_can_replace_another(managed):
    lab = managed(ROW)
    for name in "ab":
        gone = protocol_xml("ospf", "", attributes='nc:operation="delete"')
        lab.configure(name, gone + rip_interface("lo", "") + rip_interface("eth0", ""), wait=60)
    assert (lab.route("a", "b").protocol, lab.route("a", "c")) == ("rip", None)


def test_bgp_from_nothing(managed):
    lab = managed(ROW)
    for name, other, own, theirs in [("a", "b", 4200000000, 2), ("b", "a", 2, 4200000000)]:
        peer = neighbor(lab, name, other, f"<peer-as>{theirs}</peer-as>")
        lab.configure(name, protocol_xml("bgp", f"<as>{own}</as>") + peer, wait=20)
    lab.configure("a", protocol_xml("bgp", f"<network>{OUTSIDE}</network>"))
    assert (lab.route("b", OUTSIDE).protocol, lab.via("b", OUTSIDE)) == ("bgp", {"a"})
    assert lab["b"].do("<get/>").texts("session-state") == ["established"]
    lab.configure("b", neighbor(lab, "b", "a", "<enabled>false</enabled>"))
    assert lab.route("b", OUTSIDE) is None
    assert lab["b"].do("<get/>").texts("session-state") == ["idle"]


@pytest.mark.parametrize(
    ("name", "toward", "policy"),
    [
        ("east", "far-east", "<local-preference>500</local-preference>"),
        ("far-west", "west", "<prepend>2</prepend>"),
        ("far-west", "west", "<med>50</med>"),
    ],
)
def test_bgp_policy_moves_the_exit(managed, name, toward, policy):
    lab = managed("hot-potato")
    assert lab.via("inner", ORIGIN) == {"west"}
    set_policy(lab, name, toward, policy)
    assert lab.via("inner", ORIGIN) == {"east"}


def test_bgp_roles_refuse_transit(managed):
    lab = managed(SYSTEMS)
    set_policy(lab, "b", "a", "<role>provider</role>")
    set_policy(lab, "b", "c", "<role>customer</role>")
    assert lab.route("c", ORIGIN)
    set_policy(lab, "b", "c", "<role>peer</role>")
    assert lab.route("b", ORIGIN) and not lab.route("c", ORIGIN)


@pytest.mark.parametrize(("name", "toward", "way"), [("b", "a", "import"), ("a", "b", "export")])
def test_bgp_filters_obey_the_order_of_their_rules(managed, name, toward, way):
    lab = managed(SYSTEMS)

    def add_rule(prefix, action, attributes=""):
        rule = f"<prefix>{prefix}</prefix><max-length>32</max-length><action>{action}</action>"
        set_policy(
            lab, name, toward, f"<{way}-filter><rule {attributes}>{rule}</rule></{way}-filter>"
        )

    add_rule("0.0.0.0/0", "permit")
    add_rule("198.18.64.0/20", "deny")
    assert lab.route("c", ORIGIN)
    add_rule("198.18.64.0/20", "deny", 'xmlns:y="urn:ietf:params:xml:ns:yang:1" y:insert="first"')
    assert lab.route("c", "a") and not lab.route("c", ORIGIN)
