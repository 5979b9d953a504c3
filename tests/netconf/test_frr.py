"""`netmgr agent frr` on real FRR routers in namespaces."""

import stat

import pytest
from ncclient.operations import RPCError
from ncclient.transport.errors import AuthenticationError

from netmgr_agents.netconf.credentials import create_credentials
from tests.support.frr import FrrNetwork
from tests.support.frr_agent import FrrAgent
from tests.support.netconf import BASE, cost_xml, interface_xml, ospf_interface_xml
from tests.support.waiting import wait_for
from tests.support.yanglint import assert_accepted

FAR = "10.255.0.2/32"  # b's loopback
DIRECT, BY_C = {"10.0.1.2"}, {"10.0.2.2"}
KEY = "s3cret"


@pytest.fixture(scope="module")
def network():
    with FrrNetwork(route_cache=None) as network:
        for ends in ("ab", "ac", "cb"):
            network.link(*ends)
        network.stub("a", area=1)
        network.router("a", config="ip route 10.7.0.0/16 blackhole")
        network.router("a", config=f"interface eth2\nip ospf authentication-key {KEY}\nexit")
        yield network.start().settle()


@pytest.fixture(scope="module")
def one_agent(network, tmp_path_factory):
    credentials = create_credentials(tmp_path_factory.mktemp("client"))
    agent = FrrAgent(network, "a", credentials, "--save").start()
    agent.known_hosts_line = agent.ready()
    yield agent
    assert "Traceback" not in agent.log.read_text()


@pytest.fixture
def agent(one_agent):
    one_agent.router.configure("interface eth0\nip ospf cost 1\ninterface eth1\nip ospf cost 1")
    wait_until_routed(one_agent, DIRECT)
    return one_agent


def wait_until_routed(agent, hops):
    wait_for(lambda: agent.router.kernel_routes().get(FAR) == hops, f"a kernel route by {hops}")


def cost_in_frr(agent, name):
    return agent.router.json("show ip ospf interface json")["interfaces"][name]["cost"]


def edit(session, change, target="candidate"):
    session.edit_config(f'<config xmlns="{BASE}">{change}</config>', target=target)


def test_a_commit_moves_the_kernels_route_and_get_shows_it_at_once(agent, tmp_path):
    with agent.connect() as session, session.locked("candidate"):
        edit(session, cost_xml("eth0", 10))
        session.validate()
        session.commit(confirmed=True)
        wait_until_routed(agent, BY_C)
        data = session.get().data_ele
        session.commit()
        running = session.get_config("running")
    routes = {r.findtext("{*}destination-prefix"): r for r in data.iter("{*}route")}
    assert {routes[FAR].findtext(".//{*}next-hop-address")} == BY_C
    assert routes["10.7.0.0/16"].findtext(".//{*}special-next-hop") == "blackhole"
    assert "10" in [each.text for each in data.iter("{*}effective-cost")]
    assert [each.findtext("{*}state") for each in data.iter("{*}neighbor")] == ["full", "full"]
    assert_accepted(tmp_path, data, "get")
    assert_accepted(tmp_path, running.data_ele, "config")
    assert cost_in_frr(agent, "eth0") == 10
    assert KEY not in running.xml + agent.log.read_text()


def test_only_a_final_change_is_saved(agent):
    def saved():
        return (agent.router.folder / "frr.conf").read_text()

    with agent.connect() as session:
        edit(session, cost_xml("eth0", 1234))
        session.commit(confirmed=True)
        assert "cost 1234" not in saved()
        session.commit()
    assert "cost 1234" in saved()


def test_a_cost_that_was_unset_is_unset_again_and_work_in_vtysh_is_spared(agent):
    agent.router.configure("interface eth0\nno ip ospf cost")
    automatic = cost_in_frr(agent, "eth0")
    with agent.connect() as session:
        edit(session, cost_xml("eth0", 77))
        session.commit(confirmed=True)
        assert cost_in_frr(agent, "eth0") == 77
        agent.router.configure("interface eth1\nip ospf cost 33")
        assert "<cost>33</cost>" in session.get_config("running").xml
    assert (cost_in_frr(agent, "eth0"), cost_in_frr(agent, "eth1")) == (automatic, 33)
    assert f"cost {automatic}\n" not in agent.router.vtysh("show running-config")


@pytest.mark.parametrize(("ending", "status"), [("kill", -9), ("terminate", 0)])
def test_an_unconfirmed_commit_does_not_outlive_the_agent(agent, ending, status):
    session = agent.connect()
    edit(session, cost_xml("eth0", 10))
    session.commit(confirmed=True, persist="token")
    getattr(agent.process, ending)()
    assert agent.process.wait(60) == status
    assert cost_in_frr(agent, "eth0") == (10 if ending == "kill" else 1)
    agent.router.configure("interface eth1\nip ospf cost 33")
    assert agent.start().ready() == agent.known_hosts_line
    assert (cost_in_frr(agent, "eth0"), cost_in_frr(agent, "eth1")) == (1, 33)
    assert stat.S_IMODE((agent.state / "host_key").stat().st_mode) == 0o600


def test_all_but_costs_is_refused(agent):
    agent.router.configure("interface eth1\nip ospf cost 9 10.0.2.1")
    before = agent.router.vtysh("show running-config")
    with agent.connect() as session:
        for change, said in [
            (interface_xml("eth0", "<enabled>false</enabled>"), "only the cost"),
            (ospf_interface_xml("eth0", "<passive>true</passive>"), "only the cost"),
            (cost_xml("mgmt0", 5), "only the cost"),
            (cost_xml("eth0\nshutdown", 5), "does not exist"),
            (cost_xml("eth0", "5\nshutdown"), "whole number"),
            (cost_xml("eth1", 5), "one of its addresses"),
        ]:
            with pytest.raises(RPCError, match=said):
                edit(session, cost_xml("eth0", 7) + change, "running")
    assert agent.router.vtysh("show running-config") == before
    agent.router.configure("interface eth1\nno ip ospf cost 9 10.0.2.1")


def test_the_printed_host_key_is_the_real_one_and_only_listed_keys_get_in(agent, tmp_path):
    name, _, key = agent.known_hosts_line.split()
    assert name == f"[{agent.router.host}]:830"
    with agent.connect() as session:
        assert session._session._transport.get_remote_server_key().get_base64() == key
    stranger = create_credentials(tmp_path)
    with pytest.raises(AuthenticationError):
        agent.connect(key_filename=str(stranger.client_key_file), password="")


def test_a_second_agent_on_the_same_folder_is_refused(agent):
    second = agent.router.space.run(agent.argv)
    assert (second.returncode, "another agent" in second.stderr) == (2, True)


def test_with_ospfd_gone_the_answer_is_an_error_and_not_an_empty_configuration(network, agent):
    other = FrrAgent(network, "c", agent.credentials).start()
    other.ready()
    with other.connect() as session:
        network["c"].stop("ospfd")
        with pytest.raises(RPCError, match="ospfd is not running"):
            session.get_config("running")
