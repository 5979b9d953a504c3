"""Labs for tests: in memory with virtual time, or a real process with all its ports."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

import yaml

from netmgr.topology.load import load_topology, topology_from
from netmgr_agents.lab.client import start_lab
from netmgr_agents.lab.network import Network
from netmgr_agents.router.events import RoutesChanged


def virtual_lab(topology="textbook", *changes, seed=0):
    """A converged Network. `topology` is a name, a path, or a dict of what a file would hold."""
    if isinstance(topology, dict):
        assert not changes, "put the changes in the dict"
        return Network(topology_from(topology), seed=seed).start().settle()
    return Network(load_topology(topology, changes), seed=seed).start().settle()


def record_changes(network, prefix):
    """A list that grows by (router, new metric or None) at each change of a route to `prefix`."""
    record = []

    def listener(router, event):
        if isinstance(event, RoutesChanged):
            changes = (change for change in event.changes if change.prefix == prefix)
            record.extend((router.name, change.new and change.new.metric) for change in changes)

    network.listeners.append(listener)
    return record


@contextmanager
def running_lab(topology="textbook", *changes, directory=None, **options):
    """A converged lab process, as a client.OwnLab. It ends with the test, even a killed one."""
    with tempfile.TemporaryDirectory(prefix="lab") as scratch:
        if isinstance(topology, dict):
            file = Path(scratch) / "topology.yaml"
            file.write_text(yaml.safe_dump(topology, sort_keys=False))
            topology = file
        with start_lab(topology, directory or scratch, changes=changes, **options) as lab:
            lab.settle()
            yield lab
            log = lab.directory.log
            assert "Traceback" not in (text := log.read_text() if log.exists() else ""), text


def write_config(lab, folder, **settings):
    """A netmgr.yaml in `folder` for this lab, with a database of its own and further settings."""
    config = yaml.safe_load(lab.config.read_text())
    config["netconf_known_hosts"] = str(lab.config.parent / config["netconf_known_hosts"])
    netconf = config["defaults"]["netconf"]
    netconf["key_file"] = str(lab.config.parent / netconf["key_file"])
    path = Path(folder) / "netmgr.yaml"
    path.write_text(yaml.safe_dump(config | settings, sort_keys=False))
    return path


@contextmanager
def manager_of(lab, **settings):
    """A Manager with an empty database."""
    from netmgr.config.loading import load_config
    from netmgr.service.manager import Manager

    with tempfile.TemporaryDirectory(prefix="manager") as folder:
        manager = Manager(load_config(write_config(lab, folder, **settings)))
        try:
            yield manager
        finally:
            manager.close()
