"""What a notification says. pysnmp decodes it, and turns a version 1 trap into the later form."""

from dataclasses import dataclass

from pyasn1.codec.ber import decoder
from pysnmp.proto import rfc1157, rfc1905
from pysnmp.proto.api import v2c
from pysnmp.proto.proxy import rfc2576

from netmgr.collect.mibs.objects import MIB_2, NETMGR_MIB, as_text
from netmgr.collect.snmp.errors import MalformedError

TRAP_V1, INFORM, TRAP = 0xA4, 0xA6, 0xA7

_TRAP_OID = "1.3.6.1.6.3.1.1.4.1.0"
_STANDARD = "1.3.6.1.6.3.1.1.5"
_OSPF = f"{MIB_2}.14.16.2"
_KINDS = {
    f"{_STANDARD}.1": "cold-start",
    f"{_STANDARD}.2": "warm-start",
    f"{_STANDARD}.3": "link-down",
    f"{_STANDARD}.4": "link-up",
    f"{_STANDARD}.5": "authentication-failure",
    f"{NETMGR_MIB}.0.1": "route-change",
    **{f"{_OSPF}.{number}": "ospf-neighbor" for number in (2, 3)},
    **{f"{_OSPF}.{number}": "ospf-interface" for number in (1, 16)},
    **{f"{_OSPF}.{number}": "ospf-error" for number in range(4, 10)},
    **{f"{_OSPF}.{number}": "route-change" for number in (12, 13)},  # an LSA was made, or flushed
    **{f"{MIB_2}.15.{group}.{number}": "bgp-peer" for group in (0, 7) for number in (1, 2)},
}
_NO_NEWS = ("authentication-failure", "ospf-error", "other")


@dataclass(frozen=True, slots=True)
class Trap:
    router: str
    kind: str  # "link-down", "link-up", "cold-start", "ospf-neighbor", "route-change", ... "other"
    oid: str
    interface: str = ""

    @property
    def calls_for_poll(self) -> bool:
        """False for those that tell of no change, such as the one a wrong community causes."""
        return self.kind not in _NO_NEWS


@dataclass(frozen=True, slots=True)
class Notification:
    oid: str
    system_name: str
    interface: str

    def sent_by(self, router: str) -> Trap:
        # Version 1 puts a zero before the last arc (RFC 3584 section 3.1).
        without_zero = ".".join(self.oid.rsplit(".0.", 1))
        kind = _KINDS.get(self.oid) or _KINDS.get(without_zero, "other")
        return Trap(router, kind, self.oid, self.interface)


def read_notification(pdu: bytes) -> Notification:
    try:
        values = _values(pdu)
        name = str(values[_TRAP_OID])
    except Exception:  # pyasn1 raises all sorts on broken input
        raise MalformedError from None

    def text(column: str) -> str:
        found = (value for key, value in values.items() if key.startswith(f"{column}."))
        value = next(found, None)
        return as_text(bytes(value)) if isinstance(value, v2c.OctetString) else ""

    interface = text(f"{MIB_2}.31.1.1.1.1") or text(f"{MIB_2}.2.2.1.2")
    return Notification(name, text(f"{MIB_2}.1.5"), interface)


def _values(pdu: bytes) -> dict[str, object]:
    if pdu[0] == TRAP_V1:
        decoded = rfc2576.v1_to_v2(decoder.decode(pdu, asn1Spec=rfc1157.TrapPDU())[0])
    else:
        shapes = {TRAP: rfc1905.SNMPv2TrapPDU, INFORM: rfc1905.InformRequestPDU}
        decoded = decoder.decode(pdu, asn1Spec=shapes[pdu[0]]())[0]
    return {str(name): value for name, value in v2c.apiPDU.get_varbinds(decoded)}
