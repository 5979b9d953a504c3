"""The agent's own identity, clock and counters, and the MIB objects that show them."""

import secrets
import time
from collections import Counter
from collections.abc import Callable

from netmgr_agents.snmp.objects import ENTERPRISE, NETMGR, Definition, Scalar, Syntax, oid

# Boots must rise at every restart (RFC 3414 section 2.2.2). With nothing kept on disk, the
# seconds since this moment in 2023 do that.
_BOOTS_EPOCH = 1_700_000_000

COUNTERS = {
    "snmpInPkts": oid("1.3.6.1.2.1.11.1"),
    "snmpInBadVersions": oid("1.3.6.1.2.1.11.3"),
    "snmpInBadCommunityNames": oid("1.3.6.1.2.1.11.4"),
    "snmpInBadCommunityUses": oid("1.3.6.1.2.1.11.5"),
    "snmpInASNParseErrs": oid("1.3.6.1.2.1.11.6"),
    "snmpSilentDrops": oid("1.3.6.1.2.1.11.31"),
    "snmpProxyDrops": oid("1.3.6.1.2.1.11.32"),
    "netmgrNotificationsLost": (*NETMGR, 1, 1, 4),
    "snmpUnknownSecurityModels": oid("1.3.6.1.6.3.11.2.1.1"),
    "snmpInvalidMsgs": oid("1.3.6.1.6.3.11.2.1.2"),
    "snmpUnknownPDUHandlers": oid("1.3.6.1.6.3.11.2.1.3"),
    "snmpUnknownContexts": oid("1.3.6.1.6.3.12.1.5"),
    "usmStatsUnsupportedSecLevels": oid("1.3.6.1.6.3.15.1.1.1"),
    "usmStatsNotInTimeWindows": oid("1.3.6.1.6.3.15.1.1.2"),
    "usmStatsUnknownUserNames": oid("1.3.6.1.6.3.15.1.1.3"),
    "usmStatsUnknownEngineIDs": oid("1.3.6.1.6.3.15.1.1.4"),
    "usmStatsWrongDigests": oid("1.3.6.1.6.3.15.1.1.5"),
    "usmStatsDecryptionErrors": oid("1.3.6.1.6.3.15.1.1.6"),
}


def engine_id_for(address: bytes, port: int) -> bytes:
    """Our enterprise number, then octets of our own choosing (RFC 3411 section 5, format 5)."""
    return (0x8000_0000 | ENTERPRISE).to_bytes(4) + b"\x05" + address[-4:] + port.to_bytes(2)


class Engine:
    def __init__(self, max_message_size: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.max_message_size = max_message_size
        self.clock = clock
        self.id = b""
        self.boots = 0
        self.boot_id = 0
        self.counters: Counter[str] = Counter()
        self._booted_at = clock()

    def boot(self) -> None:
        self.boots = max(self.boots + 1, int(time.time()) - _BOOTS_EPOCH)
        self.boot_id = secrets.randbits(32)
        self.counters.clear()
        self._booted_at = self.clock()

    @property
    def time(self) -> int:
        return int(self.clock() - self._booted_at)


def _counter(name: str) -> Scalar[Engine]:
    return Scalar(name, COUNTERS[name], Syntax.COUNTER32, lambda engine: engine.counters[name])


_ENGINE = oid("1.3.6.1.6.3.10.2.1")

OBJECTS: tuple[Definition[Engine], ...] = (
    *map(_counter, COUNTERS),
    Scalar("snmpEnableAuthenTraps", oid("1.3.6.1.2.1.11.30"), Syntax.INTEGER, lambda _: 2),
    Scalar("netmgrBootId", (*NETMGR, 1, 1, 3), Syntax.GAUGE32, lambda e: e.boot_id),
    Scalar("snmpEngineID", (*_ENGINE, 1), Syntax.OCTET_STRING, lambda e: e.id),
    Scalar("snmpEngineBoots", (*_ENGINE, 2), Syntax.INTEGER, lambda e: e.boots),
    Scalar("snmpEngineTime", (*_ENGINE, 3), Syntax.INTEGER, lambda e: e.time),
    Scalar("snmpEngineMaxMessageSize", (*_ENGINE, 4), Syntax.INTEGER, lambda e: e.max_message_size),
)
