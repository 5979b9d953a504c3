"""PDUs and values as pysnmp's classes, for all but the reads that `ber` makes fast.

Importing this loads pysnmp, so the agent does so only on first need.
"""

from collections.abc import Iterable
from typing import Any

from pyasn1.codec.ber import decoder, encoder
from pysnmp.proto import api, rfc1902, rfc1905
from pysnmp.proto.api import v1, v2c
from pysnmp.proto.proxy.rfc2576 import v2_to_v1

from netmgr_agents.snmp import ber, messages
from netmgr_agents.snmp.objects import Binding, Syntax, normalized

_VALUE_TYPES: dict[Syntax, Any] = {
    Syntax.INTEGER: rfc1902.Integer,
    Syntax.OCTET_STRING: rfc1902.OctetString,
    Syntax.OBJECT_IDENTIFIER: rfc1902.ObjectIdentifier,
    Syntax.IP_ADDRESS: rfc1902.IpAddress,
    Syntax.COUNTER32: rfc1902.Counter32,
    Syntax.GAUGE32: rfc1902.Gauge32,
    Syntax.TIME_TICKS: rfc1902.TimeTicks,
    Syntax.COUNTER64: rfc1902.Counter64,
}
_PDU_TYPES: dict[int, Any] = {
    messages.GET: rfc1905.GetRequestPDU,
    messages.INFORM: rfc1905.InformRequestPDU,
    messages.TRAP: rfc1905.SNMPv2TrapPDU,
    messages.REPORT: rfc1905.ReportPDU,
}


def encode(value: Any) -> bytes:
    return bytes(encoder.encode(value))


def decode(data: bytes, specification: Any) -> Any:
    """The first value in `data`. What follows, such as a cipher's padding, is ignored."""
    try:
        return decoder.decode(data, asn1Spec=specification)[0]
    except Exception as error:  # on bad bytes pyasn1 raises built-in errors beside its own
        raise ber.MalformedError(type(error).__name__) from None


def decode_integer(value: bytes) -> int:
    return int(decode(value, rfc1902.Integer32()))


def build(kind: int, request_id: int, bindings: Iterable[Binding]) -> Any:
    pdu = _PDU_TYPES[kind]()
    v2c.apiPDU.set_defaults(pdu)
    v2c.apiPDU.set_request_id(pdu, request_id)
    values = [
        (each.oid, _VALUE_TYPES[each.syntax](normalized(each.syntax, each.value)))
        for each in bindings
        if each.value is not None
    ]
    v2c.apiPDU.set_varbinds(pdu, values)
    return pdu


def as_v1_trap(trap: Any, agent_address: str) -> Any:
    """RFC 3584 section 3.2."""
    translated = v2_to_v1(trap)
    v1.apiTrapPDU.set_agent_address(translated, v1.IpAddress(agent_address))
    return translated


def community_message(version: int, community: str, pdu: Any) -> bytes:
    protocol = api.PROTOCOL_MODULES[version]
    message = protocol.Message()
    protocol.apiMessage.set_defaults(message)
    protocol.apiMessage.set_community(message, community.encode())
    protocol.apiMessage.set_pdu(message, pdu)
    return encode(message)
