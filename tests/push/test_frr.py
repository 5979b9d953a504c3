"""push-config on real FRR routers, each behind `netmgr agent frr`."""

import pytest

from netmgr.service.changes import show_change
from netmgr.service.checking import check
from netmgr.service.paths import path
from netmgr_agents.netconf.credentials import create_credentials
from tests.push.support import push
from tests.support.frr import COMMUNITY, FrrNetwork
from tests.support.frr_agent import FrrAgent


@pytest.mark.timeout(400)
@pytest.mark.parametrize("cache", [2, pytest.param(None, marks=pytest.mark.exhaustive)])
def test_the_kernel_s_routes_move_and_are_verified_despite_the_snmp_cache(tmp_path, cache):
    """With None, net-snmp keeps its own 60 seconds."""
    with FrrNetwork(route_cache=cache) as network:
        direct = network.link("a", "b", cost=1)
        detour = network.link("a", "c", cost=1)
        network.link("c", "b", cost=4)
        network.start()
        credentials = create_credentials(tmp_path / "keys")
        agents = [FrrAgent(network, name, credentials).start() for name in "ab"]
        known_hosts = tmp_path / "known_hosts"
        known_hosts.write_text("".join(agent.ready() for agent in agents))
        network.settle()
        to_b = f"{network['b'].loopback}/32"
        assert network["a"].kernel_routes()[to_b] == {str(direct["b"].address)}

        netconf = {"username": "netmgr", "key_file": str(credentials.client_key_file)}
        defaults = {"snmp": {"community": COMMUNITY}, "netconf": netconf}
        with network.manager(defaults=defaults, netconf_known_hosts=str(known_hosts)) as manager:
            result = push(manager, "a", "b", 20)
            assert (result["status"], len(result["steps"])) == ("applied", 2), result["message"]
            assert network["a"].kernel_routes()[to_b] == {str(detour["c"].address)}
            assert "ip ospf cost 20" in network["b"].vtysh("show running-config")
            assert path(manager, "a", "b")["observed"] == [["a", "c", "b"]]
            assert check(manager)["verdict"] == "ok"
            told = [event["message"] for event in show_change(manager, 1)["events"]]
            assert cache or "Waiting for route tables that are cached for 60 s" in told
