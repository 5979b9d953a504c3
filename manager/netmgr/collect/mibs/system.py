"""The system group (RFC 3418), and the few other objects that say what an agent is."""

from dataclasses import dataclass

from netmgr.collect.mibs.objects import MIB_2, NETMGR_MIB, Row, scalars
from netmgr.collect.mibs.visit import Visit
from netmgr.collect.snmp.oids import dotted
from netmgr.model.device import System

SYSTEM = scalars(f"{MIB_2}.1", sysDescr=1, sysObjectID=2, sysUpTime=3, sysName=5, sysLocation=6)
INDICATORS = scalars(
    f"{NETMGR_MIB}.1.1", netmgrRouteChanges=1, netmgrConfigChanges=2, netmgrBootId=3
)


@dataclass(frozen=True, slots=True)
class Identity:
    system: System
    uptime: float | None


async def read_identity(visit: Visit) -> Identity:
    row: Row = await visit.get(SYSTEM)
    system = System(
        name=row.text("sysName"),
        description=row.text("sysDescr"),
        object_id=dotted(row.arcs("sysObjectID")) or row.text("sysObjectID").lstrip("."),
        location=row.text("sysLocation"),
    )
    ticks = row.number("sysUpTime")
    return Identity(system, None if ticks is None else ticks % (1 << 32) / 100)
