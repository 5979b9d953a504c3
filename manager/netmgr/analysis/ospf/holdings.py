"""Which routers' link-state databases can be computed from, and why the others cannot."""

from collections.abc import Iterator
from dataclasses import dataclass

from netmgr.analysis.ospf.databases import Database, Databases, stub_areas
from netmgr.analysis.ospf.lsa import MalformedLsa, dotted
from netmgr.analysis.ospf.view import View
from netmgr.analysis.ports import Ports
from netmgr.model.ospf import Ospf
from netmgr.model.snapshot import Effect, Part, RouterState


@dataclass(frozen=True, eq=False)
class Holding:
    router: RouterState
    ospf: Ospf
    database: Database
    databases: Databases

    @property
    def view(self) -> View:
        return self.databases.view(self.database, stub_areas(self.router))


class Holdings:
    def __init__(self, ports: Ports) -> None:
        self.ports = ports
        self.databases = Databases()
        self.current: dict[str, Holding] = {}
        self.stale: dict[str, Holding] = {}  # as they were last read
        self.unusable: dict[str, str] = {}  # the reason, for each that is not current
        for name, router in sorted(ports.snapshot.routers.items()):
            if reason := self._take(router):
                self.unusable[name] = reason
        for name, witness in self._hidden_speakers():
            reason = f"it is an OSPF neighbour of {witness}, but its agent shows no OSPF-MIB"
            self.unusable.setdefault(name, reason)

    def _hidden_speakers(self) -> Iterator[tuple[str, str]]:
        for witness, holding in self.current.items():
            for entry in holding.ospf.neighbors:
                if entry.state == "full" and entry.router_id not in self.ports.ospf_routers:
                    port = self.ports.owner(entry.address)
                    if port and not port.router.ospf and port.router.source != "route-list":
                        yield port.router.name, witness

    def _take(self, router: RouterState) -> str:
        problems = [
            problem.message
            for problem in router.problems
            if problem.effect is not Effect.NOTE and problem.part in (Part.OSPF, Part.LSDB)
        ]
        trouble = f"OSPF is not recomputed: {problems[0]}" if problems else ""
        ospf = router.ospf
        if not router.lsdb:
            running = ospf and (
                ospf.neighbors or any(x.state != "down" and x.enabled for x in ospf.interfaces)
            )
            return trouble or ("it runs OSPF but shows no link-state database" if running else "")
        try:
            database = self.databases.decode(router.lsdb)
        except MalformedLsa as error:
            return f"link-state database unreadable: {error.problem}"
        if not ospf:
            return trouble or "it shows a link-state database but no OSPF router id"
        areas = (scope.area for area, scope in database.items() if area is not None)
        if not any(ospf.router_id in area.routers for area in areas):
            return (
                trouble or f"its link-state database lacks its own LSA ({dotted(ospf.router_id)})"
            )
        holding = Holding(router, ospf, database, self.databases)
        if trouble or router.stale(Part.LSDB):
            self.stale[router.name] = holding
            return trouble or "it did not answer"
        self.current[router.name] = holding
        return ""
