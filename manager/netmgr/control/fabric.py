"""All the switches of one controller, and what happens to them."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial

from os_ken.ofproto import ofproto_v1_3 as of

from netmgr.config.sdn import SwitchSettings
from netmgr.control import replies, requests
from netmgr.control.discovery import Discovery
from netmgr.control.gateway import Gateway
from netmgr.control.replies import ProtocolError
from netmgr.control.session import Session
from netmgr.control.switch import Switch
from netmgr.model.flows import LLDP, Datapath, FlowChange, Key

_LLDP_TRIP_SECONDS = 0.2

log = logging.getLogger(__name__)


class Fabric:
    """`known` is what an earlier run knew. `first_flows` gives what a switch needs to hear LLDP."""

    def __init__(
        self,
        settings: Mapping[str, SwitchSettings],
        known: Mapping[str, Datapath],
        first_flows: Callable[[str, Datapath], Sequence[FlowChange]],
    ) -> None:
        self.switches = {
            name: Switch(name, each, known.get(name)) for name, each in settings.items()
        }
        self.stirred = asyncio.Event()  # something may call for other flows
        self.discovery = Discovery(self.switches, self.stirred.set)
        self._first_flows = first_flows
        self._unread: set[str] = set()

    @property
    def absent(self) -> frozenset[str]:
        return frozenset(name for name, switch in self.switches.items() if not switch.present)

    async def attend(self, name: str, session: Session) -> None:
        """For as long as the session lasts. A newer one ends it, as after a switch's restart."""
        switch = self.switches[name]
        if switch.session:
            switch.session.close("it connected again")
        switch.session, switch.joined = session, False
        session.on_message = partial(self._heard, switch, Gateway(switch, self.stirred.set))
        try:
            await switch.meet(session)
            if switch.datapath and not session.ended:
                await switch.write(self._first_flows(name, switch.datapath))
                self.discovery.probe(switch)
                await asyncio.sleep(_LLDP_TRIP_SECONDS)
            await session.ask(requests.barrier())
            switch.joined = True
            log.info("Switch %s connected", name)
            self._reread(switch)
            await session.listening
        except ProtocolError as reason:
            session.close(str(reason))
        if switch.session is session:
            switch.session, switch.joined = None, False
            switch.absence = f"it lost its connection to the controller: {session.ended}"
            self.stirred.set()
        log.warning("Lost switch %s: %s", name, session.ended)

    async def keep_probing(self, interval: float) -> None:
        """The barrier also finds out a switch that has gone without a word."""
        while True:
            await asyncio.sleep(interval)
            self.discovery.begin_round()
            await asyncio.gather(*map(_barrier, self.switches.values()))

    async def read(self, names: Collection[str] = ()) -> None:
        """These, and any whose ports have changed."""
        changed, self._unread = self._unread, set()
        switches = [self.switches[name] for name in changed.union(names)]
        await asyncio.gather(*(switch.read() for switch in switches if switch.present))
        for switch in switches:
            if switch.present:
                switch.delete_unused_groups()
            if switch.name in changed:
                self.discovery.probe(switch)

    async def apply(self, rounds: Sequence[Sequence[FlowChange]]) -> dict[str, str]:
        """Each round waits for barriers on the last. Returns why some switches stay as they were."""
        unsettled: dict[str, str] = {}
        held_up: dict[Key, str] = {}  # to go on with these could make a loop
        for changes in rounds:
            batches = defaultdict(list)
            for change in changes:
                if change.key in held_up:
                    unsettled.setdefault(change.switch, f"they wait for {held_up[change.key]}")
                else:
                    batches[change.switch].append(change)
            writes = (self.switches[name].write(batch) for name, batch in batches.items())
            for name, refusals in zip(batches, await asyncio.gather(*writes), strict=True):
                for key, reason in refusals.items():
                    unsettled[name], held_up[key] = reason, name
        await self.read({change.switch for changes in rounds for change in changes})
        return unsettled

    def _heard(self, switch: Switch, gateway: Gateway, kind: int, body: bytes) -> None:
        if kind == of.OFPT_PORT_STATUS:
            for port in replies.port_status(body):
                if not port.up:
                    self.discovery.lost_carrier(switch, port.name)
            self._reread(switch)
        elif kind == of.OFPT_PACKET_IN:
            number, expired, frame = replies.packet_in(body)
            if frame[12:14] != LLDP.to_bytes(2):
                gateway.receive(number, frame, expired=expired)
            elif arrival := switch.port(number):
                self.discovery.heard(switch, arrival, frame)

    def _reread(self, switch: Switch) -> None:
        self._unread.add(switch.name)
        self.stirred.set()


async def _barrier(switch: Switch) -> None:
    if switch.session:
        with suppress(ProtocolError):
            await switch.session.ask(requests.barrier())
