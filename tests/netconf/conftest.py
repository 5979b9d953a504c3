import pytest

from netmgr_agents.netconf.emulated.backend import RouterBackend
from netmgr_agents.netconf.server import Server
from netmgr_agents.router.addresses import Prefix, dotted
from tests.support.labs import virtual_lab
from tests.support.netconf import DirectClient


class ManagedLab:
    """A lab in virtual time, with a NETCONF session to each router."""

    def __init__(self, topology, *changes):
        self.network = virtual_lab(topology, *changes)
        self.clients = {
            name: DirectClient(Server(RouterBackend(router), self.network.scheduler.now))
            for name, router in self.network.routers.items()
        }

    def __getitem__(self, name):
        return self.clients[name]

    def configure(self, name, change, wait=0):
        reply = self[name].edit(change, "candidate")
        assert reply.ok, reply
        self[name].do("<commit/>")
        self.network.run_for(wait)
        self.network.settle()

    def end(self, name, toward):
        return self.network.topology.links_between(name, toward)[0].end(name)

    def port(self, name, toward):
        return self.end(name, toward).interface

    def address(self, name, toward):
        return dotted(int(self.end(name, toward).address))

    def prefix(self, destination):
        known = destination in self.clients
        return self.network.loopback(destination) if known else Prefix.parse(destination)

    def route(self, name, destination):
        return self.network.routers[name].table.best.get(self.prefix(destination))

    def via(self, name, destination):
        return self.network.next_routers(name, self.prefix(destination).network)


@pytest.fixture
def managed():
    return ManagedLab
