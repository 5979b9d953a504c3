"""Requests built, and responses read, by pysnmp alone."""

from typing import NamedTuple

from pyasn1.codec.ber import decoder, encoder
from pysnmp.proto import api

V1, V2C = api.SNMP_VERSION_1, api.SNMP_VERSION_2C


class Response(NamedTuple):
    request_id: int
    status: str
    index: int
    bindings: list


def request(kind, names, version=V2C, community="public", request_id=1, bulk=(0, 10), value=None):
    protocol = api.PROTOCOL_MODULES[version]
    pdu = getattr(protocol, f"{kind}RequestPDU")()
    if kind == "GetBulk":
        protocol.apiBulkPDU.set_defaults(pdu)
        protocol.apiBulkPDU.set_non_repeaters(pdu, bulk[0])
        protocol.apiBulkPDU.set_max_repetitions(pdu, bulk[1])
    else:
        protocol.apiPDU.set_defaults(pdu)
    protocol.apiPDU.set_request_id(pdu, request_id)
    value = protocol.Null("") if value is None else value
    protocol.apiPDU.set_varbinds(pdu, [(name, value) for name in names])
    message = protocol.Message()
    protocol.apiMessage.set_defaults(message)
    protocol.apiMessage.set_community(message, community)
    protocol.apiMessage.set_pdu(message, pdu)
    return encoder.encode(message)


def response(data, version=V2C):
    protocol = api.PROTOCOL_MODULES[version]
    message, rest = decoder.decode(data, asn1Spec=protocol.Message())
    assert not rest
    assert message["version"] == version
    pdu = protocol.apiMessage.get_pdu(message)
    bindings = [(tuple(name), value) for name, value in protocol.apiPDU.get_varbinds(pdu)]
    return Response(int(pdu[0]), pdu[1].prettyPrint(), int(pdu[2]), bindings)
