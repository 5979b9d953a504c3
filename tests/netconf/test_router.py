"""Interfaces, static routes and the system: set over NETCONF, seen in the running router."""

from dataclasses import replace

import pytest

from netmgr.errors import InputError, RefusedError
from netmgr.topology.load import built_in_names
from netmgr_agents.netconf.credentials import create_credentials
from netmgr_agents.netconf.emulated import bgp, ospf, rip, static
from netmgr_agents.netconf.emulated.agent import RouterAgent
from netmgr_agents.netconf.emulated.backend import RouterBackend
from netmgr_agents.router.addresses import Prefix
from netmgr_agents.snmp.objects import Change
from netmgr_yang import validate
from tests.support.netconf import DirectClient, cost_xml, interface_xml, protocol_xml
from tests.support.yanglint import assert_accepted

SYSTEM = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-system"'
ROUTING = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-routing"'
IP = 'xmlns="urn:ietf:params:xml:ns:yang:ietf-ip"'
LINK_COST = '<cost xmlns="urn:netmgr:yang:interfaces">9</cost>'
PAIR = {"protocol": "static", "links": [{"ends": ["a", "b"], "cost": 4}]}
MAPPINGS = {"ospf": ospf, "rip": rip, "bgp": bgp}


def route_xml(next_hop, name="main", attributes=""):
    inside = f"<destination-prefix>10.0.0.0/8</destination-prefix><next-hop>{next_hop}</next-hop>"
    return protocol_xml("static", f"<route {attributes}>{inside}</route>", name)


def hop(address):
    return f"<next-hop-address>{address}</next-hop-address>"


@pytest.mark.parametrize("topology", built_in_names())
def test_every_built_in_lab_is_valid_and_loses_nothing_in_a_tree(managed, topology):
    for router in managed(topology).network.routers.values():
        validate(RouterBackend(router).read())
        settings = router.settings
        assert set(static.from_tree(static.to_tree(settings.static_routes))) == set(
            settings.static_routes
        )
        for protocol, mapping in MAPPINGS.items():
            if section := getattr(settings, protocol):
                again = mapping.from_tree(mapping.to_tree(section), None)
                for name in section.__dataclass_fields__:
                    was, now = getattr(section, name), getattr(again, name)
                    assert set(now) == set(was) if isinstance(was, tuple) else now == was


@pytest.mark.parametrize(
    ("topology", "router"),
    [("multi-area", "abr1"), ("count-to-infinity", "x"), ("hot-potato", "west"), (PAIR, "a")],
)
def test_yanglint_accepts_the_replies(managed, tmp_path, topology, router):
    lab = managed(topology)
    lab.network.add_route(router, Prefix.parse("10.1.0.0/16"), None)
    hops = "".join(
        f"<next-hop><index>{n}</index><outgoing-interface>{name}</outgoing-interface></next-hop>"
        for n, name in enumerate(["lo", "eth0"])
    )
    lab.configure(router, route_xml(f"<next-hop-list>{hops}</next-hop-list>"))
    lab[router].lock("running")
    assert_accepted(tmp_path, lab[router].get_config().data, "config")
    reply = lab[router].do("<get/>")
    assert reply.texts("source-protocol") and reply.texts("in-octets")
    assert_accepted(tmp_path, reply.data, "get")


def test_a_shutdown_moves_the_routes_and_shows_at_both_ends(managed):
    lab = managed("textbook")
    lab.configure("u", interface_xml(lab.port("u", "x"), "<enabled>false</enabled>"))
    assert lab.via("u", "x") == {"v"}
    for name, other, admin in [("u", "x", "down"), ("x", "u", "up")]:
        state = lab[name].do(
            f"<get><filter>{interface_xml(lab.port(name, other), '')}</filter></get>"
        )
        assert (state.text("admin-status"), state.text("oper-status")) == (admin, "down")
    lab.configure("u", interface_xml(lab.port("u", "x"), '<enabled nc:operation="delete"/>'))
    assert lab.via("u", "x") == {"x"}


def test_static_routes_come_change_and_go(managed):
    lab, prefix = managed("textbook"), "10.0.0.0/8"
    to_v, to_w = hop(lab.address("v", "u")), hop(lab.address("w", "u"))
    lab.configure("u", route_xml(to_v, "st0"))
    assert lab.via("u", prefix) == {"v"}
    assert "st0" in lab["u"].get_config().texts("name")

    def both(rank):
        hops = f"<next-hop><index>1</index>{to_v}{rank}</next-hop>"
        hops += f"<next-hop><index>2</index>{to_w}</next-hop>"
        return route_xml(f"<next-hop-list>{hops}</next-hop-list>", "st0")

    lab.configure("u", both(""))
    assert lab.via("u", prefix) == {"v", "w"}
    lab.configure("u", both('<preference xmlns="urn:netmgr:yang:static">200</preference>'))
    assert lab.via("u", prefix) == {"w"}
    lab.configure("u", route_xml("<special-next-hop>blackhole</special-next-hop>", "st0"))
    assert lab.route("u", prefix).next_hops == ()
    lab.configure("u", route_xml("", "st0", 'nc:operation="delete"'))
    assert lab.route("u", prefix) is None


def test_next_hops_keep_their_indexes_and_can_be_added_one_by_one(managed):
    lab = managed("textbook")

    def change(name, attributes=""):
        entry = f"<index>to {name}</index>{hop(lab.address(name, 'u'))}"
        listed = f"<next-hop-list><next-hop {attributes}>{entry}</next-hop></next-hop-list>"
        lab.configure("u", route_xml(listed))
        return lab.via("u", "10.0.0.0/8")

    assert [change("v"), change("w")] == [{"v"}, {"v", "w"}]
    assert change("v", 'nc:operation="delete"') == {"w"}


def test_the_route_table_is_state_data(managed):
    lab = managed("textbook")
    wanted = f'<destination-prefix xmlns="">{lab.prefix("z")}</destination-prefix>'
    subtree = f"<routing {ROUTING}><ribs><rib><routes><route>{wanted}</route></routes></rib></ribs></routing>"
    reply = lab["u"].do(f"<get><filter>{subtree}</filter></get>")
    assert reply.texts("next-hop-address") == [lab.address("x", "u")]
    assert reply.text("source-protocol") == "nm-ospf:ospfv2"


def test_a_link_has_a_cost_of_its_own_only_where_no_protocol_holds_one(managed):
    lab = managed(PAIR)
    assert lab["a"].get_config().texts("cost") == ["4"]
    lab.configure("a", interface_xml("eth0", LINK_COST))
    assert lab.network.routers["a"].interface("eth0").settings.cost == 9
    refused = managed("textbook")["u"].edit(interface_xml("eth0", LINK_COST))
    assert "no effect" in refused.text("error-message")


def test_the_system_and_an_address(managed):
    lab = managed("textbook")
    address = "<address><ip>10.9.9.9</ip><prefix-length>32</prefix-length></address>"
    lab.configure(
        "u",
        f"<system {SYSTEM}><hostname>São Paulo</hostname><location>&lt;b&gt;</location></system>"
        + interface_xml("lo", f'<ipv4 {IP} nc:operation="replace">{address}</ipv4>'),
    )
    assert lab.via("z", "10.9.9.9/32") == {"y"}
    heard = lab.network.routers["x"].interface(lab.port("x", "u")).lldp_neighbors.values()
    assert [neighbor.system_name for neighbor in heard] == ["São Paulo"]
    assert lab["u"].get_config().text("location") == "<b>"


ETHERNET = '<type xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">t:ethernetCsmacd</type>'
SECOND = "<address><ip>10.0.0.1</ip><prefix-length>8</prefix-length></address>"


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (interface_xml("eth9", ETHERNET), "cannot be added"),
        (interface_xml("lo", ETHERNET), "cannot be changed"),
        (interface_xml("eth0", f"<ipv4 {IP}>{SECOND}</ipv4>"), "exactly one"),
        (interface_xml("eth0", f"<ipv4 {IP}><mtu>100</mtu></ipv4>"), "576"),
        (interface_xml("eth0", f"<ipv6 {IP}/>"), "no 'ipv6'"),
        (route_xml(hop("10.0.0.1%eth0")), "zone"),
        (route_xml("<special-next-hop>receive</special-next-hop>"), "blackhole"),
        (protocol_xml("static", "").replace(">static<", ">direct<"), "cannot be configured"),
    ],
)
def test_what_the_router_cannot_do_is_refused_whole(managed, change, said):
    lab = managed("textbook")
    before = lab.network.routers["u"].settings
    assert said in lab["u"].edit(cost_xml("eth0", 9) + change).text("error-message")
    assert lab.network.routers["u"].settings is before


def test_running_follows_the_console_and_an_undo_spares_what_was_done_there(managed):
    lab = managed("textbook")
    lab["u"].edit(cost_xml(lab.port("u", "x"), 50), "candidate")
    lab["u"].do("<commit><confirmed/></commit>")
    lab.network.add_route("u", Prefix.parse("10.0.0.0/8"), "w")
    assert lab["u"].get_config().text("next-hop-address") == lab.address("w", "u")
    lab["u"].do("<cancel-commit/>")
    lab.network.settle()
    assert (lab.via("u", "x"), lab.via("u", "10.0.0.0/8")) == ({"x"}, {"w"})


def test_an_snmp_set_passes_the_same_checks_and_locks(managed, tmp_path):
    router = managed("textbook").network.routers["u"]
    agent = RouterAgent(router, create_credentials(tmp_path))
    client = DirectClient(agent.server)
    shut, before = Change("eth1", "enabled", 0), router.settings
    for bad in (Change("eth0", "ospf-cost", 0), Change("eth9", "ospf-cost", 1)):
        with pytest.raises(InputError):
            agent.set_from_snmp([shut, bad], "snmp")
    for target in ("running", "candidate"):
        client.lock(target)
        with pytest.raises(RefusedError, match="locked by ops"):
            agent.set_from_snmp([shut], "snmp")
        client.lock(target, "unlock")
    client.do("<commit><confirmed/></commit>")
    with pytest.raises(RefusedError, match="awaits confirmation"):
        agent.set_from_snmp([shut], "snmp")
    client.do("<commit/>")
    assert router.settings == before
    agent.set_from_snmp([shut, Change("eth0", "ospf-cost", 77)], "snmp")
    assert router.settings == before.with_cost("eth0", 77).with_interface("eth1", enabled=False)
    assert "77" in client.get_config().texts("cost")


def test_settings_that_no_module_shows_survive_a_commit(managed):
    lab = managed("textbook")
    router = lab.network.routers["u"]
    router.apply(replace(router.settings, icmp_rate_limit=3))
    lab.configure("u", cost_xml("eth0", 9))
    assert router.settings.icmp_rate_limit == 3
