"""An emulated router's settings as a configuration."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from netmgr_agents.netconf import names
from netmgr_agents.netconf.backend import Backend
from netmgr_agents.netconf.emulated import bgp, interfaces, ospf, rip, state, static
from netmgr_agents.netconf.emulated.fields import Field, read, show
from netmgr_agents.netconf.names import INTERFACES, PROTOCOLS, ROUTING, SYSTEM
from netmgr_agents.router.addresses import dotted, ip
from netmgr_agents.router.router import Router
from netmgr_agents.router.settings.errors import SettingsError
from netmgr_agents.router.settings.router import RouterSettings
from netmgr_yang import Tree, YangError, with_defaults

_SYSTEM = (
    Field("hostname", "hostname"),
    Field("contact", "contact", absent=""),
    Field("location", "location", absent=""),
)
_DYNAMIC: dict[str, Any] = {"ospf": ospf, "rip": rip, "bgp": bgp}
_INSTANCES = "/rt:routing/rt:control-plane-protocols/rt:control-plane-protocol"


class RouterBackend(Backend):
    def __init__(self, router: Router) -> None:
        self._router = router
        self._written: Tree = {}  # for the names and indexes, which the router does not keep
        self._shown: tuple[RouterSettings, Tree] | None = None

    def read(self) -> Tree:
        settings = self._router.settings
        if self._shown is None or self._shown[0] is not settings:
            self._shown = settings, self._to_tree(settings)
        return self._shown[1]

    def check(self, config: Tree) -> None:
        self._from_tree(config)

    def write(self, config: Tree) -> None:
        self._router.apply(self._from_tree(config))
        self._written, self._shown = config, None

    def state(self) -> Tree:
        router = self._router
        running = self._instances({"ospf": ospf.state(router), "bgp": bgp.state(router)})
        return state.system_and_interfaces(router) | {ROUTING: running}

    def routes(self) -> list[Tree]:
        return state.routes(self._router)

    def _to_tree(self, settings: RouterSettings) -> Tree:
        written = self._as_written("static").get("static-routes")
        contents = {"static": static.to_tree(settings.static_routes, written)}
        for protocol, mapping in _DYNAMIC.items():
            if (section := getattr(settings, protocol)) is not None:
                contents[protocol] = mapping.to_tree(section)
        return {
            SYSTEM: show(_SYSTEM, settings),
            INTERFACES: interfaces.to_tree(settings.interfaces),
            ROUTING: {"router-id": dotted(settings.router_id)} | self._instances(contents),
        }

    def _instances(self, contents: dict[str, Tree]) -> Tree:
        listed = [
            names.instance(protocol, content, self._as_written(protocol)["name"])
            for protocol, content in contents.items()
            if content
        ]
        return names.instances(listed)

    def _as_written(self, protocol: str) -> Tree:
        return names.find_instance(self._written, protocol) or names.instance(protocol, {})

    def _from_tree(self, config: Tree) -> RouterSettings:
        old, routing = self._router.settings, config.get(ROUTING, {})
        _refuse_the_unsupported(routing)
        changes = read(_SYSTEM, {"hostname": self._router.name} | config.get(SYSTEM, {}))
        if "router-id" in routing:
            changes["router_id"] = ip(routing["router-id"])
        with _blamed_on("/if:interfaces"):
            listed = with_defaults({INTERFACES: config.get(INTERFACES, {})})[INTERFACES]
            changes["interfaces"] = interfaces.from_tree(listed, old.interfaces)
        for protocol in PROTOCOLS:
            entry = names.find_instance(config, protocol)
            if entry != names.find_instance(self.read(), protocol):
                changes |= self._read_protocol(protocol, entry)
        with _blamed_on("/"):
            settings = replace(old, **changes)
            self._router.check(settings)
        return settings

    def _read_protocol(self, protocol: str, entry: Tree | None) -> dict[str, Any]:
        if entry is None:
            return {"static_routes": ()} if protocol == "static" else {protocol: None}
        member = PROTOCOLS[protocol][1]
        # A bare instance runs on its defaults, but BGP cannot without the number of its system.
        bare: Tree = {} if protocol == "bgp" else {member: {}}
        filled = with_defaults({ROUTING: names.instances([bare | entry])})
        content = (names.find_instance(filled, protocol) or {}).get(member, {})
        step = "rt:static-routes" if protocol == "static" else f"nm-{protocol}:{protocol}"
        with _blamed_on(f"{_INSTANCES}/{step}"):
            if protocol == "static":
                return {"static_routes": static.from_tree(content)}
            old = getattr(self._router.settings, protocol)
            return {protocol: _DYNAMIC[protocol].from_tree(content, old)}


def _refuse_the_unsupported(routing: Tree) -> None:
    if "ribs" in routing:
        message = "There is one route table, and it can only be read."
        raise YangError("operation-not-supported", message, "/rt:routing/rt:ribs")
    known = {identity for identity, _ in PROTOCOLS.values()}
    for entry in names.entries(routing, "control-plane-protocols", "control-plane-protocol"):
        if entry["type"] not in known:
            message = f"{entry['type']} cannot be configured."
            raise YangError("operation-not-supported", message, _INSTANCES)


@contextmanager
def _blamed_on(path: str) -> Iterator[None]:
    try:
        yield
    except SettingsError as error:
        raise YangError("invalid-value", str(error), path) from None
