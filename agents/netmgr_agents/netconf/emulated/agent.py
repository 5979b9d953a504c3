"""The NETCONF face of one emulated router. It stops and starts with the router."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from typing import TYPE_CHECKING

from netmgr.errors import InputError, RefusedError
from netmgr_agents.netconf import names
from netmgr_agents.netconf.credentials import Credentials
from netmgr_agents.netconf.datastores import CANDIDATE, RUNNING, Client
from netmgr_agents.netconf.emulated.backend import RouterBackend
from netmgr_agents.netconf.listener import Listener
from netmgr_agents.netconf.server import Server
from netmgr_agents.router import events
from netmgr_agents.router.router import Router
from netmgr_yang import YangError

if TYPE_CHECKING:
    from netmgr_agents.snmp.objects import Change


class RouterAgent:
    def __init__(self, router: Router, credentials: Credentials) -> None:
        self.server = Server(RouterBackend(router))
        self._router = router
        self._listener = Listener(self.server, credentials.logins)

    @property
    def port(self) -> int:
        return self._listener.port

    async def start(self, host: str = "127.0.0.1", port: int = 0) -> None:
        await self._listener.start(host, port)
        self._router.listeners.append(self._follow)
        if not self._router.running:
            self._listener.power_off()

    def close(self) -> None:
        if self._follow in self._router.listeners:
            self._router.listeners.remove(self._follow)
        self._listener.close()

    async def wait_closed(self) -> None:
        await self._listener.wait_closed()

    def set_from_snmp(self, changes: Sequence[Change], who: str) -> None:
        """All or nothing, by the same checks as an edit of running."""
        stores, client = self.server.datastores, Client(0, who)
        try:
            # Whoever has locked the candidate is about to commit what they have seen.
            stores.require_writable(CANDIDATE, client)
            stores.require_writable(RUNNING, client)
        except YangError as error:
            raise RefusedError(error.message) from None
        config = deepcopy(stores.read(RUNNING))
        listed = {e["name"]: e for e in names.entries(config, names.INTERFACES, "interface")}
        in_ospf = names.ospf_interfaces(config)
        for change in changes:
            if change.leaf == "enabled" and change.interface in listed:
                listed[change.interface]["enabled"] = bool(change.value)
            elif change.leaf == "ospf-cost" and change.interface in in_ospf:
                in_ospf[change.interface]["cost"] = change.value
            else:
                raise InputError(f"{change.interface} has no {change.leaf} to set")
        try:
            stores.write(RUNNING, config, client)
        except YangError as error:
            raise InputError(str(error)) from None

    def _follow(self, event: events.Event) -> None:
        if isinstance(event, events.Stopped):
            self._listener.power_off()
        elif isinstance(event, events.Started):
            self._listener.power_on()
