"""The netmgr.yaml by which a manager reaches a lab."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from netmgr.errors import FileError
from netmgr.files.document import read_document
from netmgr.topology.model import Topology
from netmgr_agents.lab.management import HOST, Faces
from netmgr_agents.netconf.credentials import Credentials, write_private
from netmgr_agents.snmp.access import manager_settings

_HEADER = """\
# Written by `netmgr lab up`. Its next run replaces defaults, routers, traps and
# netconf_known_hosts, and keeps any other settings that you add.
"""


def settings_to_keep(path: Path) -> dict[str, Any]:
    """Those of an earlier lab's file. Any other file is somebody's work, and is left alone."""
    if not path.exists():
        return {}
    written = read_document(path).data
    routers = written.get("routers") if isinstance(written, dict) else None
    if isinstance(routers, list) and any(
        isinstance(router, dict) and "probe" in router for router in routers
    ):
        return dict(written)
    problem = "this is not a lab's configuration, and the lab would overwrite it"
    raise FileError(path, None, problem, "Give --dir another folder.")


def write_manager_config(
    path: Path,
    kept: Mapping[str, Any],
    topology: Topology,
    faces: Mapping[str, Faces],
    credentials: Credentials,
    trap_port: int,
    controller_port: int | None,
) -> None:
    def beside(file: Path) -> str:
        return str(file.relative_to(path.parent))

    ours = {
        "defaults": {
            "snmp": manager_settings(topology.snmp),
            "netconf": {
                "username": credentials.username,
                "key_file": beside(credentials.client_key_file),
            },
        },
        "netconf_known_hosts": beside(credentials.known_hosts_file),
        "traps": {"listen": f"{HOST}:{trap_port}"},
        "routers": [
            {
                "name": name.replace("${", "$${"),
                "host": HOST,
                "snmp": {"port": each.snmp.port},
                "netconf": {"port": each.netconf.port},
                "probe": {"port": each.probe.port},
                **_openflow(each),
            }
            for name, each in faces.items()
        ],
    }
    settings = {"database": "sqlite:///netmgr.db", **kept, **ours}
    earlier = settings.pop("sdn", None)
    if controller_port:
        own = earlier if isinstance(earlier, dict) else {}
        settings["sdn"] = {"lldp_interval": 1, **own, "listen": f"{HOST}:{controller_port}"}
    text = yaml.safe_dump(settings, sort_keys=False, default_flow_style=None, allow_unicode=True)
    write_private(path, (_HEADER + text).encode())


def _openflow(faces: Faces) -> dict[str, Any]:
    if faces.openflow is None:
        return {}
    return {"openflow": {"datapath_id": f"{faces.openflow.datapath_id:016x}", "snmp": True}}
