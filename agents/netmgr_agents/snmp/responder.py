"""Turns an authenticated request into its response PDU, whatever version carried it."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from netmgr_agents.snmp import ber, messages, reads
from netmgr_agents.snmp.messages import RESPONSE, Pdu, RequestError, Status, encode_pdu
from netmgr_agents.snmp.objects import Apply, View
from netmgr_agents.snmp.tree import Tree

log = logging.getLogger(__name__)

# The most that a PDU adds to its bindings: two headers, a request id, a status and an index.
_PDU_OVERHEAD = 4 + 4 + 6 + 3 + 4

# RFC 3584 section 4.4.
_V1_STATUS = {
    Status.WRONG_VALUE: Status.BAD_VALUE,
    Status.WRONG_ENCODING: Status.BAD_VALUE,
    Status.WRONG_TYPE: Status.BAD_VALUE,
    Status.INCONSISTENT_VALUE: Status.BAD_VALUE,
    Status.NO_ACCESS: Status.NO_SUCH_NAME,
    Status.NOT_WRITABLE: Status.NO_SUCH_NAME,
    Status.NO_CREATION: Status.NO_SUCH_NAME,
    Status.AUTHORIZATION_ERROR: Status.NO_SUCH_NAME,
    Status.RESOURCE_UNAVAILABLE: Status.GEN_ERR,
}


class Access(NamedTuple):
    """What a request's credentials allow. `who` may be logged, so it is never a community."""

    who: str
    context: str
    read: bool
    write: bool


class Responder:
    def __init__(self, contexts: Mapping[str, Sequence[View[Any]]], apply: Apply | None) -> None:
        self.contexts = contexts
        self._apply = apply
        self._trees: dict[str, Tree] = {}

    def tree(self, context: str) -> Tree:
        """A context's objects, ready for one request."""
        tree = self._trees.get(context)
        if tree is None:
            tree = self._trees[context] = Tree(self.contexts[context])
        tree.begin()
        return tree

    def forget(self) -> None:
        """Drop all listed rows: after a restart, a table's old version means nothing."""
        self._trees.clear()

    def respond(self, pdu: Pdu, access: Access, room: int, v1: bool = False) -> bytes | None:
        """A response of at most `room` bytes, or None when not even tooBig fits."""
        try:
            bindings = self._perform(pdu, access, room - _PDU_OVERHEAD, v1)
            response = encode_pdu(RESPONSE, pdu.request_id, bindings)
        except RequestError as error:
            if isinstance(error, reads.ViewError):
                log.exception("could not read a MIB object")
            response = _failure(pdu, error.status, error.index, v1)
        except Exception:
            log.exception("could not serve a request")
            response = _failure(pdu, Status.GEN_ERR, min(1, len(pdu.names)), v1)
        if len(response) > room:
            response = _failure(pdu, Status.TOO_BIG, 0, v1)
        return response if len(response) <= room else None

    def _perform(self, pdu: Pdu, access: Access, room: int, v1: bool) -> bytes:
        if not access.read:
            raise RequestError(Status.AUTHORIZATION_ERROR)
        tree = self.tree(access.context)
        if pdu.kind == messages.GET_BULK:
            return reads.get_bulk(tree, pdu, room)
        if pdu.kind == messages.GET_NEXT:
            return reads.get_next(tree, pdu, v1)
        if pdu.kind == messages.GET:
            return reads.get(tree, pdu, v1)
        if not access.write or self._apply is None:
            raise RequestError(Status.NO_ACCESS, min(1, len(pdu.names)))
        # A change must not be made if its response could not be sent.
        bindings = _echo(pdu)
        if len(bindings) > room:
            raise RequestError(Status.TOO_BIG)
        from netmgr_agents.snmp.writes import set_values  # loads pysnmp

        set_values(tree, pdu, self._apply, access.who)
        return bindings


def _echo(pdu: Pdu) -> bytes:
    return b"".join(map(ber.binding, pdu.names, pdu.values))


def _failure(pdu: Pdu, status: Status, index: int, v1: bool) -> bytes:
    # SNMPv1 repeats the request even in tooBig (RFC 1157 section 4.1.2); later versions do not.
    bindings = b"" if status is Status.TOO_BIG and not v1 else _echo(pdu)
    if v1:
        status = _V1_STATUS.get(status, status)
    return encode_pdu(RESPONSE, pdu.request_id, bindings, status, index)
