"""The system group of SNMPv2-MIB (RFC 3418)."""

from netmgr_agents.router.router import Router
from netmgr_agents.snmp.objects import NETMGR, Definition, Scalar, Syntax, oid

DESCRIPTION = "netmgr emulated router"

_SYSTEM = oid("1.3.6.1.2.1.1")
_DATALINK_AND_INTERNET = 2 + 4


def ticks(router: Router, moment: float) -> int:
    """The value that sysUpTime had at a moment; 0 for one before the router started."""
    return max(0, int((moment - router.started_at) * 100))


def display(text: str, limit: int = 255) -> bytes:
    """Text cut to the size that its object allows, between characters."""
    return text.encode(errors="replace")[:limit].decode(errors="ignore").encode()


OBJECTS: tuple[Definition[Router], ...] = (
    Scalar("sysDescr", (*_SYSTEM, 1), Syntax.OCTET_STRING, lambda _: DESCRIPTION),
    Scalar("sysObjectID", (*_SYSTEM, 2), Syntax.OBJECT_IDENTIFIER, lambda _: (*NETMGR, 3, 1)),
    Scalar("sysUpTime", (*_SYSTEM, 3), Syntax.TIME_TICKS, lambda r: ticks(r, r.now)),
    Scalar("sysContact", (*_SYSTEM, 4), Syntax.OCTET_STRING, lambda r: display(r.settings.contact)),
    Scalar("sysName", (*_SYSTEM, 5), Syntax.OCTET_STRING, lambda r: display(r.settings.hostname)),
    Scalar(
        "sysLocation", (*_SYSTEM, 6), Syntax.OCTET_STRING, lambda r: display(r.settings.location)
    ),
    Scalar("sysServices", (*_SYSTEM, 7), Syntax.INTEGER, lambda _: _DATALINK_AND_INTERNET),
    Scalar("sysORLastChange", (*_SYSTEM, 8), Syntax.TIME_TICKS, lambda _: 0),
)
