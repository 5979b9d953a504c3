"""Reading a router's configuration over NETCONF."""

from netmgr.configure.access import read_configuration
from netmgr.errors import InputError, did_you_mean
from netmgr.service.manager import Json, Manager

SOURCES = ("running", "candidate", "startup")


def get_config(
    manager: Manager, router: str, source: str = "running", *, show_secrets: bool = False
) -> Json:
    if source not in SOURCES:
        raise InputError(f"There is no datastore '{source}'", did_you_mean(source, SOURCES))
    config = manager.config
    xml = read_configuration(
        config.router(router), config.netconf_known_hosts, source, secrets=show_secrets
    )
    return {"router": router, "source": source, "xml": xml}
