"""Polling a lab that runs in virtual time: the real agents' views, reader and store; no socket."""

import asyncio
from tempfile import TemporaryDirectory

from netmgr.collect.memory import Plan
from netmgr.collect.reader import Reader
from netmgr.collect.snmp.oids import packed
from netmgr.collect.walks.recording import Recording
from netmgr.model.snapshot import Problem, Reading, RouterState, Snapshot
from netmgr.store.database import Database
from netmgr.store.store import Store
from netmgr_agents.snmp.emulated import router_views
from netmgr_agents.snmp.objects import Syntax
from netmgr_agents.snmp.tree import Tree

_EPOCH = 1_800_000_000


def _recording(router):
    recording = Recording()
    for binding in Tree(router_views(router)).walk():
        name, value = binding.oid, binding.value
        if binding.syntax is Syntax.IP_ADDRESS and isinstance(value, int):
            value = value.to_bytes(4)
        recording.add(
            packed((40 * name[0] + name[1], *name[2:])),
            value.encode() if isinstance(value, str) else value,
        )
    return recording


class VirtualPoller:
    """A context manager. Each call of `poll` gives the snapshot as a manager would then have it."""

    def __init__(self, network):
        self.network = network
        self._folder = TemporaryDirectory(prefix="polls")
        self._store = Store(Database(f"sqlite:///{self._folder.name}/netmgr.db"))

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._store.database.close()
        self._folder.cleanup()

    def poll(self, after=0.0):
        """Let `after` seconds pass first."""
        self.network.run_for(after + 0.001)
        at = _EPOCH + self.network.now
        previous = {state.name: state for state in self._store.states()}

        async def read(name, router):
            if not router.running:
                return Reading(name=name, at=at, problems=(Problem("no answer"),))
            known = previous.get(name) or RouterState(name=name)
            return await Reader(_recording(router), known, Plan(), at).read()

        async def read_all():
            return [await read(*item) for item in self.network.routers.items()]

        self._store.record(asyncio.run(read_all()))
        return Snapshot({state.name: state for state in self._store.states()}, at)


def snapshot_of(network):
    """After two polls, far enough apart for every difference to count."""
    with VirtualPoller(network) as poller:
        poller.poll()
        return poller.poll(after=100)
