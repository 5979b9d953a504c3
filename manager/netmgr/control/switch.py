"""Reading one switch, and changing its flows."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from ipaddress import IPv4Address

from netmgr.config.sdn import PortSettings, SwitchSettings
from netmgr.control import replies, requests
from netmgr.control.replies import ProtocolError
from netmgr.control.session import Refused, Session
from netmgr.errors import did_you_mean
from netmgr.model.device import InterfaceCounters
from netmgr.model.flows import (
    OWN_GROUPS,
    Action,
    Actions,
    Datapath,
    FlowChange,
    Host,
    Key,
    Purpose,
    SwitchPort,
)

log = logging.getLogger(__name__)


class Switch:
    """It outlives its sessions. `datapath` is the last reading, without neighbours."""

    def __init__(self, name: str, settings: SwitchSettings, known: Datapath | None) -> None:
        self.name = name
        self.settings = settings
        self.datapath = known
        self.counters: tuple[InterfaceCounters, ...] = ()
        self.hosts: dict[IPv4Address, Host] = {}
        self.session: Session | None = None
        self.joined = False  # it is connected, read, and its links have been looked for
        self.absence = "it has not connected to the controller"
        self._groups: dict[tuple[Actions, ...], int] = {}
        self._used_groups: set[int] = set()

    @property
    def present(self) -> bool:
        return self.joined and self.session is not None and not self.session.ended

    @property
    def ports(self) -> tuple[SwitchPort, ...]:
        return self.datapath.ports if self.datapath else ()

    def port(self, number: int) -> SwitchPort | None:
        return next((port for port in self.ports if port.number == number), None)

    def is_gateway(self, port: SwitchPort) -> bool:
        """Whether the controller stands in for a gateway there. Only hosts are on such a port."""
        return bool(port.address and self.datapath and not self.datapath.has_ip_stack)

    def send(self, frame: bytes, port: int) -> None:
        if self.session:
            self.session.send(requests.packet_out(frame, port))

    async def meet(self, session: Session) -> None:
        maker, description = replies.description(await session.ask(requests.description()))
        datapath = Datapath(self.settings.datapath_id, description, has_ip_stack=maker == "netmgr")
        if not datapath.has_ip_stack:
            session.send(requests.show_expired_packets())
        await self._read(session, datapath)
        self._recall_hosts()
        names = [port.name for port in self.ports]
        for name in self.settings.ports.keys() - names:
            log.warning("%s has no port '%s'. %s", self.name, name, did_you_mean(name, names))

    async def read(self) -> None:
        """A switch that cannot be read is disconnected."""
        if (session := self.session) and self.datapath:
            try:
                await self._read(session, self.datapath)
            except ProtocolError as reason:
                session.close(str(reason))

    async def write(self, changes: Sequence[FlowChange]) -> dict[Key, str]:
        """Returns once they are in force, with the reason for each that is not."""
        try:
            if self.session is None:
                raise ProtocolError(self.absence)
            refusals = await self._write(self.session, changes)
        except ProtocolError as reason:
            if self.session:
                self.session.close(str(reason))
            refusals = [str(reason)] * len(changes)
        return {change.key: why for change, why in zip(changes, refusals, strict=True) if why}

    def delete_unused_groups(self) -> None:
        """Deleting a group deletes the flows that use it, so this must follow a reading."""
        if self.session and self.datapath:
            used = {a.value for x in self.datapath.flows for a in x.actions if a.kind == "group"}
            used |= {
                a.value
                for x in self.datapath.groups
                for b in x.buckets
                for a in b
                if a.kind == "group"
            }
            unused = {x.id for x in self.datapath.groups if x.id in OWN_GROUPS} - used
            for number in unused:
                self.session.send(requests.delete_group(number))
            kept = tuple(group for group in self.datapath.groups if group.id not in unused)
            self._adopt(replace(self.datapath, groups=kept))

    async def _read(self, session: Session, datapath: Datapath) -> None:
        ports = replies.ports(await session.ask(requests.ports()))
        told = {}
        if datapath.has_ip_stack:
            told = replies.port_settings(await session.ask(requests.port_settings()))
        for place, port in enumerate(ports):
            cost, address = told.get(port.number, (0, None))
            given = self.settings.ports.get(port.name) or PortSettings()
            ports[place] = replace(
                port, cost=given.cost or cost or 1, address=address or given.address
            )
        flows = replies.flows(await session.ask(requests.flows()))
        try:
            groups = replies.groups(await session.ask(requests.groups()))
        except Refused:
            groups = ()
        names = {port.number: port.name for port in ports}
        self.counters = replies.port_counters(await session.ask(requests.port_counters()), names)
        if session is self.session:
            self._adopt(replace(datapath, ports=tuple(ports), flows=flows, groups=groups))

    def _adopt(self, datapath: Datapath) -> None:
        self.datapath = datapath
        own = [group for group in datapath.groups if group.id in OWN_GROUPS]
        self._used_groups = {group.id for group in own}
        self._groups = {group.buckets: group.id for group in own if group.kind == "select"}

    async def _write(self, session: Session, changes: Sequence[FlowChange]) -> list[str]:
        """A group is never changed, since many flows share it: other branches get another."""
        needed = {change.rule.buckets for change in changes if change.rule and change.rule.buckets}
        free = (number for number in OWN_GROUPS if number not in self._used_groups)
        if new := dict(zip(sorted(needed - self._groups.keys()), free, strict=False)):
            refusals = await session.change(
                [requests.add_group(n, each) for each, n in new.items()]
            )
            self._used_groups.update(new.values())
            self._groups.update(x for x, why in zip(new.items(), refusals, strict=True) if not why)
        assert self.datapath
        cookies = {(x.priority, x.match): x.cookie for x in self.datapath.flows if x.is_own}
        mods = []
        for _, key, rule in changes:
            if rule is None:
                mods.append(requests.delete_flow(key, cookies.get(key, Purpose.ROUTE)))
                continue
            actions = rule.actions
            if rule.buckets in self._groups:
                actions += (Action("group", self._groups[rule.buckets]),)
            elif rule.buckets:  # it has no room for the group, and one least-cost path will do
                actions += rule.buckets[0]
            mods.append(requests.add_flow(key, rule.cookie, actions))
        return [f"it refused a flow ({why})" if why else "" for why in await session.change(mods)]

    def _recall_hosts(self) -> None:
        """An earlier run's flows tell where its hosts were."""
        for flow in self.datapath.flows if self.datapath else ():
            values = {field.name: field.value for field in flow.match}
            values |= {action.field or action.kind: action.value for action in flow.actions}
            port = self.port(values.get("output", 0))
            if flow.is_own and flow.cookie == Purpose.HOST and port and "eth_dst" in values:
                host = Host(port.name, values["eth_dst"])
                self.hosts.setdefault(IPv4Address(values.get("ipv4_dst", 0)), host)
