"""Polling where some routers are OpenFlow switches, whose flows only the controller can read."""

import queue
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from netmgr.analysis.flows.behaviour import Behaviour
from netmgr.analysis.flows.routes import routes_of
from netmgr.collect.poller import Poller, vrfs_of
from netmgr.config.routers import RouterConfig
from netmgr.model.device import Interface, LldpNeighbor, System
from netmgr.model.flows import Datapath, SwitchReport
from netmgr.model.routes import NO_ROUTES
from netmgr.model.snapshot import Effect, Part, Problem, Reading, RouterState
from netmgr.store.database import Database
from netmgr.store.switches import SwitchBoard

_PATIENCE_SECONDS = 30.0  # a controller that has just started waits for its switches first
_SILENT_FOR_DEAD = 15.0
_LOOK_EVERY = 0.05
_NO_CONTROLLER = "no controller is running to read its flows: start `netmgr serve`"


class SwitchPoller(Poller):
    """Each poll has the controller read the switch afresh. Old flows never pass for new."""

    def __init__(self, database: Database) -> None:
        super().__init__()
        self._board = SwitchBoard(database)
        self._closing = threading.Event()

    def poll(
        self,
        routers: Sequence[RouterConfig],
        previous: Mapping[tuple[str, str], RouterState],
        *,
        full: bool = False,
        on_reading: Callable[[Reading], None] | None = None,
    ) -> list[Reading]:
        started = time.time()
        switches = {router.name: router.openflow for router in routers if router.openflow}
        tickets = self._board.ask(switches) if switches else {}
        reports: dict[str, SwitchReport] = {}
        readings: dict[tuple[str, str], Reading] = {}
        arrivals: queue.SimpleQueue[Reading] = queue.SimpleQueue()
        waiting = [
            Reading(name=n, at=started, source="openflow")
            for n, x in switches.items()
            if not x.snmp
        ]
        by_snmp = [router for router in routers if not router.openflow or router.openflow.snmp]
        with ThreadPoolExecutor(1, "snmp") as pool:
            snmp = pool.submit(super().poll, by_snmp, previous, full=full, on_reading=arrivals.put)
            try:
                while not self._closing.wait(_LOOK_EVERY):
                    is_last = snmp.done()
                    reports |= self._reports(
                        {n: x for n, x in tickets.items() if n not in reports}, started
                    )
                    waiting += [arrivals.get() for _ in range(arrivals.qsize())]
                    held, waiting = waiting, []
                    for reading in held:
                        key = reading.name, reading.vrf
                        if reading.name not in switches or reading.vrf:
                            readings[key] = reading
                        elif reading.name in reports:
                            known = previous.get(key)
                            readings[key] = with_report(
                                reading, reports[reading.name], known, started
                            )
                        else:
                            waiting.append(reading)
                        if on_reading and key in readings:
                            on_reading(readings[key])
                    if is_last and not waiting:
                        snmp.result()
                        break
            except KeyboardInterrupt:
                self.close()
                raise
        order = ((router.name, vrf) for router in routers for vrf in vrfs_of(router))
        return [readings[key] for key in order if key in readings]

    def close(self) -> None:
        self._closing.set()
        super().close()

    def _reports(self, tickets: Mapping[str, int], started: float) -> dict[str, SwitchReport]:
        if not tickets:
            return {}
        reports, alive_at = self._board.answers(tickets)
        now = time.time()
        if alive_at is None or now > alive_at + _SILENT_FOR_DEAD:
            problem = _NO_CONTROLLER
        elif now > started + _PATIENCE_SECONDS:
            problem = "the controller did not answer: see its log, and that it lists this switch"
        else:
            return reports
        return dict.fromkeys(tickets, SwitchReport(problem=problem)) | reports


def with_report(
    reading: Reading, report: SwitchReport, known: RouterState | None, asked_at: float
) -> Reading:
    """The routes are those that follow from the flows, whatever SNMP lists."""
    problems = tuple(problem for problem in reading.problems if problem.part is not Part.ROUTES)
    reading = replace(reading, at=asked_at, seconds=time.time() - asked_at, routes=NO_ROUTES)
    datapath = report.datapath
    if report.problem or datapath is None:
        if reading.source == "openflow":
            return replace(reading, problems=(Problem(report.problem),))
        unread = (
            Problem(report.problem, part=Part.ROUTES),
            Problem("its flows are stale", part=Part.FLOWS),
        )
        return replace(reading, problems=problems + unread)
    if reading.source == "openflow":
        reading = replace(_described(reading, datapath), counters=report.counters)
    if known and known.flows == datapath and known.trusted(Part.ROUTES):
        return replace(reading, flows=known.flows, routes=known.routes, problems=problems)
    behaviour = Behaviour(datapath)
    if behaviour.doubt:
        problems += (Problem(behaviour.doubt, Effect.INCOMPLETE, Part.ROUTES),)
    return replace(reading, flows=datapath, routes=routes_of(behaviour), problems=problems)


def _described(reading: Reading, datapath: Datapath) -> Reading:
    """What SNMP would have told of a switch that has none."""
    interfaces = (
        Interface(
            port.name,
            port.number,
            enabled=port.enabled,
            up=port.up,
            speed=port.speed,
            mac=port.mac.to_bytes(6).hex(":"),
            addresses=(port.address,) if port.address else (),
        )
        for port in datapath.ports
    )
    lldp = (
        LldpNeighbor(port.name, neighbor.switch, port=neighbor.interface)
        for port in datapath.ports
        for neighbor in port.neighbors
        if neighbor.heard
    )
    system = System(reading.name, datapath.description, route_table="OpenFlow")
    return replace(reading, system=system, interfaces=tuple(interfaces), lldp=tuple(lldp))
