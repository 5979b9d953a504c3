"""The system group (RFC 3418), and the few other objects that say what an agent is."""

from netmgr.collect.mibs.objects import MIB_2, NETMGR_MIB, scalars
from netmgr.collect.mibs.visit import Visit
from netmgr.collect.snmp.oids import dotted
from netmgr.model.device import System

SYSTEM = scalars(f"{MIB_2}.1", sysDescr=1, sysObjectID=2, sysUpTime=3, sysName=5, sysLocation=6)
INDICATORS = scalars(
    f"{NETMGR_MIB}.1.1", netmgrRouteChanges=1, netmgrConfigChanges=2, netmgrBootId=3
)


async def read_identity(visit: Visit) -> tuple[System, float | None]:
    """And its uptime in seconds."""
    row = await visit.get(SYSTEM)
    system = System(
        name=row.text("sysName"),
        description=row.text("sysDescr"),
        object_id=dotted(row.arcs("sysObjectID")) or row.text("sysObjectID").lstrip("."),
        location=row.text("sysLocation"),
    )
    ticks = row.number("sysUpTime")
    return system, None if ticks is None else ticks % (1 << 32) / 100
