"""The controller's loop: read the switches, work out their flows, install them, and answer polls."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from netmgr.analysis.flows.ordering import Rounds, ordered_update
from netmgr.analysis.flows.tables import discovery_flows, installed, wanted_tables
from netmgr.analysis.phrases import listed
from netmgr.config.sdn import SdnSettings, SwitchSettings
from netmgr.control.fabric import Fabric
from netmgr.control.listener import Listener
from netmgr.errors import NetmgrError
from netmgr.model.flows import Datapath, FlowChange, SwitchReport
from netmgr.store.switches import SwitchBoard

# Until all switches are there, it would route round those that are merely slow to come back.
# Open vSwitch tries again every 8 s.
GATHERING_SECONDS = 10.0
HEARTBEAT_SECONDS = 2.0
_BOARD_SECONDS = 0.1
_BURST_SECONDS = 0.02  # both ends of a link report its failure

log = logging.getLogger(__name__)


class Controller:
    """`on_change` is told of each switch that is worth polling again."""

    def __init__(
        self,
        settings: SdnSettings,
        switches: Mapping[str, SwitchSettings],
        board: SwitchBoard,
        on_change: Callable[[str], None],
    ) -> None:
        self._settings = settings
        self._board = board
        self._on_change = on_change
        known = {
            name: report.datapath
            for name, report in board.last_reports(switches).items()
            if report.datapath and report.datapath.id == switches[name].datapath_id
        }
        self._fabric = Fabric(switches, known, _first_flows)
        self._listener = Listener(settings, switches)
        self._tickets: dict[str, int] = {}  # the latest that were seen
        self._asked: dict[str, int] = {}  # of those, the ones for the next turn
        self._answered: dict[str, int] = {}
        self._unpublished: dict[str, SwitchReport] = {}
        self._reported: dict[str, tuple[Datapath | None, str]] = {}
        self._settled_for: object = None
        self._last_rounds: Rounds = []
        self._unsettled: dict[str, str] = {}

    async def run(self, stop: threading.Event) -> None:
        async with asyncio.TaskGroup() as group:
            tasks = [
                group.create_task(self._listener.serve(self._fabric.attend)),
                group.create_task(self._fabric.keep_probing(self._settings.lldp_interval)),
                group.create_task(self._keep_in_step()),
            ]
            await self._mind_the_board(stop)
            for task in tasks:
                task.cancel()

    async def _keep_in_step(self) -> None:
        fabric = self._fabric
        with suppress(TimeoutError):
            async with asyncio.timeout(GATHERING_SECONDS):
                while fabric.absent:
                    fabric.stirred.clear()
                    await fabric.stirred.wait()
        while True:
            await asyncio.sleep(_BURST_SECONDS)
            fabric.stirred.clear()
            asked, self._asked = self._asked, {}
            await fabric.read(asked)
            await self._reconcile()
            self._report(asked)
            await fabric.stirred.wait()

    async def _reconcile(self) -> None:
        fabric = self._fabric
        datapaths, absent = fabric.discovery.datapaths(), fabric.absent
        hosts = {name: dict(switch.hosts) for name, switch in fabric.switches.items()}
        if (datapaths, absent, hosts) == self._settled_for:
            return

        def plan() -> Rounds:
            wanted = wanted_tables(datapaths, absent, self._settings.policy, hosts)
            return ordered_update(datapaths, wanted)

        rounds = await asyncio.to_thread(plan)
        unsettled = await fabric.apply(rounds) if rounds else {}
        changed = sorted({change.switch for changes in rounds for change in changes})
        is_repeat = rounds == self._last_rounds
        if rounds and not is_repeat:
            total = sum(map(len, rounds))
            log.info("Changed %d flows on %s, in %d rounds", total, listed(changed, 6), len(rounds))
            fabric.stirred.set()  # to see that nothing is left to do
        elif rounds and not unsettled and fabric.discovery.datapaths() == datapaths:
            unsettled = dict.fromkeys(changed, "it does not keep them as they are sent")
        self._unsettled, self._last_rounds = unsettled, rounds
        self._settled_for = None if rounds else (datapaths, absent, hosts)

    def _report(self, asked: Mapping[str, int]) -> None:
        datapaths = self._fabric.discovery.datapaths()
        for name, switch in self._fabric.switches.items():
            datapath = datapaths.get(name) and replace(
                datapaths[name],
                accepted_cookies=self._settings.accepted_cookies,
                unsettled=self._unsettled.get(name, ""),
            )
            state = datapath, "" if switch.present else switch.absence
            if name in asked or state != self._reported.get(name):
                self._unpublished[name] = SwitchReport(datapath, switch.counters, state[1])
            if state != self._reported.get(name, state):
                self._on_change(name)
            self._reported[name] = state
        self._answered.update(asked)

    async def _mind_the_board(self, stop: threading.Event) -> None:
        """Apart from the rest, so that a database in trouble holds up no rerouting."""
        published_at = 0.0
        while not stop.is_set():
            reports, tickets = dict(self._unpublished), dict(self._answered)
            try:
                if reports or not 0 <= time.time() - published_at < HEARTBEAT_SECONDS:
                    published_at = time.time()
                    await asyncio.to_thread(
                        partial(self._board.publish, reports, tickets, published_at)
                    )
                    self._unpublished = {
                        name: x
                        for name, x in self._unpublished.items()
                        if x is not reports.get(name)
                    }
                for name, ticket in (await asyncio.to_thread(self._board.open_tickets)).items():
                    if name in self._fabric.switches and ticket != self._tickets.get(name):
                        self._tickets[name] = self._asked[name] = ticket
                        self._fabric.stirred.set()
            except NetmgrError as error:  # which the service's own loop meets too, and reports
                log.debug("The controller cannot use the database: %s", error)
                await asyncio.sleep(1)
            await asyncio.sleep(_BOARD_SECONDS)


def _first_flows(name: str, datapath: Datapath) -> list[FlowChange]:
    rounds = ordered_update(
        {name: datapath}, {name: installed(datapath) | discovery_flows(datapath)}
    )
    return [change for changes in rounds for change in changes]
